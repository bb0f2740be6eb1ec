"""Flows as DataFrames. Only `mapInArrow` and SQL are used, so they also run over Connect."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mcent_spark.runtime import flow as flows
from mcent_spark.runtime.parcels import (
    NOTE,
    ROW_SCHEMA,
    Arrays,
    from_batches,
    inboxes,
    pack,
    to_batches,
    unpack,
)

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

Batches = Iterable[pa.RecordBatch]
_HEAD = ("key", "sender", "serial", "size")


def stored_form(rows: DataFrame, kinds: tuple[str, ...]) -> DataFrame:
    """A column for each kind, so that Parquet reads one kind without touching the others."""
    return rows.selectExpr(*_HEAD, *(f"if(kind = '{k}', data, null) AS `{k}`" for k in kinds))


def parcel_rows(spark: SparkSession, flow: flows.Flow) -> DataFrame:
    match flow:
        case flows.Read(location, kind):
            schema = ", ".join(f"{name} long" for name in _HEAD) + f", `{kind}` binary"
            stored = spark.read.schema(schema).parquet(location).where(f"`{kind}` IS NOT NULL")
            return stored.selectExpr("key", f"'{kind}' AS kind", *_HEAD[1:], f"`{kind}` AS data")
        case flows.Union(members):
            # Members may share a kind and a sender, so their serials are kept apart.
            serial = f"serial * {len(members)} + "
            frames = [
                _replacing(parcel_rows(spark, member), serial=f"{serial}{place}")
                for place, member in enumerate(members)
            ]
            return functools.reduce(lambda a, b: a.union(b), frames)
        case flows.Join(shuffle, handler):
            return _shuffled(spark, shuffle).mapInArrow(
                _handling(handler, shuffle.streamed), ROW_SCHEMA
            )
        case flows.Packed(frame, packer):
            return frame().mapInArrow(_packing(packer), ROW_SCHEMA)
        case flows.Keys(count):
            empty = pack({})
            return spark.range(0, count, 1, 1).selectExpr(
                "id AS key",
                "'key' AS kind",
                "0L AS sender",
                "0L AS serial",
                f"{len(empty)}L AS size",
                f"X'{empty.hex()}' AS data",
            )
        case flows.Copies(source, count):
            return _replacing(
                parcel_rows(spark, source), key=f"explode(sequence(0L, {count - 1}L))"
            )
    raise TypeError(f"not a flow: {flow!r}")


def collect_notes(rows: DataFrame) -> list[Arrays]:
    pieces = rows.where(f"kind = '{NOTE}'").selectExpr("sender", "serial", "size", "data").collect()
    notes, content = [], bytearray()
    for _, _, size, data in sorted(pieces, key=lambda piece: piece[:2]):
        content += data
        if len(content) == size:
            notes.append(unpack(content))
            content = bytearray()
    return notes


def plain_rows(
    spark: SparkSession, shuffle: flows.Shuffle, handler: flows.RowHandler, schema: str
) -> DataFrame:
    streamed = shuffle.streamed

    def unpack_parcels(batches: Batches) -> Batches:
        for key, inbox in inboxes(from_batches(batches), streamed):
            yield from handler(key, inbox)

    return _shuffled(spark, shuffle).mapInArrow(unpack_parcels, schema)


def _handling(handler: flows.Handler, streamed: str | None) -> Callable[[Batches], Batches]:
    def handle_parcels(batches: Batches) -> Batches:
        groups = inboxes(from_batches(batches), streamed)
        yield from to_batches((key, sent) for key, inbox in groups for sent in handler(key, inbox))

    return handle_parcels


def _packing(packer: flows.Packer) -> Callable[[Batches], Batches]:
    def pack_rows(batches: Batches) -> Batches:
        from pyspark import TaskContext

        context = TaskContext.get()
        assert context is not None
        partition = context.partitionId()
        yield from to_batches((partition, sent) for sent in packer(partition, iter(batches)))

    return pack_rows


def _replacing(rows: DataFrame, **expressions: str) -> DataFrame:
    names = ("key", "kind", "sender", "serial", "size", "data")
    return rows.selectExpr(*(f"{expressions.get(name, name)} AS {name}" for name in names))


def _shuffled(spark: SparkSession, shuffle: flows.Shuffle) -> DataFrame:
    from pyspark.sql.functions import expr

    rows = parcel_rows(spark, shuffle.source)
    if shuffle.fold > 1:
        rows = _replacing(rows, key=f"key - key % {shuffle.fold}")
    slot = f"(key div {shuffle.fold}) % {shuffle.tasks}"
    markers = ",".join(map(str, partition_markers(shuffle.tasks)))
    order = ["key", "kind", "sender", "serial"]
    if shuffle.streamed:
        order.insert(1, f"kind = '{shuffle.streamed}'")
    spread = rows.repartition(shuffle.tasks, expr(f"array({markers})[cast({slot} AS int)]"))
    return spread.sortWithinPartitions(*map(expr, order))


@functools.lru_cache(maxsize=32)
def partition_markers(partitions: int) -> list[int]:
    """For each partition, an int that Spark's hash partitioning sends to it.

    Hashing the keys themselves would leave a third of the tasks idle and give others three blocks.
    Only the balance depends on this; if Spark changed its hash, results would stay the same.
    """
    for size in (partitions * 2**power for power in itertools.count(4)):
        targets = _murmur3(np.arange(size, dtype=np.uint32)).view(np.int32) % partitions
        reached, markers = np.unique(targets, return_index=True)
        if len(reached) == partitions:
            break
    return markers.tolist()


def _murmur3(values: np.ndarray) -> np.ndarray:
    """32-bit MurmurHash3 of four bytes, with Spark's seed of 42."""
    word = np.uint32

    def rotated(x: np.ndarray, bits: int) -> np.ndarray:
        return (x << word(bits)) | (x >> word(32 - bits))

    state = rotated(values * word(0xCC9E2D51), 15) * word(0x1B873593) ^ word(42)
    state = (rotated(state, 13) * word(5) + word(0xE6546B64)) ^ word(4)
    state = (state ^ (state >> word(16))) * word(0x85EBCA6B)
    state = (state ^ (state >> word(13))) * word(0xC2B2AE35)
    return state ^ (state >> word(16))
