"""Messages: named NumPy arrays that travel between tasks as a few binary rows.

Spark costs about a microsecond for each row and step, so arrays are packed rather than exploded.
"""

from __future__ import annotations

import functools
import itertools
import struct
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

Arrays = dict[str, np.ndarray]


class Kind(str):
    """What a message is. Each is declared once, as a constant beside the code that sends it."""


SUMMARY = Kind("summary")
# A sender numbers its rows with `serial`. Two steps can have the same sender, so wherever flows
# meet, each gets a `route` of its own. A row of size `POINTER` says where its message is held.
ROW_SCHEMA = "key long, kind string, sender long, route long, serial long, size long, data binary"
POINTER = -1
ROW_COLUMNS = tuple(field.split()[0] for field in ROW_SCHEMA.split(", "))

# Spark 3.5 limits an Arrow batch by rows alone, 10,000 of them. Small rows keep such a batch at
# 80 MB, and keep every row and array far from the 2 GB limits.
ROW_BYTES = 8 * 1024
BATCH_BYTES = 4 << 20
_SMALLEST_NARROWED = 64
_NARROW_TYPES = [
    (np.dtype(t), np.iinfo(t).min, np.iinfo(t).max) for t in ["u1", "i1", "u2", "i2", "u4", "i4"]
]
_PADDING = memoryview(bytes(8))
_INCOMPLETE = "Scratch data is incomplete: was its folder changed during the run?"


class Message(NamedTuple):
    """Arrays of one or more dimensions, addressed to the task that handles `key`."""

    kind: Kind
    key: int
    arrays: Arrays


class Packed(NamedTuple):
    """A message as the bytes that `unpack` reads, in pieces."""

    kind: Kind
    key: int
    pieces: list[memoryview]


def summary(**values: object) -> Message:
    """A small message for the driver. A single number arrives as an array of one."""
    return Message(SUMMARY, 0, {name: np.atleast_1d(np.asarray(v)) for name, v in values.items()})


def table_arrays(table: pa.Table) -> Arrays:
    """Any Arrow table as the arrays of a message. `arrays_table` gives it back."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return {"table": np.frombuffer(sink.getvalue(), np.uint8)}


def arrays_table(arrays: Arrays) -> pa.Table:
    return pa.ipc.open_stream(pa.py_buffer(arrays["table"])).read_all()


def concatenate(parts: Iterable[Arrays]) -> Arrays:
    """Join the arrays of the same name. A name may be missing from some parts."""
    columns: dict[str, list[np.ndarray]] = defaultdict(list)
    for part in parts:
        for name, array in part.items():
            columns[name].append(array)
    return {name: c[0] if len(c) == 1 else np.concatenate(c) for name, c in columns.items()}


def narrowest(array: np.ndarray) -> np.ndarray:
    """Tasks compute in 64 bits, but most values travel in far fewer."""
    if array.size < _SMALLEST_NARROWED or array.dtype.kind != "i":
        return np.ascontiguousarray(array)
    # One pass finds the highest bit in use, and the sign of a negative value, which is rare.
    least, most = 0, int(np.bitwise_or.reduce(array, None))
    if most < 0:
        least, most = int(array.min()), int(array.max())
    for narrow, low, high in _NARROW_TYPES:
        if low <= least and most <= high:
            return np.ascontiguousarray(array, narrow)
    return np.ascontiguousarray(array)


@functools.lru_cache(maxsize=256)
def _layout(fields: tuple[tuple[str, np.dtype, np.dtype, tuple[int, ...]], ...]) -> bytes:
    text = ";".join(
        f"{name} {dtype.str} {sent.str} {','.join(map(str, tail))}"
        for name, dtype, sent, tail in fields
    ).encode()
    text += b" " * (-len(text) % 8)
    return struct.pack("<q", len(text)) + text


def pack(arrays: Arrays) -> bytes:
    return b"".join(_pieces(arrays))


def _pieces(arrays: Arrays) -> list[memoryview]:
    fields = [(name, a.dtype, narrowest(a), [0, len(a)]) for name, a in arrays.items()]
    return next(packed_runs(fields, 1))


def packed_runs(
    fields: list[tuple[str, np.dtype, np.ndarray, list[int]]], count: int
) -> Iterator[list[memoryview]]:
    """Pack each run of some arrays, given as (name, type to arrive in, array, offsets)."""
    layout = _layout(tuple((name, dtype, a.dtype, a.shape[1:]) for name, dtype, a, _ in fields))
    lengths = struct.Struct(f"<{len(fields)}q")
    columns = [
        (np.frombuffer(a, np.uint8).data, a.nbytes // len(a), at) for *_, a, at in fields if a.size
    ]
    for n in range(count):
        pieces = [memoryview(layout + lengths.pack(*[at[n + 1] - at[n] for *_, at in fields]))]
        for content, width, at in columns:
            run = content[at[n] * width : at[n + 1] * width]
            pieces += (run, _PADDING[: -len(run) % 8])
        yield pieces


@functools.lru_cache(maxsize=256)
def _parse_layout(layout: bytes) -> list[tuple[str, np.dtype, np.dtype, tuple[int, ...]]]:
    fields = [field.split(" ")[:4] for field in layout.decode().split(";") if field]
    return [
        (name, np.dtype(dtype), np.dtype(sent), tuple(int(n) for n in tail.split(",") if n))
        for name, dtype, sent, tail in fields
    ]


def unpack(content: bytes | bytearray) -> Arrays:
    """The arrays are copies, so that one which is kept does not keep all the others."""
    at = 8 + struct.unpack_from("<q", content)[0]
    fields = _parse_layout(bytes(content[8:at]))
    lengths = struct.unpack_from(f"<{len(fields)}q", content, at)
    at += 8 * len(fields)
    arrays = {}
    for (name, dtype, sent, tail), length in zip(fields, lengths, strict=True):
        array: np.ndarray = np.ndarray((length, *tail), sent, content, at)
        arrays[name] = array.astype(dtype)
        at += array.nbytes + -array.nbytes % 8
    return arrays


def to_batches(
    sent: Iterable[tuple[int, Message | Packed]],
    hold: Callable[[str, list[memoryview]], bytes | None] | None = None,
) -> Iterator[pa.RecordBatch]:
    """Turn (sender, message) pairs into rows of `ROW_SCHEMA`. `hold` may give a pointer instead."""
    rows: list[tuple[int, str, int, int, int, memoryview]] = []
    serials = itertools.count()
    filled = 0
    for sender, (kind, key, arrays) in sent:
        pieces = arrays if isinstance(arrays, list) else _pieces(arrays)
        pointer = hold(kind, pieces) if hold else None
        content = memoryview(pointer or b"".join(pieces))
        del arrays, pieces
        size = POINTER if pointer else len(content)
        for start in range(0, len(content), ROW_BYTES):
            piece = content[start : start + ROW_BYTES]
            rows.append((int(key), kind, int(sender), next(serials), size, piece))
            filled += len(piece)
            if filled >= BATCH_BYTES:
                yield _batch(rows)
                rows, filled = [], 0
        if len(content) > BATCH_BYTES and rows:  # or its last rows would keep all of it alive
            yield _batch(rows)
            rows, filled = [], 0
        del content, piece
    if rows:
        yield _batch(rows)


def _batch(rows: list[tuple[int, str, int, int, int, memoryview]]) -> pa.RecordBatch:
    key, kind, sender, serial, size, pieces = zip(*rows, strict=True)
    # pyarrow never releases a memoryview that it converts, so the column is made from buffers.
    offsets = np.cumsum([0, *map(len, pieces)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(pieces))]
    numbers = [pa.array(c, pa.int64()) for c in (key, sender, [0] * len(rows), serial, size)]
    data = pa.Array.from_buffers(pa.binary(), len(rows), buffers)
    columns = [numbers[0], pa.array(kind, pa.string()), *numbers[1:], data]
    return pa.RecordBatch.from_arrays(columns, list(ROW_COLUMNS))


def from_batches(
    batches: Iterable[pa.RecordBatch], follow: Callable[[bytes], bytes] = bytes
) -> Iterator[Message]:
    """Put messages together again from rows in which each message's pieces are consecutive."""
    content, filled, expected = bytearray(), 0, 0
    for batch in batches:
        data = batch.column("data")
        width = np.int64 if pa.types.is_large_binary(data.type) else np.int32
        _, offset_buffer, values = data.buffers()
        offsets = np.frombuffer(offset_buffer, width, len(data) + data.offset + 1)[data.offset :]
        view = memoryview(values).cast("B")
        heads = (batch.column(name).to_pylist() for name in ("kind", "key", "size", "serial"))
        spans = itertools.pairwise(offsets.tolist())
        for kind, key, size, serial, (start, stop) in zip(*heads, spans, strict=True):
            if size == POINTER and not filled:
                yield Message(kind, key, unpack(follow(bytes(view[start:stop]))))
                continue
            if not filled:
                content = bytearray(size)
            elif serial != expected:
                raise OSError(_INCOMPLETE)
            expected = serial + 1
            content[filled : filled + stop - start] = view[start:stop]
            filled += stop - start
            if filled == size:
                arrays, content, filled = unpack(content), bytearray(), 0
                yield Message(kind, key, arrays)
    if filled:
        raise OSError(_INCOMPLETE)


class Inbox:
    """The messages addressed to one key, each kind in order of sender. Each is handed out once."""

    def __init__(self, messages: Iterator[Message], streamed: Kind | None = None) -> None:
        self._held: dict[str, deque[Arrays]] = defaultdict(deque)
        self._streamed = streamed
        self._rest = messages
        for message in messages:
            self._held[message.kind].append(message.arrays)
            if message.kind == streamed:
                break

    def has(self, kind: Kind) -> bool:
        return bool(self._held[kind])

    def each(self, kind: Kind) -> Iterator[Arrays]:
        """One message at a time. Those of the streamed kind are not in memory before their turn."""
        held = self._held[kind]
        while held:
            yield held.popleft()
        if kind == self._streamed:
            yield from (message.arrays for message in self._rest)

    def all(self, kind: Kind) -> Arrays:
        """All messages of a kind as one. It is empty if there are none."""
        return concatenate(self.each(kind))

    def table(self, kind: Kind) -> pa.Table:
        """The same for messages made by `table_arrays`, of which there is at least one."""
        return pa.concat_tables(map(arrays_table, self.each(kind)))


def inboxes(messages: Iterable[Message], streamed: Kind | None) -> Iterator[tuple[int, Inbox]]:
    """Group messages that are sorted by key, with the streamed kind last in each."""
    for key, group in itertools.groupby(messages, lambda message: message.key):
        yield key, Inbox(group, streamed)
