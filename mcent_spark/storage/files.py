"""Choose the storage of a path. Each path has its own, so a run may mix file systems."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING

from mcent_spark.errors import InputError
from mcent_spark.storage.arrow import ArrowStorage
from mcent_spark.storage.base import FileInfo, Storage
from mcent_spark.storage.hadoop import HadoopStorage
from mcent_spark.storage.local import LocalStorage

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

__all__ = [
    "FileInfo",
    "LocalStorage",
    "Storage",
    "has_jvm",
    "is_remote",
    "on_databricks",
    "storage_for",
]

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")
_VOLUME = re.compile(r"(dbfs:/*)?/Volumes/")


def is_remote(path: str) -> bool:
    return bool(_SCHEME.match(path)) and not path.startswith("file:")


def has_jvm(spark: SparkSession) -> bool:
    """False over Spark Connect, where there is no `sparkContext` and no `_jvm`."""
    return ".connect." not in type(spark).__module__


def on_databricks() -> bool:
    return "DATABRICKS_RUNTIME_VERSION" in os.environ


def storage_for(spark: SparkSession | None, path: str) -> Storage:
    """The storage on which `spark` finds `path`. Without a session, a bare path is local."""
    if path.startswith("file:") or (spark is None and not is_remote(path)):
        return LocalStorage()
    if _VOLUME.match(path) and on_databricks():
        return LocalStorage(scheme="")  # Python and Spark reach a volume by the same bare path
    if spark is not None and has_jvm(spark):
        hadoop = HadoopStorage(spark, path)
        return LocalStorage() if hadoop.scheme == "file" else hadoop
    if path.startswith("dbfs:"):
        raise InputError(
            f"{path} cannot be reached from here. Run in the Databricks workspace, and use a "
            "volume, such as /Volumes/main/default/influence."
        )
    # A Connect server resolves a bare path itself.
    return ArrowStorage(path) if is_remote(path) else LocalStorage(scheme="")
