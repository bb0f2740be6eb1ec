"""The sizes of work that suit a Spark session's executors."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from mcent_spark.engine.sizing import Sizing, machine_bytes, sizing_for
from mcent_spark.errors import InputError
from mcent_spark.storage.files import has_jvm

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_CONNECT_WORKER_BYTES = 1 << 30
_CONNECT_CORES = 16
# spark.executor.pyspark.memory limits addresses, of which the libraries map this many more.
_MAPPED_BYTES = 400 << 20


def choose_sizing(spark: SparkSession, block_edges: int | None = None) -> Sizing:
    cores = spark.sparkContext.defaultParallelism if has_jvm(spark) else _CONNECT_CORES
    return sizing_for(_worker_bytes(spark), cores, block_edges)


def _worker_bytes(spark: SparkSession) -> int:
    """The memory that one Python worker can count on."""
    if not has_jvm(spark):
        return _CONNECT_WORKER_BYTES
    context = spark.sparkContext
    setting = context.getConf().get
    local = str(context.master).startswith("local")
    slots = context.defaultParallelism if local else int(setting("spark.executor.cores") or 4)
    slots = max(1, slots // int(float(setting("spark.task.cpus") or 1) or 1))
    if python_memory := setting("spark.executor.pyspark.memory"):
        return _bytes(python_memory) // slots - _MAPPED_BYTES
    if local:
        return (machine_bytes() - _bytes(setting("spark.driver.memory") or "1g")) // (2 * slots)
    # Without a budget of their own, Python workers live in the container's overhead.
    heap = _bytes(setting("spark.executor.memory") or "1g")
    factor = float(setting("spark.executor.memoryOverheadFactor") or 0.1)
    overhead = setting("spark.executor.memoryOverhead")
    return (_bytes(overhead) if overhead else int(heap * factor)) // slots


def _bytes(size: str) -> int:
    """A Spark memory setting, which is in MiB unless it has a unit."""
    match = re.fullmatch(r"(\d+)\s*([bkmgtp]?)i?b?", size.strip().lower())
    if not match:
        raise InputError(f"Cannot read the Spark memory setting {size!r}. Write it like 4g.")
    return int(match[1]) << (10 * "bkmgtp".index(match[2] or "m"))
