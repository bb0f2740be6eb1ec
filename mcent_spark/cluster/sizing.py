"""The sizes of work that suit a Spark session's executors."""

from __future__ import annotations

import re
from collections.abc import Callable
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
# What to plan for where executors may be added without limit. Small work takes fewer tasks.
_UNBOUNDED_CORES = 256
_NO_REAL_CEILING = 10_000
_PYTHON_MEMORY = "spark.executor.pyspark.memory"
_OVERHEAD = "spark.executor.memoryOverhead"
_DATABRICKS = "spark.databricks.clusterUsageTags"

Setting = Callable[[str], str | None]


def choose_sizing(spark: SparkSession, block_edges: int | None = None) -> Sizing:
    if not has_jvm(spark):
        return sizing_for(_CONNECT_WORKER_BYTES, _CONNECT_CORES, block_edges)
    context = spark.sparkContext
    setting, cores = context.getConf().get, context.defaultParallelism
    local = str(context.master).startswith("local")
    slots = cores if local else int(setting("spark.executor.cores") or 4)
    slots = max(1, slots // int(float(setting("spark.task.cpus") or 1) or 1))
    if not local:
        cores = max(cores, _planned_cores(setting, slots, cores))
    if python_memory := setting(_PYTHON_MEMORY):
        room, name = _bytes(python_memory) // slots - _MAPPED_BYTES, _PYTHON_MEMORY
    elif local:
        left = machine_bytes() - _bytes(setting("spark.driver.memory") or "1g")
        room, name = left // (2 * slots), ""
    else:
        # Without a budget of their own, Python workers live in the container's overhead.
        heap = _bytes(setting("spark.executor.memory") or "1g")
        factor = float(setting("spark.executor.memoryOverheadFactor") or 0.1)
        overhead = setting(_OVERHEAD)
        room, name = (_bytes(overhead) if overhead else int(heap * factor)) // slots, _OVERHEAD
    return sizing_for(room, cores, block_edges, name)


def _planned_cores(setting: Setting, slots: int, present: int) -> int:
    """The cores that the application may come to have. Sizes stay for the whole run."""
    if most_workers := setting(f"{_DATABRICKS}.clusterMaxWorkers"):
        workers = max(1, int(setting(f"{_DATABRICKS}.clusterWorkers") or 1))
        return int(most_workers) * max(1, present // workers)
    if (setting("spark.dynamicAllocation.enabled") or "").lower() != "true":
        return int(setting("spark.executor.instances") or 0) * slots
    # Platforms fill in ceilings of thousands that no queue would grant.
    most = int(setting("spark.dynamicAllocation.maxExecutors") or _NO_REAL_CEILING)
    return most * slots if most < _NO_REAL_CEILING else _UNBOUNDED_CORES


def _bytes(size: str) -> int:
    """A Spark memory setting, which is in MiB unless it has a unit."""
    match = re.fullmatch(r"(\d+)\s*([bkmgtp]?)i?b?", size.strip().lower())
    if not match:
        raise InputError(f"Cannot read the Spark memory setting {size!r}. Write it like 4g.")
    return int(match[1]) << (10 * "bkmgtp".index(match[2] or "m"))
