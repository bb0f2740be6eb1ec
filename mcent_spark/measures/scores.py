"""One measure as a result: what the public function of each measure gives."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mcent_spark.engine.rows import Rows
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.catalog import MEASURES
from mcent_spark.measures.options import MeasureOptions
from mcent_spark.measures.scoreboard import fill_board
from mcent_spark.measures.scoring import Scoring
from mcent_spark.options import DIRECTION, WEIGHT, Option, Options
from mcent_spark.pipeline.calling import call_job
from mcent_spark.pipeline.job import Answer, Implementation, Job, Record
from mcent_spark.pipeline.listing import distributions, top_rows, with_whole_numbers
from mcent_spark.pipeline.result import Result
from mcent_spark.publish.report import charts
from mcent_spark.publish.report.markup import Html, facts, figures, table, vertex_name
from mcent_spark.wording import Advice


class Scores(Result):
    """`scores` has `id`, any `label`, and a column named after the measure.

    Attributes:
        relative_errors: the relative standard error of each column that was estimated. Exact
            columns are not in it.
    """

    def _describe(self, record: Record) -> None:
        self.relative_errors: dict[str, float] = record["relative_errors"]
        self._order_by = record["by"]


def measured(name: str, graph: Any, options: Mapping[str, Any], **chosen: Any) -> Scores:
    """The measure of that name. `chosen` are its own options, and `options` the shared ones."""
    measure = MEASURES[name]
    declared = list(measure.options)
    if measure.weighted and "weight" in chosen:
        declared.append(WEIGHT)
    if measure.directed:
        declared.append(DIRECTION)

    # NetworkX and igraph would follow the edges of such a graph without being told to.
    has_direction = measure.directed and hasattr(graph, "is_directed") and graph.is_directed()

    def compute(simple: SimpleGraph, given: Options) -> Answer:
        if has_direction and simple.direction is None:
            simple.engine.progress.warn(
                "this directed graph is taken as undirected. To follow its edges, give ",
                Advice(direction="out"),
            )
        board = fill_board(Scoring(simple, MeasureOptions.among(given)), [name])
        return scores_answer(simple, board.rows(), name, measure.title, board.relative_errors)

    return call_for_scores(compute, declared, {"graph": graph, "options": options, **chosen})


def call_for_scores(
    compute: Callable[[SimpleGraph, Options], Answer],
    declared: Sequence[Option],
    arguments: Mapping[str, Any],
) -> Scores:
    job = replace(JOB, options={"the measure": declared}, implementation=Implementation(compute))
    return call_job(job, arguments)


def scores_answer(
    graph: SimpleGraph, rows: Rows, column: str, title: str, errors: dict[str, float]
) -> Answer:
    def summarise(scores: Rows, options: Options) -> Record:
        return {
            "top": top_rows(graph.engine, scores, column, options.top),
            "distributions": distributions(graph.engine, scores, [column]),
        }

    return Answer(rows, {"by": column, "title": title, "relative_errors": errors}, summarise)


def _sections(record: Record) -> list[Html]:
    column, title = record["by"], record["title"]
    top = with_whole_numbers(record["top"])
    rows = ([row["rank"], vertex_name(row), row[column]] for row in top)
    return [
        facts({"Vertices": record["vertices"], "Edges": record["edges"]}),
        figures(
            table(["Rank", "Vertex", title], rows, text=[1]),
            charts.histogram(title, record["distributions"][column]),
        ),
    ]


def _needs_a_measure(_: SimpleGraph, __: Options) -> Answer:
    raise AssertionError("`call_for_scores` puts a measure's own computation here")


# It has no command, but its results are saved and opened like those of the jobs.
JOB = Job(
    name="measure",
    options={},
    implementation=Implementation(_needs_a_measure),
    result=Scores,
    title=lambda record: record["title"],
    sections=_sections,
)
