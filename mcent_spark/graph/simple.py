"""The simple graph on scratch storage, and the joins that measures are made of.

Values of vertices are flows of `VALUES` messages (see `shard`). Flows with differently named
columns combine with `+`, and columns of the same name add up.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mcent_spark.engine.base import Engine, Saved, Table
from mcent_spark.engine.flow import Flow, Scan
from mcent_spark.engine.messages import Arrays, Inbox, Message
from mcent_spark.graph import ids as id_arrays
from mcent_spark.graph.layout import Layout
from mcent_spark.graph.shard import VALUES, Shard, send_values, sum_values
from mcent_spark.kernels.arrays import as_numpy

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

Visitor = Callable[[Shard, Arrays, Arrays, Inbox], Iterable[Message]]

_ARROW_TYPES = {"bigint": pa.int64(), "double": pa.float64(), "string": pa.string()}
_BATCH_ROWS = 1 << 16


@dataclass(frozen=True)
class SimpleGraph:
    """
    Attributes:
        id_type: the SQL type of the user's ids.
        direction: "out" or "in" if arcs follow the edges or run against them, else None.
        decimals: weights are whole multiples of 10^-decimals. None without weights.
        attributes: `id` with the `label` and `position` that the input gave, if any.
        cleaning: counts of the records that were read, dropped and merged.
    """

    engine: Engine
    layout: Layout
    saved: Saved
    id_type: str
    direction: str | None
    decimals: int | None
    attributes: Table | None
    cleaning: Mapping[str, int]

    @property
    def vertices(self) -> int:
        return self.layout.vertices

    @property
    def arcs(self) -> int:
        return self.saved.total("arcs")

    @property
    def edges(self) -> int:
        return self.arcs if self.direction else self.arcs // 2

    @property
    def weighted(self) -> bool:
        return self.decimals is not None

    @property
    def units_per_weight(self) -> float:
        return 10.0 ** (self.decimals or 0)

    @property
    def tasks(self) -> int:
        return self.engine.sizing.tasks(len(self.layout), self.arcs + self.vertices)

    @property
    def degrees(self) -> Flow:
        """The column `degree`, and on a weighted graph `strength`, in whole units."""
        return self.saved[VALUES]

    def each_shard(
        self, visit: Callable[[Shard], Iterable[Message]], holding: Sequence[int] = ()
    ) -> Flow:
        """Visit every shard, or only those with arcs out of the vertices in `holding`."""
        layout = self.layout
        owners = set(layout.owners(np.array(holding, np.int64)).tolist())
        keys = tuple(sorted(o + piece for o in owners for piece in range(layout.pieces[o])))

        def handle(number: int, inbox: Inbox) -> Iterable[Message]:
            return visit(Shard.unpack(layout, number, inbox.all("adjacency")))

        return replace(self.saved["adjacency"], keys=keys or None).group_apply(handle, self.tasks)

    def each_owner(self, values: Flow, visit: Callable[[int, Arrays], Iterable[Message]]) -> Flow:
        """Call `visit(shard, columns)` with the whole values of each shard's vertices."""
        layout = self.layout

        def handle(number: int, inbox: Inbox) -> Iterable[Message]:
            return visit(number, sum_values(inbox.each(VALUES), layout.size(number)))

        return values.group_apply(handle, self.tasks, streamed=VALUES)

    def with_neighbours(
        self,
        values: Flow,
        visit: Visitor,
        *,
        prepare: Callable[[Arrays], Arrays] = dict,
        extra: Flow | None = None,
    ) -> Flow:
        """Join values to both ends of every arc, and call `visit(shard, near, far, inbox)`.

        `near` has a value for each row, and `far` for each of `shard.neighbours`. `prepare` picks
        or derives the columns to send, and `extra` messages arrive in the inbox. Every shard must
        have been sent every column.
        """
        layout = self.layout

        def answer(owner: int, inbox: Inbox) -> Iterator[Message]:
            columns = prepare(sum_values(inbox.each(VALUES), layout.size(owner)))
            for piece in range(owner, owner + layout.pieces[owner]):
                yield Message("near", piece, columns)
            for request in inbox.each("requests"):
                asked = {name: column[request["rows"]] for name, column in columns.items()}
                yield Message("far", int(request["shard"][0]), asked)

        def handle(number: int, inbox: Inbox) -> Iterable[Message]:
            near = inbox.all("near")
            far = inbox.all("far") or {name: column[:0] for name, column in near.items()}
            return visit(Shard.unpack(layout, number, inbox.all("adjacency")), near, far, inbox)

        answers = (values + self.saved["requests"]).group_apply(answer, self.tasks, streamed=VALUES)
        joined = answers + self.saved["adjacency"]
        return (joined if extra is None else joined + extra).group_apply(handle, self.tasks)

    def frame(
        self, values: Flow, types: Mapping[str, str], finish: Callable[[Arrays], Arrays] = dict
    ) -> DataFrame:
        """A row for each vertex: `vertex`, `id`, and the columns that `types` names.

        `finish` derives those from the summed values.
        """
        layout = self.layout
        types = {"vertex": "bigint", "id": id_arrays.carrier_type(self.id_type), **types}

        def unpack(owner: int, inbox: Inbox) -> Iterator[pa.RecordBatch]:
            columns = finish(sum_values(inbox.each(VALUES), layout.size(owner)))
            columns["vertex"] = np.arange(layout.starts[owner], layout.stops[owner])
            columns["id"] = id_arrays.from_arrays(inbox.all("ids"))
            yield from _batches(columns, types)

        schema = ", ".join(f"`{name}` {kind}" for name, kind in types.items())
        rows = self.engine.rows(values + self.saved["ids"], unpack, self.tasks, schema, VALUES)
        if self.id_type == types["id"]:
            return rows
        return rows.withColumn("id", rows["id"].cast(self.id_type))

    def values_from(self, build: Callable[[], DataFrame]) -> Flow:
        """Values from a DataFrame with a distinct `vertex` and numeric columns."""
        layout, held_rows = self.layout, self.engine.sizing.block_edges

        def send(held: list[pa.RecordBatch]) -> Iterator[Message]:
            table = pa.Table.from_batches(held)
            columns = {name: as_numpy(table[name].combine_chunks()) for name in table.column_names}
            return send_values(layout, columns.pop("vertex"), **columns)

        def pack(_: int, batches: Iterator[pa.RecordBatch]) -> Iterator[Message]:
            held: list[pa.RecordBatch] = []
            for batch in batches:
                held.append(batch)
                if len(held) * len(batch) >= held_rows:
                    yield from send(held)
                    held = []
            if held:
                yield from send(held)

        return Scan(build, pack)

    def edge_frame(self) -> DataFrame:
        """Each edge once, in the input's direction: vertex numbers `src, dst`, and any `weight`."""
        layout, direction, units = self.layout, self.direction, self.units_per_weight
        types = {"src": "bigint", "dst": "bigint"} | ({"weight": "double"} if self.weighted else {})

        def unpack(number: int, inbox: Inbox) -> Iterator[pa.RecordBatch]:
            shard = Shard.unpack(layout, number, inbox.all("adjacency"))
            src, dst = shard.tails(), shard.heads()
            kept = slice(None) if direction else src < dst
            if direction == "in":
                src, dst = dst, src
            columns = {"src": src[kept], "dst": dst[kept]}
            if "weight" in types:
                columns["weight"] = shard.weights[kept] / units
            yield from _batches(columns, types)

        schema = ", ".join(f"{name} {kind}" for name, kind in types.items())
        return self.engine.rows(self.saved["adjacency"], unpack, self.tasks, schema)


def _batches(columns: Arrays, types: Mapping[str, str]) -> Iterator[pa.RecordBatch]:
    table = pa.table({name: columns[name] for name in types})
    schema = pa.schema([(name, _ARROW_TYPES[kind]) for name, kind in types.items()])
    # Long ids get short batches, since a string array holds at most 2 GB.
    step = max(1, min(_BATCH_ROWS, len(table) * (16 << 20) // max(1, table.nbytes)))
    for start in range(0, len(table), step):
        rows = np.arange(start, min(start + step, len(table)))
        yield from table.take(rows).cast(schema).to_batches()
