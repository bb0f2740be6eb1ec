"""Take the wanted columns from a Spark DataFrame."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pyarrow as pa
from pyspark.sql import functions as F
from pyspark.sql import types as T

from mcent_spark.errors import InputError
from mcent_spark.graph.weights import with_weight_name
from mcent_spark.reading.columns import NUMBER_COLUMNS, Columns
from mcent_spark.reading.numbers import decimal_mark, parse_numbers

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_SAMPLE_ROWS = 2000


def text_numbers(frame: DataFrame, columns: Columns) -> DataFrame | None:
    """The weights or positions, if they are text."""
    for name, index in columns.items():
        if name in NUMBER_COLUMNS and isinstance(frame.schema[index].dataType, T.StringType):
            return select_columns(frame, {"label": index}).where(F.col("label").isNotNull())
    return None


def sampled_mark(texts: DataFrame) -> str | None:
    return decimal_mark(row[0] for row in texts.take(_SAMPLE_ROWS))


def select_columns(frame: DataFrame, columns: Columns, decimal: str | None = None) -> DataFrame:
    """Ids stay as they are. A weight or position that is no number becomes null."""
    # Going by place spares the quoting of names with dots or backticks, and allows twins.
    numbered = frame.toDF(*(f"c{index}" for index in range(len(frame.columns))))
    selected, spelled = [], None
    for name, index in columns.items():
        column, field = F.col(f"c{index}"), frame.schema[index]
        if name == "label":
            column = column.cast("string")
        elif name in NUMBER_COLUMNS and isinstance(field.dataType, T.StringType):
            spelled = name
        elif name in NUMBER_COLUMNS:
            if not isinstance(field.dataType, T.NumericType | T.NullType):
                raise InputError(
                    f"The {name} column {field.name!r} holds {field.dataType.simpleString()}, "
                    f"not numbers. Give --{name} a numeric column."
                )
            column = column.cast("double")
        selected.append(column.alias(name))
    chosen = numbered.select(*selected)
    if spelled:
        chosen = _with_numbers(chosen, spelled, decimal)
    return (
        with_weight_name(chosen, frame.columns[columns["weight"]])
        if "weight" in columns
        else chosen
    )


def _with_numbers(frame: DataFrame, name: str, decimal: str | None) -> DataFrame:
    def parse(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            columns = dict(zip(batch.schema.names, batch.columns, strict=True))
            yield pa.RecordBatch.from_pydict({**columns, name: parse_numbers(batch[name], decimal)})

    schema = T.StructType(
        [
            T.StructField(field.name, T.DoubleType() if field.name == name else field.dataType)
            for field in frame.schema
        ]
    )
    return frame.mapInArrow(parse, schema)
