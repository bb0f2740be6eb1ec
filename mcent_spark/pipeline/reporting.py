"""A result's page: the job's own sections, and the picture and the search that every job gets."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.engine.base import Engine
from mcent_spark.engine.rows import Rows
from mcent_spark.graph.groups import key_texts
from mcent_spark.pipeline.job import Answer, BuiltGraph, Job, Record
from mcent_spark.pipeline.joining import count_rows
from mcent_spark.pipeline.sketching import MOST_LEADERS, Sketch
from mcent_spark.publish.report.charts import COLOURS
from mcent_spark.publish.report.explorer import MOST_ROWS, explorer_section
from mcent_spark.publish.report.markup import Html, figures, number, section
from mcent_spark.publish.report.network import Drawing, network_figure, shells_figure
from mcent_spark.reading.cells.names import is_column_number

# Up to here a graph is drawn whole.
_WHOLE_VERTICES, _WHOLE_EDGES = 2000, 25_000
_HIGHLIGHTED = 15
_LISTED_COLUMNS = 6
_TITLES = {"m_centrality": "M-Centrality", "mu": "mu", "std_error": "Standard error", "id": "Id"}


def report_sections(
    job: Job, record: Record, answer: Answer, engine: Engine, graph: BuiltGraph | None, scores: Rows
) -> list[Html]:
    """`scores` is the answer's table, from wherever it is quickest to read."""
    implementation, groups = job.on(record["engine"]), record["options"].get("group_by") or []
    column, is_order = job.goes_by(record)
    by, lowest = ("rank", True) if groups else (column, is_order)
    rows = implementation.first_rows(engine, scores, by, MOST_ROWS + 1, lowest)
    total = None
    if len(rows) > MOST_ROWS:
        total = record["vertices"] if job.scores_every_vertex else count_rows(engine, scores)
    rows, added = rows[:MOST_ROWS], []
    if graph is not None and graph.edges and len(rows) and not groups:
        added.append(_picture(job, record, graph, rows, column, is_order))
    if len(rows):
        added.append(_explorer(record, answer, rows, total, column, groups))
    own = job.sections(record)
    places = [at + 1 for at, part in enumerate(own) if part.startswith("<section")]
    at = places[min(job.sections_before_picture, len(places)) - 1] if places else len(own)
    return [*own[:at], *added, *own[at:]]


def _explorer(
    record: Record,
    answer: Answer,
    rows: pa.Table,
    total: int | None,
    column: str,
    groups: list[str],
) -> Html:
    names = rows.column_names
    own = [*groups, *record.get("attributes", ()), *_user_scores(record)]
    titles = {n: _TITLES.get(n, n.replace("_", " ").capitalize()) for n in names if n not in own}
    titles |= {name: f"Column {name}" for name in groups if is_column_number(name)}
    if record["job"] == "rank" and "mu" not in names:
        rows = rows.append_column("mu", _mus(record, answer, rows, groups))
    choices = groups or (["beta"] if "sweep" in record else [])
    first = [name for name in ("rank", "order", "rank_change") if name in names and name not in own]
    rest = (name for name in names if name not in ("id", "label", "previous_rank"))
    listed = list(dict.fromkeys([*choices, *first, column, *rest]))[:_LISTED_COLUMNS]
    return explorer_section(rows, total, titles, listed, choices)


def _user_scores(record: Record) -> list[str]:
    measures = record.get("findings", {}).get("measures", ())
    return [each["name"] for each in measures if each["name"] == each["title"]]


def _mus(record: Record, answer: Answer, rows: pa.Table, groups: list[str]) -> pa.Array:
    if not groups:
        return pa.array(np.full(len(rows), record["mu"]))
    table = answer.tables["groups"]
    places = pc.index_in(key_texts(rows, groups), value_set=key_texts(table, groups))
    return table["mu"].combine_chunks().take(places)


def _picture(
    job: Job, record: Record, graph: BuiltGraph, rows: pa.Table, column: str, is_order: bool
) -> Html:
    """A job that chooses vertices has them marked. In any other, a dot's area is its score."""
    is_whole = graph.vertices <= _WHOLE_VERTICES and graph.edges <= _WHOLE_EDGES
    # With several betas, a vertex's first row is its highest.
    values: dict[Any, float] = {}
    for vertex, value in zip(rows["id"].to_pylist(), rows[column].to_pylist(), strict=True):
        values.setdefault(vertex, value)
    leaders = None if is_whole else list(values)[:MOST_LEADERS]
    found = job.on(record["engine"]).sketch(graph, leaders)
    drawing = _drawing(found, values, column, is_order, is_whole)
    what = "Each dot is a vertex with an edge."
    if leaders:
        what = (
            f"The first {len(leaders)}, and the vertices that are neighbours of the most of them."
        )
    if is_order:
        how = "Those that were chosen are orange, and a dot's area shows its degree."
    else:
        how = f"The top {drawing.leaders} are blue, and a dot's area shows its {_spoken(column)}."
    seed, colour = record["options"].get("seed") or 0, COLOURS[is_order]
    title = "The network" if is_whole else "The leaders and what joins them"
    drawn = [network_figure(title, drawing, seed, colour)]
    if leaders and "coreness" in record.get("distributions", {}):
        top = [(_name(row), row["coreness"]) for row in rows[:_HIGHLIGHTED].to_pylist()]
        drawn.append(figures(shells_figure(record["distributions"]["coreness"], top)))
    return section("The picture", f"{what} {how} Hover over one for its name.", drawn)


def _drawing(
    found: Sketch, values: dict[Any, float], column: str, is_order: bool, is_whole: bool
) -> Drawing:
    places = {vertex: place for place, vertex in enumerate(values)}
    linked = {end for edge in found.edges for end in edge}
    vertices = sorted(
        (row for row in found.vertices if row["id"] in linked or not is_whole),
        key=lambda row: (places.get(row["id"], len(places)), row["id"]),
    )
    numbers = {row["id"]: place for place, row in enumerate(vertices)}
    pairs = {tuple(sorted((numbers[src], numbers[dst]))) for src, dst in found.edges}
    src, dst = np.array(sorted(pairs), np.int64).reshape(-1, 2).T
    scores = [values.get(row["id"]) for row in vertices]
    notes = [
        f"degree {row['degree']:,}"
        + ("" if score is None else f", {_spoken(column)} {number(score)}")
        for row, score in zip(vertices, scores, strict=True)
    ]
    scored = sum(score is not None for score in scores)
    sizes = [row["degree"] for row in vertices] if is_order else [score or 0 for score in scores]
    leaders = scored if is_order else min(scored, _HIGHLIGHTED, max(1, len(vertices) // 5))
    return Drawing(list(map(_name, vertices)), np.array(sizes, float), notes, src, dst, leaders)


def _spoken(column: str) -> str:
    return _TITLES.get(column, column.replace("_", " "))


def _name(row: Record) -> str:
    return str(row.get("label") or row["id"])
