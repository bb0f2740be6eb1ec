"""Steps on so little data that the driver takes them sooner than Spark can start a job.

Their files have the form of those that Spark writes, so either can read what the other wrote.
"""

from __future__ import annotations

import io
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from mcent_spark.engine import flow as flows
from mcent_spark.engine import rows as tables
from mcent_spark.engine.messages import POINTER, Kind, Message, to_batches, unpack
from mcent_spark.engine.spark.held import follow
from mcent_spark.engine.spark.plan import STORED_HEAD
from mcent_spark.engine.threads import Sent
from mcent_spark.storage.files import FileInfo, Storage


class SmallStep(NamedTuple):
    """A step with little in its Parquet `files`. `held` has the bytes of each kind beside those."""

    files: list[FileInfo]
    held: dict[str, int]

    @property
    def size(self) -> int:
        return sum(file.size for file in self.files)


def input_bytes(plan: flows.Flow | tables.Rows, steps: Mapping[str, SmallStep]) -> float:
    """About how much a flow or some rows read. Infinite if only Spark should run them."""
    match plan:
        case flows.Read(path, kind) if path in steps:
            return steps[path].size + steps[path].held.get(kind, 0)
        case tables.Table(path=path) if path in steps:
            return steps[path].size
        case flows.Union(members=members) | tables.Chained(members=members):
            return sum(input_bytes(member, steps) for member in members)
        case flows.GroupApply(shuffle=shuffle) | tables.FlowRows(shuffle=shuffle):
            return input_bytes(shuffle.source, steps)
        case (
            flows.Scan(rows=source)
            | flows.Copies(source=source, count=1)
            | tables.Selected(source=source)
            | tables.Mapped(source=source)
        ):
            return input_bytes(source, steps)
        case flows.Keys(count=count):
            return 64 * count
        case tables.ArrowRows(size=size):
            return size
    return math.inf


def stored_file(sent: Sequence[Sent], kinds: Sequence[Kind]) -> bytes:
    import pyarrow.compute as pc

    fields = [(name, pa.int64()) for name in STORED_HEAD] + [(kind, pa.binary()) for kind in kinds]
    schema, content = pa.schema(fields), io.BytesIO()
    kept = ((s.sender, Message(s.kind, s.key, s.arrays)) for s in sent if s.kind in kinds)
    with pq.ParquetWriter(content, schema, compression="none", use_dictionary=False) as writer:
        for batch in to_batches(kept):
            data = [pc.if_else(pc.equal(batch["kind"], str(k)), batch["data"], None) for k in kinds]
            writer.write_table(pa.table([*(batch[n] for n in STORED_HEAD), *data], schema=schema))
    return content.getvalue()


def stored_messages(files: Sequence[bytes], kind: Kind, storage: Storage) -> Iterator[Sent]:
    pieces: list[tuple[int, int, int, int, int, bytes]] = []
    for content in files:
        table = pq.ParquetFile(pa.BufferReader(content)).read([*STORED_HEAD, kind])
        table = table.filter(table[kind].is_valid())
        names = ("sender", "route", "serial", "key", "size", kind)
        pieces += zip(*(table[name].to_pylist() for name in names), strict=True)
    held = bytearray()
    for sender, _, _, key, size, piece in sorted(pieces, key=lambda row: (row[3], *row[:3])):
        if size == POINTER:
            yield Sent(sender, key, kind, unpack(follow(piece, storage)))
            continue
        held += piece
        if len(held) == size:
            yield Sent(sender, key, kind, unpack(held))
            held = bytearray()
