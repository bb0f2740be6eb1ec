"""Run a plan: in this process, or on Spark's executors if there are any and the input is large."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.engine.rows import ArrowRows, Chained, Rows, rows_of
from mcent_spark.reading.decoding import GUESSED_CODE_PAGE
from mcent_spark.reading.ids import on_side
from mcent_spark.reading.options import ReadOptions, Role
from mcent_spark.reading.prepared import Loaded, is_for_executors
from mcent_spark.reading.text.counting import RowCounts
from mcent_spark.reading.text.layout import Size
from mcent_spark.reading.text.parsing import row_schema
from mcent_spark.reading.text.plan import Part, Sheet, TextPlan

if TYPE_CHECKING:
    from mcent_spark.engine.base import Engine

_PART_BYTES = (1 << 20, 32 << 20)
# A small archive can hold much. Beyond this, the executors take over from the driver.
_MOST_DRIVER_BYTES = 256 << 20
_VERTICES_PER_PART = 1 << 22
_IDS = pa.schema([("id", pa.string())])


def load_text(plan: TextPlan, options: ReadOptions, role: Role, engine: Engine) -> Loaded:
    parsed, counts = _parsed(engine, plan, role)
    if counts.calls_for_multiline_rows(plan):
        parsed, counts = _parsed(engine, plan.with_multiline_rows(), role)
    counts.check(plan, options)
    layout, guessed = plan.layout, GUESSED_CODE_PAGE in counts.problems
    is_mixed = 0 < counts.mutual < counts.rows
    rows = parsed.map(_good) if counts.problems else parsed
    rows = rows.select(*(name for name in plan.wanted if name != "mutual" or is_mixed))
    vertices = None
    if layout.lists_neighbours:
        vertices = rows.map(partial(_with_neighbour, False)).select(id="src")
        vertices = vertices.map(_on_left) if plan.interpretation.rules.sides else vertices
        rows = rows.map(partial(_with_neighbour, True))
    elif layout.size:
        vertices = _declared_vertices(
            engine, layout.size, rows, bool(plan.interpretation.rules.sides)
        )
    skipped = None
    if counts.malformed:
        skipped = engine.table("skipped", parsed.map(_malformed).select("file", "row", "problem"))
    details = {"skipped_rows": counts.malformed}
    return Loaded(
        rows,
        vertices,
        from_text=True,
        undirected=layout.undirected or 0 < counts.mutual == counts.rows,
        skipped=skipped,
        details=details | ({"encoding": "utf-8 and cp1252"} if guessed else {}),
        warnings=[GUESSED_CODE_PAGE] * guessed,
    )


def _parsed(engine: Engine, plan: TextPlan, role: Role) -> tuple[Rows, RowCounts]:
    size = sum(part.content.info.size for part in plan.parts)
    is_sheet = isinstance(plan.parts[0].content, Sheet)
    parsed: Rows | None = None
    if engine.spark is None:
        parsed = _in_threads(engine, plan, size)
    elif is_sheet or not is_for_executors(engine, size):
        parsed = _on_driver(plan, None if is_sheet else _MOST_DRIVER_BYTES)
    if parsed is None:
        from mcent_spark.reading.text.parallel import parse_on_executors

        return parse_on_executors(engine, plan, role)
    counts = RowCounts()
    for batch in engine.batches(parsed):
        counts.add(batch)
    return parsed, counts


def _on_driver(plan: TextPlan, most_bytes: int | None) -> Rows | None:
    batches, size = list[pa.RecordBatch](), 0
    for pieces in _pieces(plan, _PART_BYTES[0]):
        size += sum(len(piece) for _, piece in pieces)
        if most_bytes and size > most_bytes:
            return None
        batches += _parse(pieces, plan.wanted)
    return rows_of(pa.Table.from_batches(batches, row_schema(plan.wanted)))


def _in_threads(engine: Engine, plan: TextPlan, size: int) -> Rows:
    """This thread unpacks and cuts the text, and every core parses a part of it at a time."""
    schema, cores = row_schema(plan.wanted), engine.sizing.cores
    if plan.parts[0].content.wrappers:
        size *= 4
    pieces = _pieces(plan, int(np.clip(size // cores, *_PART_BYTES)))
    tables = []
    while parts := [partial(_parse, each, plan.wanted) for each in islice(pieces, cores)]:
        tables.append(engine.table("text", ArrowRows(schema, parts, size)))
    return Chained(schema, tuple(tables)) if tables else rows_of(schema.empty_table())


def _pieces(plan: TextPlan, size: int) -> Iterator[list[tuple[Part, bytes]]]:
    held, filled = [], 0
    for part in plan.parts:
        for piece in part.rows():
            held.append((part, piece))
            filled += len(piece)
            if filled >= size:
                yield held
                held, filled = [], 0
    if held:
        yield held


def _parse(pieces: list[tuple[Part, bytes]], wanted: list[str]) -> Iterator[pa.RecordBatch]:
    for part, piece in pieces:
        yield from part.parse(piece, wanted)


def _good(batch: pa.RecordBatch) -> pa.RecordBatch:
    return batch.filter(batch["problem"].is_null())


def _malformed(batch: pa.RecordBatch) -> pa.RecordBatch:
    return batch.filter(pc.not_equal(batch["problem"], GUESSED_CODE_PAGE))


def _with_neighbour(has_one: bool, batch: pa.RecordBatch) -> pa.RecordBatch:
    return batch.filter(pc.equal(batch["dst"].is_valid(), has_one))


def _on_left(batch: pa.RecordBatch) -> pa.RecordBatch:
    return pa.RecordBatch.from_arrays([on_side(batch["id"], "src")], ["id"])


def _declared_vertices(engine: Engine, size: Size, edges: Rows, has_sides: bool) -> Rows:
    """Those of a size line. If it does not say where they start, an edge at 0 does."""
    first = size.first
    if first is None:
        at_zero = edges.map(_at_zero)
        first = 1 - engine.remember("first-vertex", lambda: len(engine.head(at_zero, 1)))
    sides = [("src", size.rows), ("dst", size.columns)] if has_sides else [(None, size.rows)]
    parts = [
        partial(_numbered, start, min(first + count, start + _VERTICES_PER_PART), end)
        for end, count in sides
        for start in range(first, first + count, _VERTICES_PER_PART)
    ]
    return ArrowRows(_IDS, parts, 12 * sum(count for _, count in sides), portable=True)


def _at_zero(batch: pa.RecordBatch) -> pa.RecordBatch:
    return batch.filter(pc.or_(pc.equal(batch["src"], "0"), pc.equal(batch["dst"], "0")))


def _numbered(start: int, stop: int, end: str | None) -> list[pa.RecordBatch]:
    ids = pa.array(np.arange(start, stop)).cast(pa.string())
    return [pa.RecordBatch.from_arrays([on_side(ids, end) if end else ids], schema=_IDS)]
