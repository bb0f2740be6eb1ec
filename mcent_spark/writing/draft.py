"""The files of a result, before they are published."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mcent_spark.storage.files import Storage

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


class Draft:
    def __init__(self, storage: Storage, folder: str) -> None:
        self.storage, self.folder = storage, folder
        self.frames: dict[str, DataFrame] = {}

    def path(self, name: str) -> str:
        return f"{self.folder}/{name}"

    def write_text(self, name: str, text: str) -> None:
        """`name` may include a folder."""
        self.storage.write(self.path(name), text.encode(errors="backslashreplace"))

    def write_frame(self, name: str, frame: DataFrame) -> DataFrame:
        """Write a folder of Parquet files, and return it as read back."""
        frame.write.parquet(self.storage.for_spark(self.path(name)))
        reader = frame.sparkSession.read.schema(frame.schema)
        self.frames[name] = reader.parquet(self.storage.for_spark_reader(self.path(name)))
        return self.frames[name]
