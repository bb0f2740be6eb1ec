"""From an input to its graph: the first half of every run and of every call."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcent_spark.cluster.graphframes import require_pregel
from mcent_spark.engine.base import Engine, Saved
from mcent_spark.engine.messages import Arrays, Message, summary
from mcent_spark.engine.rows import Rows, Table
from mcent_spark.errors import InputError
from mcent_spark.filtering.choosing import read_chosen
from mcent_spark.filtering.options import RowChoice
from mcent_spark.filtering.sources import narrowed
from mcent_spark.graph.attributes import with_attributes
from mcent_spark.graph.groups import grouped_graph
from mcent_spark.graph.records import OriginalIds
from mcent_spark.graph.shard import Shard, send_values
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.options import Options, as_list
from mcent_spark.pipeline.job import BuiltGraph, Computation, Record
from mcent_spark.pipeline.lengths import with_lengths
from mcent_spark.pipeline.listing import highest_rows, plain_value
from mcent_spark.reading.locating import Located
from mcent_spark.reading.options import ReadOptions
from mcent_spark.reading.reader import Reading
from mcent_spark.wording import Advice, Named, Text, parts_of


@dataclass(frozen=True)
class Built:
    """
    Attributes:
        record: what `run.json` says of the input and of the graph.
        skipped: the malformed rows that were left out, if there were any.
        located: what its paths stood for, if it came from paths alone.
        originals: how to give back ids that had to change their type, such as tuples.
    """

    graph: BuiltGraph
    record: Record
    skipped: Rows | None
    located: Located | None
    originals: OriginalIds | None = None

    def steps(self) -> list[Saved | Table]:
        """What the engine must keep for as long as the graph is in use."""
        skipped = [self.skipped] if isinstance(self.skipped, Table) else []
        return [*self.graph.steps(), *skipped]


def build(
    engine: Engine, computation: Computation, options: Options, source: Any, located: Located | None
) -> Built:
    """`located` is what the source's paths stood for when the work began."""
    implementation, reading = computation.on(options.engine), computation.reading(options)
    if implementation.is_plain and engine.spark is not None:
        require_pregel(engine.spark)
    groups, direction = options.get("group_by") or (), options.get("direction")
    located, digests = located and narrowed(located, RowChoice.of(options)), []

    def read_with(**columns: Any) -> Reading:
        found = _read(engine, source, replace(reading, **columns), located, options)
        digests.append(found.details.get("rows", {}).get("digest"))
        return found

    distance = options.get("distance")
    # An input is read with one number for each edge, so weights and lengths take a reading each.
    is_by_length = distance is not None and reading.weight is None
    read = read_with(weight=distance) if is_by_length else read_with()
    records = read.records
    if is_by_length:
        records = replace(records, edges=records.edges.drop("weight"))
    graph: Any
    if groups:
        graph = grouped_graph(engine, records, direction, groups)
    else:
        graph = implementation.build(engine, records, direction)
    if reading.vertices is not None and isinstance(graph, SimpleGraph):
        _warn_of_isolated(graph, is_for_a_column=reading.position is not None)
    if distance is not None:
        graph = with_lengths(graph, (read if is_by_length else read_with(weight=distance)).records)
    further = [*computation.further_columns(options), options.get("restart_column")]
    for name in dict.fromkeys(filter(None, [reading.position, *further])):
        known = graph.attributes
        if name != reading.position and (listed := read_with(position=name).records.vertices):
            known = with_attributes(graph, engine.table("vertices", listed)).attributes
        graph = replace(graph, vertex_columns={**graph.vertex_columns, name: known})
    engine.expect(computation.footprint.of(graph.vertices, graph.edges))
    if all(digests):  # each reading has columns of its own
        read.details["rows"]["digest"] = "".join(digests)
    record = {
        "input": {"summary": read.summary, **read.details},
        "vertices": graph.vertices,
        "edges": graph.edges,
        "cleaning": dict(graph.cleaning),
        "block_edges": engine.sizing.block_edges,
    }
    return Built(graph, record, read.skipped, located, records.originals)


def _warn_of_isolated(graph: SimpleGraph, *, is_for_a_column: bool) -> None:
    """They may be misspelt. And those who add a table of vertices often want just its columns."""
    engine, layout = graph.engine, graph.layout

    def mark(shard: Shard) -> Iterable[Message]:
        return send_values(layout, shard.neighbours, reached=np.ones(len(shard.neighbours), bool))

    def isolated(values: Arrays) -> Arrays:
        is_isolated = (values["degree"] == 0) & ~values.get("reached", np.False_)
        return {"isolated": is_isolated.astype(np.int64)}

    def count(_: int, values: Arrays) -> Iterable[Message]:
        return [summary(isolated=isolated(values)["isolated"].sum())]

    values = graph.degrees + graph.each_shard(mark) if graph.direction else graph.degrees
    found = engine.save("isolated", graph.each_owner(values, count)).total("isolated")
    # A vertex whose only edge was a loop is isolated too, and was not added.
    if (added := found - (loops := graph.cleaning["self_loops"])) <= 0:
        return
    rows = graph.rows(values, {"isolated": "bigint"}, isolated)
    (first,) = highest_rows(engine, rows, ["isolated"], 1)[0]["id"].to_pylist()
    remedy: Text = "Check that such ids are spelled as in the edges"
    if not is_for_a_column:
        remedy = "That can change every score. To add only its columns, give ", Named("attributes")
    engine.progress.warn(
        (Named("vertices"), f" adds {'at least ' if loops else ''}{added:,} "),
        f"{'vertex' if added == 1 else 'vertices'} without any edge, ",
        (f"such as {plain_value(str(first))!r}. ", remedy),
    )


def _read(
    engine: Engine, source: Any, reading: ReadOptions, located: Located | None, options: Options
) -> Reading:
    """A reader knows only a `weight` and a `position`, which may stand for other options."""
    choice, groups, meant = RowChoice.of(options), options.get("group_by") or (), {}
    if reading.weight is not None and reading.weight == options.get("distance"):
        meant["weight"] = "distance"
    for name in ("score", "restart_column", "cost"):
        if reading.position in as_list(options.get(name) or ()):
            meant["position"] = name
    with engine.progress.stage("reading"):
        try:
            found = read_chosen(engine, source, reading, located, choice, groups)
        except InputError as error:
            parts = [_renamed(part, meant) for part in parts_of(error.args)]
            raise _with_hint(InputError(*parts), reading.position, options) from None
        said = found.summary
        for name, meaning in meant.items():
            if meaning != "score":  # stored results call that column the position
                said = said.replace(f", {name} = ", f", {meaning} = ")
        rows = found.details.get("rows", {})
        engine.progress.say(said, **{key: rows[key] for key in ("kept", "left_out") if key in rows})
    return replace(found, summary=said)


def _renamed(part: Text, meant: Mapping[str, str]) -> Text:
    if isinstance(part, Named):
        return Named(meant.get(part.name, part.name))
    if isinstance(part, Advice):
        return Advice(**{meant.get(name, name): value for name, value in part.values.items()})
    return part


def _with_hint(error: InputError, column: str | None, options: Options) -> InputError:
    """What was taken for a column may be a misspelt choice of an option, or text in a condition."""
    for name, value in options.given.items():
        names_it = isinstance(value, str) and value == column and repr(column) in str(error)
        if names_it and (hint := options.declared[name].hint):
            return InputError(*error.args, f" {hint}")
    choice = RowChoice.of(options)
    for name in choice.condition.columns() if choice and choice.condition else ():
        if f"has no column {name!r}" in str(error):
            return InputError(*error.args, f" If it is text, put it in quotes: '{name}'.")
    return error
