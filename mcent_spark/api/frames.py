"""Tables on their way back to the caller, as Spark or pandas DataFrames."""

from __future__ import annotations

from typing import Any

from mcent_spark.engine.base import Engine
from mcent_spark.engine.rows import Rows


def caller_frame(engine: Engine, rows: Rows, spark: Any) -> Any:
    """A Spark DataFrame if the engine or the caller has a session, and otherwise a pandas one."""
    from mcent_spark.engine.spark.engine import SparkEngine
    from mcent_spark.engine.spark.frames import table_frame

    if isinstance(engine, SparkEngine):
        return engine.frame(rows)
    table = engine.collect(rows)
    return table.to_pandas() if spark is None else table_frame(spark, table)
