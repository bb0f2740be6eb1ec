"""Flows as DataFrames. Only `mapInArrow` and SQL are used, so they also run over Connect."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mcent_spark.engine import flow as flows
from mcent_spark.engine.messages import (
    ROW_COLUMNS,
    ROW_SCHEMA,
    SUMMARY,
    Arrays,
    from_batches,
    inboxes,
    pack,
    to_batches,
    unpack,
)
from mcent_spark.engine.spark.worker import settle_worker

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

Batches = Iterator[pa.RecordBatch]
_HEAD = ("key", "sender", "route", "serial", "size")


def stored_form(rows: DataFrame, kinds: tuple[str, ...]) -> DataFrame:
    """A column for each kind, so that Parquet reads one kind without touching the others."""
    return rows.selectExpr(*_HEAD, *(f"if(kind = '{k}', data, null) AS `{k}`" for k in kinds))


def message_rows(spark: SparkSession, flow: flows.Flow, fold: int = 1) -> DataFrame:
    """Rows of `ROW_SCHEMA`. Spark analyses each DataFrame anew, so there are as few as can be."""
    members = flow.parts()
    frames = []
    for place, member in enumerate(members):
        frame, columns = _source(spark, member)
        if len(members) > 1:
            columns["route"] = f"xxhash64({columns.get('route', 'route')}, {place})"
        if fold > 1:
            columns["key"] = f"{columns.get('key', 'key')} div {fold} * {fold}"
        if columns:
            frame = frame.selectExpr(
                *(f"{columns.get(name, name)} AS {name}" for name in ROW_COLUMNS)
            )
        frames.append(frame)
    return functools.reduce(lambda a, b: a.union(b), frames)


def _source(spark: SparkSession, flow: flows.Flow) -> tuple[DataFrame, dict[str, str]]:
    """A DataFrame, and an expression for each column of `ROW_SCHEMA` that it lacks."""
    match flow:
        case flows.Read(location, kind, keys):
            schema = ", ".join(f"{name} long" for name in _HEAD) + f", `{kind}` binary"
            wanted = f"`{kind}` IS NOT NULL"
            wanted += f" AND key IN ({', '.join(map(str, keys))})" if keys else ""
            stored = spark.read.schema(schema).parquet(location).where(wanted)
            return stored, {"kind": f"'{kind}'", "data": f"`{kind}`"}
        case flows.GroupApply(shuffle, handler):
            handling = _handling(handler, shuffle.streamed)
            return _shuffled(spark, shuffle).mapInArrow(handling, ROW_SCHEMA), {}
        case flows.Scan(frame, packer):
            return frame().mapInArrow(_packing(packer), ROW_SCHEMA), {}
        case flows.Keys(count):
            empty = pack({})
            values = ("id", "'key'", "0L", "0L", "0L", f"{len(empty)}L", f"X'{empty.hex()}'")
            return spark.range(0, count, 1, 1), dict(zip(ROW_COLUMNS, values, strict=True))
        case flows.Copies(source, count):
            copy = f"explode(sequence(0L, {count - 1}L)) AS copy"
            return message_rows(spark, source).selectExpr("*", copy), {"key": "copy"}
    raise TypeError(f"not a flow: {flow!r}")


def collect_notes(rows: DataFrame) -> list[Arrays]:
    pieces = rows.where(f"kind = '{SUMMARY}'").collect()
    notes, content = [], bytearray()
    for piece in sorted(pieces, key=lambda piece: (piece.sender, piece.route, piece.serial)):
        content += piece["data"]
        if len(content) == piece["size"]:
            notes.append(unpack(content))
            content = bytearray()
    return notes


def plain_rows(
    spark: SparkSession, shuffle: flows.Shuffle, handler: flows.RowHandler, schema: str
) -> DataFrame:
    streamed = shuffle.streamed

    def unpack_messages(batches: Batches) -> Batches:
        for key, inbox in inboxes(from_batches(batches), streamed):
            yield from handler(key, inbox)
        settle_worker()

    return _shuffled(spark, shuffle).mapInArrow(unpack_messages, schema)


def _handling(handler: flows.Handler, streamed: str | None) -> Callable[[Batches], Batches]:
    def handle_messages(batches: Batches) -> Batches:
        groups = inboxes(from_batches(batches), streamed)
        yield from to_batches((key, sent) for key, inbox in groups for sent in handler(key, inbox))
        settle_worker()

    return handle_messages


def _packing(packer: flows.Packer) -> Callable[[Batches], Batches]:
    def pack_rows(batches: Batches) -> Batches:
        from pyspark import TaskContext

        context = TaskContext.get()
        assert context is not None
        partition = context.partitionId()
        yield from to_batches((partition, sent) for sent in packer(partition, batches))
        settle_worker()

    return pack_rows


def _shuffled(spark: SparkSession, shuffle: flows.Shuffle) -> DataFrame:
    from pyspark.sql.functions import expr

    rows = message_rows(spark, shuffle.source, shuffle.fold)
    slot = f"(key div {shuffle.fold}) % {shuffle.tasks}"
    markers = ",".join(map(str, partition_markers(shuffle.tasks)))
    order = ["key", "kind", "sender", "route", "serial"]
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
