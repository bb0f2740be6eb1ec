"""Read an input on the local engine, and give its rows as tuples."""

from dataclasses import dataclass, field

import networkx

from mcent_spark.engine.local import LocalEngine
from mcent_spark.engine.sizing import Sizing
from mcent_spark.reading.options import ReadOptions
from mcent_spark.reading.reader import read_graph
from mcent_spark.reading.sources import prepare


@dataclass
class Result:
    rows: list
    vertices: list = field(default_factory=list)
    undirected: bool = False
    warnings: list = field(default_factory=list)
    summary: str = ""
    sides: tuple | None = None

    @property
    def graph(self):
        graph = networkx.Graph([row[:2] for row in self.rows])
        graph.add_nodes_from(row[0] for row in self.vertices)
        graph.remove_edges_from(list(networkx.selfloop_edges(graph)))
        return graph

    @property
    def size(self):
        return len(self.graph), self.graph.number_of_edges()


def local_engine():
    return LocalEngine(Sizing(block_edges=50, cores=2))


def tuples(engine, rows):
    columns = [] if rows is None else engine.collect(rows).columns
    return list(zip(*(column.to_pylist() for column in columns), strict=True))


def read(graph, role="edges", engine=None, **flags):
    engine, options = engine or local_engine(), ReadOptions(**flags)
    if role == "vertices":
        prepared = prepare(graph, options, role)
        rows = prepared.load(engine).rows
        return Result(tuples(engine, rows), warnings=prepared.interpretation.warnings)
    reading = read_graph(engine, graph, options)
    records = reading.records
    return Result(
        tuples(engine, records.edges),
        tuples(engine, records.vertices),
        records.undirected,
        engine.progress.warnings,
        reading.summary,
        records.sides,
    )
