"""Gather what an `Explanation` needs: from the scores, and from the graph or its input."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.engine.flow import Scan
from mcent_spark.engine.messages import Arrays, Message, summary
from mcent_spark.engine.rows import Batches, Rows
from mcent_spark.errors import InputError, McentError
from mcent_spark.graph.groups import GroupedGraph, key_texts
from mcent_spark.graph.shard import Shard, send_values
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.jobs.rank.explanation import Explanation, Standing, Surroundings
from mcent_spark.options import Options, options_in
from mcent_spark.pipeline.building import Built
from mcent_spark.pipeline.calling import on_input
from mcent_spark.pipeline.engines import Frontend
from mcent_spark.pipeline.job import Record
from mcent_spark.pipeline.listing import highest_rows
from mcent_spark.pipeline.publishing import has_same_input, have_same_rows
from mcent_spark.pipeline.result import Result

_SUPPLIERS = 5
# The neighbours of a larger hub are not brought to the driver to be compared.
_MOST_LISTED = 1_000_000
# A vertex may be in thousands of groups.
_MOST_GROUPS = 10
# Beside those for reading, the options that decide what the graph is or where its input lies.
_OF_THE_GRAPH = ("weight", "direction", "group_by", "run_date", "attributes")

# A vertex, as the text that `key_texts` makes of its group and its id.
Key = str


@dataclass
class _Findings:
    """What one result says of some vertices."""

    standings: dict[Key, Standing]
    notes: list[str] = field(default_factory=list)


def explain(
    ranking: Result,
    ids: Sequence[Any],
    previous: Result | None,
    frontend: Frontend,
    source: Any,
    running: dict[str, Any],
    only: Sequence[str] | None,
) -> list[Explanation]:
    """One for each id, and with groups, for each of its groups in which it ranks best.

    Args:
        source: the ranking's input, in place of the one that its record names.
        running: options for the engine that reads the inputs again.
        only: the values of the one group to explain, as text.
    """
    ids = _ids_meant(ranking, ids)
    names, rows = list(ranking._group_by), _rows_of(ranking, ids, only)
    now = _find(ranking, rows, "The input", frontend, source, running)
    before = _Findings({})
    if previous is not None:
        if list(previous._group_by) != names or previous._record["job"] != "rank":
            raise InputError("The previous result must be a ranking with the same groups.")
        earlier = {key: row for key, row in _rows_with(previous, ids).items() if key in rows}
        inputs = {each._record["options"]["input"] for each in (ranking, previous)}
        moved = source if len(inputs) == 1 else None
        before = _find(previous, earlier, "The previous input", frontend, moved, running)
    explanations = []
    for key, standing in now.standings.items():
        group, old = {name: standing.row[name] for name in names}, before.standings.get(key)
        place = _rank_at(ranking, standing, group, old.mu) if old else None
        is_newcomer, notes = previous is not None and not old, [*now.notes, *before.notes]
        explanations.append(
            Explanation(standing, ranking._order_by, group, old, place, is_newcomer, notes)
        )
    return explanations


def _with_ids(rows: Rows, ids: Sequence[Any], column: str = "id") -> Rows:
    wanted = pa.array(list(map(str, ids)), pa.string())
    return rows.map(lambda batch: batch.filter(pc.is_in(batch[column].cast(pa.string()), wanted)))


def _ids_meant(ranking: Result, words: Sequence[Any]) -> list[str]:
    """A word that is no vertex's id may be the label of one."""
    ids = list(map(str, words))
    if "label" not in (rows := ranking._rows()).columns:
        return ids
    known = {str(row["id"]) for row in _rows_with(ranking, ids).values()}
    for place, word in enumerate(ids):
        if word in known:
            continue
        with ranking._workspace.working() as engine:
            found = engine.head(_with_ids(rows, [word], "label"), _MOST_GROUPS)["id"].unique()
        if len(found) > 1:
            some = ", ".join(sorted(map(str, found.to_pylist())))
            raise InputError(f"Several vertices have the label {word!r}. Give an id: {some}.")
        ids[place] = str(found[0].as_py()) if len(found) else word
    return ids


def _by_key(table: pa.Table, names: Sequence[str]) -> dict[Key, Record]:
    return dict(zip(key_texts(table, [*names, "id"]).to_pylist(), table.to_pylist(), strict=True))


def _rows_with(result: Result, ids: Sequence[Any]) -> dict[Key, Record]:
    with result._workspace.working() as engine:
        return _by_key(engine.collect(_with_ids(result._rows(), ids)), result._group_by)


def _rows_of(ranking: Result, ids: Sequence[Any], only: Sequence[str] | None) -> dict[Key, Record]:
    """In the order of the ids. Each must be there."""
    found = _rows_with(ranking, ids)
    chosen: dict[Key, Record] = {}
    for vertex in map(str, ids):
        own = [(key, row) for key, row in found.items() if str(row["id"]) == vertex]
        if only is not None:
            own = [(k, row) for k, row in own if [str(row[n]) for n in ranking._group_by] == only]
        if not own:
            raise InputError(
                f"The {'group' if only else 'ranking'} has no vertex {vertex!r}. Give an id or "
                "a label as the scores spell it."
            )
        chosen |= dict(sorted(own, key=lambda each: (each[1]["rank"], each[0]))[:_MOST_GROUPS])
    return chosen


def _find(
    result: Result,
    rows: dict[Key, Record],
    title: str,
    frontend: Frontend,
    source: Any,
    running: dict[str, Any],
) -> _Findings:
    outcome, notes = result._live(), []
    record, around = outcome.record, {}

    def look_around(built: Built, *_: object) -> dict[Key, Surroundings]:
        found = _surroundings(built.graph, rows)
        differs = any(key not in found or found[key].degree != rows[key]["degree"] for key in rows)
        differs |= any(built.record[size] != record[size] for size in ("vertices", "edges"))
        if "digest" in record["input"].get("rows", {}):
            # An event table grows every day, which matters only if other rows are chosen.
            differs |= not have_same_rows(record, built.record)
        elif not differs and source is None and has_same_input(record, built.located) is False:
            notes.append(
                f"{title} was written again since it was ranked. Its size and the vertex's degree "
                "are the same, but the neighbours may differ."
            )
        if differs:
            notes.append(f"{title} has changed since it was ranked, so its edges then are unknown.")
        return {} if differs else found

    if rows and outcome.built and not outcome.job.on(result.engine).is_plain:
        with result._workspace.working():
            around = _surroundings(outcome.built.graph, rows)
    elif rows:
        try:
            options = _options_of(result, source, frontend, running)
            around = on_input(outcome.job, source or options.input, options, frontend, look_around)
        except McentError as error:
            cause = error.worded(frontend.progress.caller)
            notes.append(f"{title} could not be read again, so its edges are unknown. {cause}")
            if frontend.progress.caller == "command" and source is None:
                notes.append("If it has moved, give --edges.")
    sizes = {key: _size_and_mu(result, row) for key, row in rows.items()}
    return _Findings({k: Standing(row, *sizes[k], around.get(k)) for k, row in rows.items()}, notes)


def _options_of(
    result: Result, source: Any, frontend: Frontend, running: dict[str, Any]
) -> Options:
    """Those with which the result's graph was built."""
    job, recorded = result._live().job, result._record["options"]
    shared = {title: group for title, group in job.groups().items() if title not in job.options}
    names = {"input", *_OF_THE_GRAPH, *(each.name for each in options_in(shared))} - {"block_edges"}
    given = {name: value for name, value in recorded.items() if name in names}
    if source is None and given["input"].startswith("the "):
        raise InputError(f"It was {given['input']} in a program, and no file or table.")
    for name in ("vertices", "attributes"):
        if str(given.get(name)).startswith("the "):
            del given[name]
    paths = given.keys() & {"input", "vertices", "attributes"}
    given |= {name: result._live().from_here(given[name]) for name in paths if given[name]}
    return Options(job.declared(), given | running, frontend.progress.caller)


def _size_and_mu(result: Result, row: Record) -> tuple[int, float]:
    if not (names := result._group_by):
        return result.vertices, result._record["mu"]
    groups = result._live().answer.tables["groups"]
    own = _is_group(groups, {name: row[name] for name in names})
    (group,) = groups.filter(own).to_pylist()
    return group["vertices"], group["mu"]


def _is_group(table: pa.Table, group: Record) -> pa.Array:
    if not group:
        return pa.array(np.ones(len(table), bool))
    one = pa.Table.from_pylist([group], table.select(list(group)).schema)
    return pc.is_in(key_texts(table, list(group)), key_texts(one, list(group)))


def _rank_at(ranking: Result, standing: Standing, group: Record, mu: float) -> int:
    """The vertex's rank if all of its graph were weighed with another mu."""
    position = "position" if "position" in standing.row else "coreness"
    own = mu * standing.position + (1 - mu) * standing.variation

    def count(_: int, batches: Batches) -> Iterator[Message]:
        higher = 0
        for batch in batches:
            table = pa.Table.from_batches([batch])
            table = table.filter(_is_group(table, group))
            scores = (
                mu * table[position].to_numpy() + (1 - mu) * table["degree_variation"].to_numpy()
            )
            higher += int((scores > own).sum())
        yield summary(higher=higher)

    rows = ranking._rows().select(*group, position, "degree_variation")
    with ranking._workspace.working() as engine:
        return 1 + engine.save("higher", Scan(rows, count)).total("higher")


def _surroundings(built: Any, wanted: dict[Key, Record]) -> dict[Key, Surroundings]:
    """For those of the wanted vertices that the graph has."""
    is_grouped = isinstance(built, GroupedGraph)
    graph: SimpleGraph = built.union if is_grouped else built
    names = built.keys.column_names if is_grouped else []

    def user_rows(rows: Rows) -> Rows:
        return built.with_keys(rows) if is_grouped else rows

    def finish(values: Arrays) -> Arrays:
        return {"degree": values["degree"], "units": values.get("strength", values["degree"])}

    every = user_rows(graph.rows(graph.degrees, {"degree": "bigint", "units": "bigint"}, finish))
    ids = [row["id"] for row in wanted.values()]
    found = _by_key(graph.engine.collect(_with_ids(every, ids)), names)
    return {
        key: _around(graph, user_rows(_neighbour_rows(graph, row)).drop("vertex", *names), row)
        for key, row in found.items()
        if key in wanted
    }


def _neighbour_rows(graph: SimpleGraph, vertex: Record) -> Rows:
    """Each neighbour's `term` is what it adds to the numerator of the vertex's degree variation."""
    layout, number, own, units = (
        graph.layout,
        vertex["vertex"],
        vertex["units"],
        graph.units_per_weight,
    )

    def mark(shard: Shard) -> Iterator[Message]:
        row = number - shard.start
        arcs = slice(shard.offsets[row], shard.offsets[row + 1])
        heads = shard.neighbours[shard.arcs[arcs]]
        ones = np.ones(len(heads), np.int64)
        weights = shard.weights[arcs] if shard.weighted else ones
        return send_values(layout, heads, linked=ones, weight=weights.astype(np.int64))

    def finish(values: Arrays) -> Arrays:
        degree = values["degree"]
        strength, weight = values.get("strength", degree), values.get("weight", 0 * degree)
        return {
            "degree": degree,
            "strength": strength / units,
            "weight": weight / units,
            "term": weight * np.abs(strength - own).astype(float),
            "linked": values.get("linked", 0 * degree),
        }

    weighted = {"strength": "double", "weight": "double"} if graph.weighted else {}
    types = {"degree": "bigint", **weighted, "term": "double", "linked": "bigint"}
    rows = graph.rows(graph.each_shard(mark, [number]) + graph.degrees, types, finish)
    return rows.map(lambda batch: batch.filter(pc.greater(batch["linked"], 0))).drop("linked")


def _around(graph: SimpleGraph, neighbours: Rows, vertex: Record) -> Surroundings:
    engine, dead_end = graph.engine, 0 if graph.direction else 1
    held = engine.table("neighbours", neighbours)

    def add_up(_: int, batches: Batches) -> Iterator[Message]:
        leaves, total = 0, 0.0
        for batch in batches:
            leaves += int((batch["degree"].to_numpy() <= dead_end).sum())
            total += batch["term"].to_numpy().sum()
        yield summary(leaves=leaves, total=total)

    sums = engine.save("terms", Scan(held.select("degree", "term"), add_up))
    total = float(sums.summary["total"].sum()) if sums.summaries else 0.0
    top = highest_rows(engine, held, ["term"], _SUPPLIERS)[0].to_pylist() if total else []
    suppliers = [row | {"share": row["term"] / total} for row in top if row["term"]]
    for row in suppliers:
        del row["term"]
    ids = None
    if vertex["degree"] <= _MOST_LISTED:
        ids = engine.collect(held.select("id"))["id"].to_pylist()
    engine.free(held)
    return Surroundings(vertex["degree"], suppliers, sums.total("leaves"), ids)
