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
        spark = spark or active_session()
        # Plain rows are read alike whatever the versions and the session's Arrow settings.
        rows = scores.astype(object).where(scores.notna(), None).to_numpy().tolist()
        return spark.createDataFrame(rows, [str(name) for name in scores.columns])
    if not is_spark_frame(scores):
        raise InputError(
            f"Cannot take scores from this {type(scores).__name__}. Pass a Spark or pandas "
            "DataFrame with a row for each vertex."
        )
    return scores


def as_pandas(table: Rows) -> pd.DataFrame:
    return pd.DataFrame(table.rows, columns=table.columns)
