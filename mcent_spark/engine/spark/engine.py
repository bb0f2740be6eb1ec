"""The one place that cuts Spark's lineage: each step of a run is written to scratch storage.

A finished step leaves a checkpoint with what the driver learned from it. A run that opens the same
folder again skips the steps that have one.
"""

from __future__ import annotations

import base64
import functools
import itertools
import json
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from mcent_spark.engine import memory, parquet
from mcent_spark.engine.base import Engine, Saved, Value
from mcent_spark.engine.flow import Flow, Read
from mcent_spark.engine.messages import SUMMARY, Arrays, Kind, pack, unpack
from mcent_spark.engine.rows import ArrowRows, Batches, Rows, Table, conformed
from mcent_spark.engine.sizing import Sizing
from mcent_spark.engine.spark import held, small_steps
from mcent_spark.engine.spark.frames import frame_rows, spark_schema
from mcent_spark.engine.spark.plan import Planner, collect_summaries, stored_form
from mcent_spark.engine.spark.watching import watched
from mcent_spark.engine.threads import OutOfRoom, Sent, ThreadRunner
from mcent_spark.progress import Progress
from mcent_spark.storage.files import FileInfo, Storage, storage_for

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_MESSAGE_FILE_OPTIONS = {
    "compression": "none",
    "parquet.enable.dictionary": "false",
    "parquet.block.size": str(32 << 20),
}
# The driver takes a step that reads no more than this, and no more than a block's edges take.
_SMALL_BYTES = 4 << 20
_SMALL_BYTES_PER_EDGE = 16
_SMALL_FILES = 32
# If its messages outgrow this, Spark takes the step after all.
_DRIVER_BYTES = 128 << 20
_DRIVER_THREADS = 4
_COLLECTED_ROWS = 1 << 14


class SparkEngine(Engine):
    """A session, and a scratch folder that the driver and all executors share."""

    name = "spark"
    spark: SparkSession

    def __init__(
        self, spark: SparkSession, folder: str, sizing: Sizing, progress: Progress | None = None
    ) -> None:
        super().__init__(sizing, progress)
        self.spark = spark
        self.storage = storage_for(spark, folder)
        self.folder = self.storage.resolve(folder)
        self._planner = Planner(spark, self.storage.for_spark_reader, self._upload)
        self._steps, self._repeats = 0, Counter[tuple[str | None, str]]()
        self._small: dict[str, small_steps.SmallStep] = {}
        self._files: dict[str, list[FileInfo]] = {}
        self._contents: dict[str, list[bytes]] = {}
        self._first_checkpoint = f"{self.folder}/checkpoints/000001-sizing.json"
        self._resuming = self.storage.exists(self._first_checkpoint)
        if not self._resuming:  # new, or left by an interrupted release
            self.storage.remove(f"{self.folder}/checkpoints")
        # Later steps only fit earlier ones if the sizes stay, whatever the cluster is now.
        self.sizing = Sizing(**self.remember("sizing", lambda: vars(sizing)))

    def remember(self, name: str, compute: Callable[[], Value]) -> Value:
        self._steps += 1
        self._repeats[self.progress.current_stage, name] += 1
        checkpoint = f"{self.folder}/checkpoints/{self._steps:06d}-{name}.json"
        if self._resuming:
            with suppress(FileNotFoundError, ValueError):
                value = json.loads(self.storage.read(checkpoint))
                self.resumed_steps += 1
                return value
        content = json.dumps(compute())
        self.storage.write(checkpoint, content.encode())
        return json.loads(content)

    def save(self, name: str, flow: Flow, kinds: Sequence[Kind] = ()) -> Saved:
        def on_driver(path: str) -> list[Arrays]:
            sent = self._runner().messages(flow)
            if kinds:
                content, file = small_steps.stored_file(sent, kinds), f"{path}/part-0.parquet"
                with self.storage.create(file) as stream:
                    stream.write(content)
                self._contents[path] = [content]
                self._files[path] = [FileInfo(file, len(content), 0, False)]
            return _summaries(sent)

        def on_executors(path: str) -> list[Arrays]:
            if not kinds:
                return collect_summaries(self._planner.messages(flow))
            holding = None
            if least := self._least_held_bytes:
                holding = functools.partial(held.HeldWriter, path, tuple(kinds), least)
            messages = self._planner.messages(flow, holding=holding)
            writer = stored_form(messages, (*kinds, SUMMARY)).write
            writer.options(**_MESSAGE_FILE_OPTIONS).parquet(self.storage.for_spark(path))
            files = self._files[path] = parquet.parquet_files(self.storage, path)
            if len(files) > _SMALL_FILES or sum(file.size for file in files) > _SMALL_BYTES:
                return collect_summaries(self._planner.messages(Read(path, SUMMARY)))
            self._contents[path] = [self.storage.read(file.path) for file in files]
            return _summaries(list(self._read(Read(path, SUMMARY))))

        def write(path: str) -> list[str]:
            summaries = self._run(name, flow, lambda: on_driver(path), lambda: on_executors(path))
            return [base64.b64encode(pack(each)).decode() for each in summaries]

        path, packed = self._step(name, write, bool(kinds))
        summaries = [unpack(bytearray(base64.b64decode(text))) for text in packed]
        return Saved(path, tuple(kinds), summaries)

    def table(self, name: str, rows: Rows) -> Table:
        path, _ = self._step(name, lambda path: self._write(name, rows, self.storage, path), True)
        files = self._small[path].files if path in self._small else []  # the driver reads no others
        return Table(rows.schema, parquet.read_files(self.storage, path, files, rows.schema), path)

    def write(self, rows: Rows, storage: Storage, folder: str) -> Rows:
        if self._write("writing", rows, storage, folder):
            storage.create(f"{folder}/_SUCCESS").close()
        return self.read(storage, folder, rows.schema)

    def read(self, storage: Storage, folder: str, schema: pa.Schema | None = None) -> Rows:
        files = parquet.parquet_files(storage, folder)
        if self._are_small(files):
            return parquet.read_files(storage, folder, files, schema)
        return frame_rows(self._parquet_frame(storage, folder, schema))

    def frame(self, rows: Rows) -> DataFrame:
        return self._planner.frame(rows)

    def batches(self, rows: Rows) -> Batches:
        if isinstance(rows, ArrowRows) or self._is_small(rows):
            for part in self._runner().parts(rows):
                yield from conformed(part(), rows.schema)
            return
        with self._job("collecting"):
            found = self.frame(rows).toLocalIterator()
            while some := list(itertools.islice(found, _COLLECTED_ROWS)):
                yield from _as_table(some, rows.schema).to_batches()

    def head(self, rows: Rows, count: int) -> pa.Table:
        if isinstance(rows, ArrowRows) or self._is_small(rows):
            return super().head(rows, count)
        with self._job("sampling"):
            return _as_table(self.frame(rows).take(count), rows.schema)

    def release(self) -> None:
        # Removing the first checkpoint voids the others, which would vouch for deleted data.
        self.storage.remove(self._first_checkpoint)
        self.storage.remove(self.folder)

    def _remove(self, path: str) -> None:
        if path in self._paths:
            self.storage.remove(path)
        self._contents.pop(path, None)
        self._planner.forget(path)

    def _step(self, name: str, write: Callable[[str], Any], keeps: bool) -> tuple[str, Any]:
        def attempt() -> tuple[str, Any, Any]:
            # A killed driver's tasks may still be writing, so no two attempts share a folder.
            leaf = f"{self._steps:06d}-{name}-{uuid.uuid4().hex[:8]}"
            path = f"{self.folder}/{leaf}"
            learned, files = write(path), self._files.pop(path, None)
            if files is None:
                files = parquet.parquet_files(self.storage, path) if keeps else []
            if not self._are_small(files):
                self._contents.pop(path, None)
                return leaf, learned, None
            held_bytes = Counter[str]()
            # Only a Spark job holds messages, and it has asked this before.
            if keeps and vars(self).get("_least_held_bytes"):
                for file in self.storage.children(f"{path}/{held.FOLDER}"):
                    held_bytes[held.kind_of(file.name)] += file.size
            return leaf, learned, ([(file.name, file.size) for file in files], held_bytes)

        leaf, learned, small = self.remember(name, attempt)
        path = f"{self.folder}/{leaf}"
        if keeps:
            self._paths.add(path)
        if small is not None:
            files = [FileInfo(f"{path}/{name}", size, 0, False) for name, size in small[0]]
            self._small[path] = small_steps.SmallStep(files, small[1])
        return path, learned

    def _write(self, name: str, rows: Rows, storage: Storage, folder: str) -> bool:
        """Whether the driver wrote them."""

        def on_driver() -> bool:
            parquet.write_folder(self._runner(), rows, storage, folder)
            return True

        def on_executors() -> bool:
            self.frame(rows).write.mode("overwrite").parquet(storage.for_spark(folder))
            return False

        if isinstance(rows, ArrowRows) and not rows.portable:
            return on_driver()
        return self._run(name, rows, on_driver, on_executors)

    def _run(
        self,
        name: str,
        plan: Flow | Rows,
        on_driver: Callable[[], Value],
        on_executors: Callable[[], Value],
    ) -> Value:
        if self._is_small(plan):
            with suppress(OutOfRoom):
                return on_driver()
        with self._job(name):
            return on_executors()

    @contextmanager
    def _job(self, name: str) -> Iterator[None]:
        stage = self.progress.current_stage
        repeat = self._repeats[stage, name]
        step = f"{name} {repeat}" if repeat > 1 or name == "round" else name
        with watched(self.spark, ", ".join(filter(None, [stage, step])), self.progress):
            yield

    @functools.cached_property
    def _least_held_bytes(self) -> int | None:
        return held.least_held_bytes(self.spark, self.storage, self.folder, self.progress)

    @property
    def _small_bytes(self) -> int:
        return min(_SMALL_BYTES, _SMALL_BYTES_PER_EDGE * self.sizing.block_edges)

    def _are_small(self, files: Sequence[FileInfo]) -> bool:
        return len(files) <= _SMALL_FILES and sum(f.size for f in files) <= self._small_bytes

    def _is_small(self, plan: Flow | Rows) -> bool:
        return small_steps.input_bytes(plan, self._small) <= self._small_bytes

    def _runner(self) -> ThreadRunner:
        held = 0

        def admit(size: int) -> None:
            nonlocal held
            if (held := held + size) > _DRIVER_BYTES:
                raise OutOfRoom

        threads = min(memory.cores(), _DRIVER_THREADS)
        return ThreadRunner(threads, self.progress, self._read, admit)

    def _read(self, flow: Read) -> Iterator[Sent]:
        if flow.path not in self._contents:
            files = self._small[flow.path].files
            self._contents[flow.path] = [self.storage.read(file.path) for file in files]
        return small_steps.stored_messages(self._contents[flow.path], flow.kind, self.storage)

    def _upload(self, rows: ArrowRows | Table) -> DataFrame:
        if isinstance(rows, Table):
            return self._parquet_frame(self.storage, rows.path, rows.schema)
        path = f"{self.folder}/upload-{uuid.uuid4().hex[:8]}"
        parquet.write_folder(self._runner(), rows, self.storage, path)
        self._paths.add(path)
        return self._parquet_frame(self.storage, path, rows.schema)

    def _parquet_frame(self, storage: Storage, folder: str, schema: pa.Schema | None) -> DataFrame:
        reader = self.spark.read if schema is None else self.spark.read.schema(spark_schema(schema))
        return reader.parquet(storage.for_spark_reader(folder))


def _summaries(sent: Sequence[Sent]) -> list[Arrays]:
    found = sorted((each for each in sent if each.kind == SUMMARY), key=lambda each: each.sender)
    return [each.arrays for each in found]


def _as_table(rows: Sequence[Any], schema: pa.Schema) -> pa.Table:
    columns = [pa.array([row[n] for row in rows], field.type) for n, field in enumerate(schema)]
    return pa.table(columns, schema=schema)
