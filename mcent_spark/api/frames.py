"""Scores on their way in from the caller, and small tables on their way back."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from mcent_spark.api.result import Result
from mcent_spark.errors import InputError
from mcent_spark.reading.objects import active_session, is_spark_frame
from mcent_spark.writing.tables import Rows

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


def spark_frame(scores: Any, spark: SparkSession | None = None) -> DataFrame:
    if isinstance(scores, Result):
        return scores.scores
    if isinstance(scores, pd.DataFrame) and len(scores):
        return _from_pandas(scores, spark)
    if not is_spark_frame(scores):
        raise InputError(
            f"Cannot take scores from this {type(scores).__name__}. Pass a Spark or pandas "
            "DataFrame with a row for each vertex."
        )
    return scores


def _from_pandas(scores: pd.DataFrame, spark: SparkSession | None) -> DataFrame:
    present = scores.notna()
    if empty := [str(name) for name, has_value in present.any().items() if not has_value]:
        raise InputError(
            f"The column {empty[0]!r} of the scores holds only missing values. "
            "Drop it, or fill it in."
        )
    spark = spark or active_session()
    # Plain rows are read alike whatever the versions and the session's Arrow settings.
    rows = scores.astype(object).where(present, None).to_numpy().tolist()
    try:
        return spark.createDataFrame(rows, [str(name) for name in scores.columns])
    except TypeError as error:
        raise InputError(
            "Spark cannot find a type for a column of the scores. Give each column one plain "
            f"type, for example with astype(float), or drop it. Spark says: {error}"
        ) from None


def as_pandas(table: Rows) -> pd.DataFrame:
    return pd.DataFrame(table.rows, columns=table.columns)
