"""Scores from any object in which a caller of the library holds them."""

from __future__ import annotations

import functools
import numbers
import operator
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from mcent_spark.engine.rows import Rows, rows_of
from mcent_spark.errors import InputError
from mcent_spark.measures.own_scores import OwnScores, own_keys
from mcent_spark.pipeline.given_ids import is_indexed_by_id
from mcent_spark.pipeline.result import Result, answer_column, rows_for
from mcent_spark.reading.sources import is_from, is_spark_frame

if TYPE_CHECKING:
    import pandas as pd

Names = Sequence[str] | None

# A lower rank is a better one, so it would be read upside down.
_NOT_SCORES = ("id", "label", "rank")


def given_scores(scores: Any, columns: Names = None, *, with_id: bool = True) -> OwnScores:
    """The named columns, or else all that hold numbers, but for `id`, `label` and `rank`.

    Args:
        scores: a table, a result, a Series or a dict by vertex; or several of those, in a list or
            in a dict by name. Each result among several gives the one column that it goes by.
    """
    if isinstance(scores, OwnScores):
        return scores
    if isinstance(scores, Result):
        return _from_result(scores, columns, only_answer=False)
    if isinstance(scores, list | tuple) and scores and all(map(holds_scores, scores)):
        return _stacked([(None, each) for each in scores], columns)
    if isinstance(scores, Mapping) and scores and all(map(holds_scores, scores.values())):
        return _stacked([(str(name), each) for name, each in scores.items()], columns)
    if is_spark_frame(scores):
        return _from_spark(scores, columns, with_id)
    rows = scores if isinstance(scores, Rows) else rows_of(_arrow_table(scores, columns, with_id))
    numeric = [field.name for field in rows.schema if _holds_numbers(field.type)]
    names = _chosen(rows.columns, numeric, columns, with_id)
    sources = ["id", *names] if with_id else names
    fields = [("id", _id_type(rows.schema.field("id").type))] if with_id else []
    schema = pa.schema([*fields, *((key, pa.float64()) for key in own_keys(len(names)))])
    picked = rows.select_as(dict(zip(schema.names, sources, strict=True)))
    return OwnScores(picked.map(partial(_cast, schema), schema), names)


def holds_scores(value: Any) -> bool:
    is_table = is_from(value, "pandas") or is_from(value, "pyarrow") or is_spark_frame(value)
    return is_table or isinstance(value, Result | Mapping | OwnScores)


def _from_result(result: Result, columns: Names, only_answer: bool) -> OwnScores:
    answer, is_order = answer_column(result)
    if columns is None and (only_answer or not result._live().job.scores_every_vertex):
        columns = [answer]
    own = given_scores(rows_for(result), columns)
    if is_order and own.names == [answer]:
        # The first in an order is the best, and a vertex that it leaves out comes after all.
        rows, name = own.rows.map(_reciprocal), result._live().job.name
        return OwnScores(rows, [name], zero_elsewhere=frozenset(own.keys), answers=(name,))
    return replace(own, answers=(answer,) if answer in own.names else tuple(own.names))


def _reciprocal(batch: pa.RecordBatch) -> pa.Table:
    return pa.table([batch["id"], pa.array(1 / batch.column(1).to_numpy())], batch.schema.names)


def _stacked(sources: Sequence[tuple[str | None, Any]], columns: Names) -> OwnScores:
    """The rows of one source after those of another, each null in the others' columns."""
    if columns is not None:
        raise InputError("Among several tables of scores, columns picks none. Select them first.")
    parts = [
        _from_result(each, None, only_answer=True)
        if isinstance(each, Result)
        else given_scores(each)
        for _, each in sources
    ]
    names: list[str] = []
    for (title, _), part in zip(sources, parts, strict=True):
        for name in part.names:
            named = name if title is None else title if len(part.names) == 1 else f"{title}_{name}"
            names.append(_unused(named, names))
    id_types = {part.rows.schema.field("id").type for part in parts}
    if len(id_types) > 1:
        id_types = {pa.int64() if all(map(pa.types.is_integer, id_types)) else pa.string()}
    keys = own_keys(len(names))
    schema = pa.schema([("id", id_types.pop()), *((key, pa.float64()) for key in keys)])
    padded, zero_elsewhere, first = [], set(), 0
    for part in parts:
        padded.append(part.rows.map(partial(_padded, schema, first), schema))
        if part.zero_elsewhere:
            zero_elsewhere.add(keys[first])
        first += len(part.names)
    answers = tuple(names) if any(part.answers for part in parts) else ()
    rows = functools.reduce(operator.add, padded)
    return OwnScores(rows, names, True, frozenset(zero_elsewhere), answers)


def _unused(name: str, taken: Sequence[str]) -> str:
    numbered = (f"{name}_{number}" for number in range(2, len(taken) + 2))
    return next(each for each in (name, *numbered) if each not in taken)


def _padded(schema: pa.Schema, first: int, batch: pa.RecordBatch) -> pa.Table:
    columns = [pa.nulls(len(batch), field.type) for field in schema]
    columns[0] = batch["id"].cast(schema.field("id").type)
    columns[1 + first : first + batch.num_columns] = batch.columns[1:]
    return pa.table(columns, schema=schema)


def _chosen(present: list[str], numeric: list[str], columns: Names, with_id: bool) -> list[str]:
    if columns is None:
        columns = [name for name in numeric if name.lower() not in _NOT_SCORES]
    names = list(dict.fromkeys([columns] if isinstance(columns, str) else columns))
    if not names:
        raise InputError(f"The scores have no numeric column to compare, only {present}. Add one.")
    for name in ["id", *names] if with_id else names:
        if present.count(name) != 1:
            raise InputError(
                f"The scores need exactly one column {name!r}, but have {present}. "
                "Rename a column or the index, or name another column."
            )
    if text := [name for name in names if name not in numeric]:
        raise InputError(f"The score column {text[0]!r} does not hold numbers. Cast it to double.")
    return names


def _from_spark(frame: Any, columns: Names, with_id: bool) -> OwnScores:
    from pyspark.sql.types import NumericType

    from mcent_spark.engine.spark.frames import frame_rows

    present = frame.columns
    numeric = [field.name for field in frame.schema if isinstance(field.dataType, NumericType)]
    names = _chosen(present, numeric, columns, with_id)
    # Columns go by their places, so that no query holds a name of the user's.
    ids = [f"c{present.index('id')} AS id"] if with_id else []
    keyed = zip(names, own_keys(len(names)), strict=True)
    casts = [f"cast(c{present.index(name)} AS double) AS {key}" for name, key in keyed]
    numbered = frame.toDF(*(f"c{place}" for place in range(len(present))))
    return OwnScores(frame_rows(numbered.selectExpr(*ids, *casts)), names)


def _arrow_table(scores: Any, columns: Names, with_id: bool) -> pa.Table:
    if isinstance(scores, pa.Table | pa.RecordBatch):
        return scores if isinstance(scores, pa.Table) else pa.Table.from_batches([scores])
    import pandas as pd

    if isinstance(scores, Mapping):
        # A graph knows ids that no column can hold, such as tuples, by their text.
        is_plain = all(isinstance(vertex, numbers.Number) for vertex in scores)
        scores = pd.Series(list(scores.values()), list(scores if is_plain else map(str, scores)))
    if isinstance(scores, pd.Series):
        scores = scores.to_frame("score" if scores.name is None else scores.name).rename_axis("id")
    if not isinstance(scores, pd.DataFrame):
        raise InputError(
            f"Cannot take scores from this {type(scores).__name__}. Pass a pandas, Arrow or Spark "
            "table with a row for each vertex, a result, a Series or a dict by vertex."
        )
    if not len(scores):
        raise InputError("The scores have no rows. Check the input or its filter.")
    if with_id and "id" not in scores.columns and is_indexed_by_id(scores):
        scores = scores.rename_axis("id").reset_index()
    wanted = (
        None if columns is None else {"id", *([columns] if isinstance(columns, str) else columns)}
    )
    arrays = [
        _arrow_column(str(name), column)
        if wanted is None or str(name) in wanted
        else pa.nulls(len(column))
        for name, column in scores.items()
    ]
    return pa.table(arrays, [str(name) for name in scores.columns])


def _arrow_column(name: str, column: pd.Series) -> pa.Array:
    if not column.notna().any():
        raise InputError(
            f"The column {name!r} of the scores holds only missing values. Drop it, or fill it in."
        )
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError) as error:
        raise InputError(
            f"The column {name!r} of the scores has no single type ({error}). Give it one, for "
            "example with astype(float) or astype(str), or drop it."
        ) from None


def _holds_numbers(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def _id_type(kind: pa.DataType) -> pa.DataType:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if not (_holds_numbers(kind) or "string" in str(kind)) or pa.types.is_nested(kind):
        raise InputError(f"The ids of the scores are {kind} values. Give integers or strings.")
    return kind if _holds_numbers(kind) else pa.string()


def _cast(schema: pa.Schema, batch: pa.RecordBatch) -> pa.Table:
    """Integers beyond 2^53 are rounded, as any double is."""
    return pa.Table.from_batches([batch]).cast(schema, safe=False)
