"""The one place that cuts lineage: each step of a run is written to scratch storage.

A finished step leaves a receipt with what the driver learned from it. A run that opens the same
folder again takes the same steps in the same order, and skips those that have a receipt. So every
algorithm resumes after a crash, provided that all its Spark actions go through this class.
"""

from __future__ import annotations

import base64
import json
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from mcent_spark.engine.flow import Flow, Read, RowHandler, Shuffle
from mcent_spark.engine.messages import SUMMARY, Arrays, concatenate, pack, unpack
from mcent_spark.engine.sizing import Sizing
from mcent_spark.engine.spark import plan as spark_plan
from mcent_spark.progress import Progress
from mcent_spark.storage.files import storage_for

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

Value = TypeVar("Value")

_MESSAGE_FILE_OPTIONS = {
    "compression": "none",
    "parquet.enable.dictionary": "false",
    "parquet.block.size": str(32 << 20),
}


@dataclass(frozen=True)
class Saved:
    """The messages of a finished step. `saved["kind"]` is the flow of one kind."""

    path: str
    location: str
    kinds: tuple[str, ...]
    summaries: list[Arrays]

    def __getitem__(self, kind: str) -> Read:
        if kind not in self.kinds:
            raise KeyError(kind)
        return Read(self.location, kind)

    @cached_property
    def summary(self) -> Arrays:
        """All summaries as one, in order of sender."""
        return concatenate(self.summaries)

    def total(self, name: str) -> int:
        return int(self.summary[name].sum()) if name in self.summary else 0


@dataclass(frozen=True)
class Table:
    """The rows of a finished step."""

    path: str
    read: Callable[[], DataFrame]

    @cached_property
    def frame(self) -> DataFrame:
        return self.read()


class Engine:
    """A session, a scratch folder that the driver and all executors share, and sizes of work."""

    def __init__(
        self, spark: SparkSession, folder: str, sizing: Sizing, progress: Progress | None = None
    ) -> None:
        self.spark = spark
        self.storage = storage_for(spark, folder)
        self.folder = self.storage.resolve(folder)
        self.progress = progress or Progress()
        self.resumed_steps = 0
        self._steps = 0
        self._paths: set[str] = set()
        first_receipt = f"{self.folder}/receipts/000001-sizing.json"
        if not self.storage.exists(first_receipt):  # new, or left by an interrupted release
            self.storage.remove(f"{self.folder}/receipts")
        self._first_receipt = first_receipt
        # Later steps only fit earlier ones if the sizes stay, whatever the cluster is now.
        self.sizing = Sizing(**self.remember("sizing", lambda: vars(sizing)))

    def remember(self, name: str, compute: Callable[[], Value]) -> Value:
        """Run a step whose result is small, and return that as JSON gives it back."""
        self._steps += 1
        receipt = f"{self.folder}/receipts/{self._steps:06d}-{name}.json"
        try:
            value = json.loads(self.storage.read(receipt))
        except (FileNotFoundError, ValueError):
            content = json.dumps(compute())
            self.storage.write(receipt, content.encode())
            return json.loads(content)
        self.resumed_steps += 1
        return value

    def save(self, name: str, flow: Flow, kinds: Sequence[str] = ()) -> Saved:
        """Run a flow, keep its messages of the given kinds, and bring its notes to the driver."""

        def write(path: str) -> list[str]:
            rows = spark_plan.message_rows(self.spark, flow)
            if kinds:
                stored = spark_plan.stored_form(rows, (*kinds, SUMMARY))
                stored.write.options(**_MESSAGE_FILE_OPTIONS).parquet(self.storage.for_spark(path))
                written = Read(self.storage.for_spark_reader(path), SUMMARY)
                rows = spark_plan.message_rows(self.spark, written)
            return [base64.b64encode(pack(n)).decode() for n in spark_plan.collect_notes(rows)]

        path, packed = self._step(name, write)
        notes = [unpack(bytearray(base64.b64decode(text))) for text in packed]
        return Saved(path, self.storage.for_spark_reader(path), tuple(kinds), notes)

    def table(self, name: str, build: Callable[[], DataFrame]) -> Table:
        """Write a DataFrame once. `build` is not called if the step is already done."""
        from pyspark.sql.types import StructType

        def write(path: str) -> str:
            frame = build()
            frame.write.parquet(self.storage.for_spark(path))
            return frame.schema.json()

        path, schema = self._step(name, write)
        location = self.storage.for_spark_reader(path)
        fields = StructType.fromJson(json.loads(schema))
        return Table(path, lambda: self.spark.read.schema(fields).parquet(location))

    def rows(
        self, flow: Flow, handler: RowHandler, tasks: int, schema: str, streamed: str | None = None
    ) -> DataFrame:
        """Like `Flow.join`, for a handler that yields Arrow batches of ordinary rows."""
        return spark_plan.plain_rows(self.spark, Shuffle(flow, tasks, streamed), handler, schema)

    def free(self, *steps: Saved | Table) -> None:
        """Delete the data of steps that no later step reads. Their receipts stay."""
        for step in steps:
            self._remove(step.path)

    def keep_only(self, *steps: Saved | Table) -> None:
        for path in self._paths - {step.path for step in steps}:
            self._remove(path)

    def release(self) -> None:
        # Removing the first receipt voids the others, which would vouch for deleted data.
        self.storage.remove(self._first_receipt)
        self.storage.remove(self.folder)

    def _remove(self, path: str) -> None:
        self.storage.remove(path)
        self._paths.discard(path)

    def _step(self, name: str, write: Callable[[str], Any]) -> tuple[str, Any]:
        def attempt() -> tuple[str, Any]:
            # A killed driver's tasks may still be writing, so no two attempts share a folder.
            leaf = f"{self._steps:06d}-{name}-{uuid.uuid4().hex[:8]}"
            return leaf, write(f"{self.folder}/{leaf}")

        leaf, learned = self.remember(name, attempt)
        path = f"{self.folder}/{leaf}"
        self._paths.add(path)
        return path, learned
