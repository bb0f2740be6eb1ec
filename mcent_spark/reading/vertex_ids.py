"""Match the ids of added vertices to the graph's in spelling and in type, and join their lists."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from mcent_spark.engine.rows import Rows, type_name
from mcent_spark.errors import InputError
from mcent_spark.graph.ids import is_spelling_of
from mcent_spark.reading.arrays import mask, matches
from mcent_spark.reading.evidence.judging import id_warnings, whole_spellings
from mcent_spark.reading.ids import ENDS, EndRules
from mcent_spark.reading.prepared import Loaded

if TYPE_CHECKING:
    from mcent_spark.engine.base import Engine

_SAMPLE_ROWS = 2000


def spelled_like(engine: Engine, vertices: Loaded, edges: Loaded) -> Loaded:
    """`7.0` is `7` beside edges of whole numbers. Other near twins of their ids get a warning."""
    if edges.sides or not vertices.from_text:
        return vertices
    ends = _sample(engine, edges.rows.select(*ENDS)) if edges.from_text else []
    is_whole = edges.rows.schema.field("src").type != pa.string()
    is_whole |= whole_spellings(pa.array(ends, pa.string())) == (True, False)
    rows, rules = vertices.rows, EndRules(is_whole, edges.unpadded)
    if rules != EndRules():  # kept, so that the plain job needs no Python once the input is read
        rows = engine.table("respelled", rows.map(partial(_respelled, rules)))
    own = _sample(engine, rows.select("id")) if ends else []
    doubts = set(id_warnings(ends + own)) - {*id_warnings(ends), *id_warnings(own)}
    return replace(vertices, rows=rows, warnings=sorted(doubts))


def _sample(engine: Engine, rows: Rows) -> list[str]:
    def texts() -> list[str]:
        columns = engine.head(rows, _SAMPLE_ROWS).columns
        return [str(each) for column in columns for each in column.drop_null().unique().to_pylist()]

    return engine.remember("sample-ids", texts)


def _respelled(rules: EndRules, batch: pa.RecordBatch) -> pa.RecordBatch:
    named = zip(batch.schema.names, batch.columns, strict=True)
    columns = [rules.ids(column, "src") if name == "id" else column for name, column in named]
    return pa.RecordBatch.from_arrays(columns, schema=batch.schema)


def typed_like(engine: Engine, vertices: Loaded, edges: Loaded, source: str) -> Rows:
    """Ids from text have no type of their own, so they take that of the other input."""
    rows, kind = vertices.rows, edges.rows.schema.field("src").type
    if edges.sides:
        fits, wanted = partial(matches, pattern="[LR](:.*|[0-9]+)"), "spelled like L7, R7 or L:Ann"
        rows = _with_id_type(rows, pa.string())
    elif vertices.from_text and kind != pa.string():
        fits, wanted = partial(is_spelling_of, kind), f"a {type_name(kind)}"
    else:
        return _with_id_type(rows, pa.string()) if edges.from_text else rows
    unfit = rows.select("id").map(partial(_unfit, fits))
    for found in engine.remember(
        "check-vertex-ids", lambda: engine.head(unfit, 1)["id"].to_pylist()
    ):
        raise InputError(
            f"The vertex {found!r} in {source} is not {wanted}, as the ids of the edges are. "
            + (
                "Give each id the letter of its side."
                if edges.sides
                else "Correct it, or make the edges' ids strings."
            )
        )
    return _with_id_type(rows, kind)


def _unfit(fits: Any, batch: pa.RecordBatch) -> pa.RecordBatch:
    return batch.filter(pa.array(~mask(fits(batch["id"]))))


def _with_id_type(rows: Rows, kind: pa.DataType) -> Rows:
    schema = rows.schema.set(rows.columns.index("id"), pa.field("id", kind))
    return rows if schema == rows.schema else rows.map(partial(_filled, schema, 0), schema)


def both_listings(own: Rows, added: Rows) -> Rows:
    """The graph's own vertices, and the added ones, whose values prevail."""
    kinds = {rows.schema.field("id").type for rows in (own, added)}
    if len(kinds) > 1 and pa.string() in kinds:
        raise InputError(
            "The graph and the added vertices have ids of different types, strings and numbers. "
            "Cast one to the type of the other."
        )
    fields = {field.name: field.type for rows in (own, added) for field in rows.schema}
    if len(kinds) > 1:
        fields["id"] = pa.decimal128(38, 0) if any(map(pa.types.is_decimal, kinds)) else pa.int64()
    schema = pa.schema([*fields.items(), ("priority", pa.int8())])
    return own.map(partial(_filled, schema, 0), schema) + added.map(
        partial(_filled, schema, 1), schema
    )


def _filled(schema: pa.Schema, priority: int, batch: pa.RecordBatch) -> pa.RecordBatch:
    columns = {"priority": pa.repeat(priority, len(batch))}
    columns |= zip(batch.schema.names, batch.columns, strict=True)
    arrays = [columns.get(field.name, pa.nulls(len(batch))).cast(field.type) for field in schema]
    return pa.RecordBatch.from_arrays(arrays, schema=schema)
