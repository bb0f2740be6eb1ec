"""Read files without Spark, through the same detection and parsing as a job."""

from dataclasses import dataclass, field

import networkx

from mcent_spark.reading.content import Content
from mcent_spark.reading.findings import Tally, summary, text_details
from mcent_spark.reading.formats import identify
from mcent_spark.reading.graph_files.reading import read_graph_file
from mcent_spark.reading.graph_files.workbook import plan_workbook
from mcent_spark.reading.locating import find
from mcent_spark.reading.options import GRAPH_FORMATS, ReadOptions
from mcent_spark.reading.text.plan import plan_text


@dataclass
class Result:
    rows: list
    vertices: list = field(default_factory=list)
    undirected: bool = False
    warnings: list = field(default_factory=list)
    problems: dict = field(default_factory=dict)
    summary: str = ""

    @property
    def size(self):
        graph = networkx.Graph([row[:2] for row in self.rows if row[1] is not None])
        graph.add_nodes_from(row[0] for row in self.rows + self.vertices)
        return len(graph), graph.number_of_edges() - networkx.number_of_selfloops(graph)


def tuples(table):
    return [tuple(row.values()) for row in table.to_pylist()]


def read(path, role="edges", **flags):
    options, files = ReadOptions(**flags), find(None, str(path))
    contents = [Content(files.storage, part) for part in files.parts]
    kind = identify(contents[0], options)
    if kind in GRAPH_FORMATS:
        graph = read_graph_file(contents[0], kind, options, role)
        return Result(tuples(graph.edges), tuples(graph.vertices), graph.undirected, graph.warnings)
    if kind == "xlsx":
        plan = plan_workbook(contents[0], options, role)
    else:
        plan = plan_text(contents, kind, options, role)
    batches = list((tally := Tally()).counting(plan.batches()))
    if tally.calls_for_multiline_rows(plan):
        batches = list((tally := Tally()).counting(plan.with_multiline_rows().batches()))
    tally.check(plan, options)
    wanted = [name for name in plan.wanted if name != "mutual"]
    good = [batch.select(wanted) for batch in batches if not batch["problem"][0].is_valid]
    return Result(
        [row for batch in good for row in tuples(batch)],
        undirected=plan.layout.undirected,
        warnings=plan.warnings,
        problems=tally.problems,
        summary=summary({"source": "it", **text_details(plan, tally)}),
    )
