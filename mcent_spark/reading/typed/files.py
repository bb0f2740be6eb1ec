"""Parquet and ORC. pyarrow reads the footers and a sample, and the rows too unless they are many
and there is a Spark to read them.
"""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from mcent_spark.engine.rows import ArrowRows, Chained, Rows
from mcent_spark.reading.arrays import in_one_piece
from mcent_spark.reading.columns import UNNAMED_INDEX, Columns, places_like
from mcent_spark.reading.content import damaged
from mcent_spark.reading.evidence.parts import check_one_table
from mcent_spark.reading.evidence.profile import SAMPLE_ROWS, Profile, Reach, thinned
from mcent_spark.reading.ids import is_bytes, is_list, is_text, plain, plain_type, spelled
from mcent_spark.reading.locating import Files, reading_errors
from mcent_spark.reading.prepared import damage_as_input_error, is_for_executors
from mcent_spark.reading.typed.table import Conversion, TypedTable
from mcent_spark.storage.files import LocalStorage, has_jvm

if TYPE_CHECKING:
    from mcent_spark.engine.base import Engine
    from mcent_spark.storage.files import FileInfo, Storage

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_BATCH_ROWS = 1 << 18
_PART_ROWS = (1 << 16, 1 << 22)
_SAMPLED_GROUPS = 8
# How much is decoded for a sample, on a local disk and elsewhere.
_SAMPLE_CELLS, _REMOTE_SAMPLE_CELLS = 4 << 20, 1 << 19
_FOOTERS_AT_ONCE = 16
# Spark finds the other parts of a large folder like these, or says that they differ.
_SAMPLED_FOOTERS = 32


@dataclass(frozen=True)
class ColumnFile:
    """
    Attributes:
        schema: the stored columns, then a pandas index that is stored as a range, then partitions.
        groups: the rows in each row group or stripe. For ORC these are estimates.
        partitions: the values that the names of its folders give.
        counted: the start and step of that index.
    """

    storage: Storage
    info: FileInfo
    kind: str
    schema: pa.Schema
    groups: list[int]
    partitions: dict[str, str | None]
    counted: dict[str, tuple[int, int]]

    @classmethod
    def opened(cls, files: Files, info: FileInfo, kind: str) -> ColumnFile:
        with _reader(files.storage, info.path, kind) as reader:
            if kind == "orc":
                schema, count = reader.schema, reader.nstripes
                groups = [-(-reader.nrows // count) for _ in range(count)]
            else:
                schema, footer = reader.schema_arrow, reader.metadata
                groups = [footer.row_group(n).num_rows for n in range(footer.num_row_groups)]
        counted = _range_index(schema)
        partitions = {k: v for k, v in partitions_of(files, info).items() if k not in schema.names}
        added = [(name, pa.int64()) for name in counted] + [(k, pa.string()) for k in partitions]
        schema = pa.schema([*((field.name, field.type) for field in schema), *added])
        return cls(files.storage, info, kind, schema, groups, partitions, counted)

    def batches(
        self, groups: Sequence[int], columns: Columns, rows: int
    ) -> Iterator[pa.RecordBatch]:
        """`groups` follow one another. The columns get the names that are the keys of `columns`."""
        names = {wanted: self.schema.names[place] for wanted, place in columns.items()}
        stored = [n for n in names.values() if n not in self.partitions and n not in self.counted]
        stored, row = stored or self.schema.names[:1], sum(self.groups[: groups[0]])
        with _reader(self.storage, self.info.path, self.kind) as reader:
            if self.kind == "orc":
                batches = (reader.read_stripe(group, stored) for group in groups)
            else:
                batches = reader.iter_batches(rows, groups, stored, use_threads=False)
            for batch in batches:
                arrays = [self._column(batch, name, row) for name in names.values()]
                yield pa.RecordBatch.from_arrays(arrays, list(names))
                row += len(batch)

    def _column(self, batch: pa.RecordBatch, name: str, row: int) -> pa.Array:
        if name in self.partitions:
            return pa.repeat(pa.scalar(self.partitions[name], pa.string()), len(batch))
        if name in self.counted:
            start, step = self.counted[name]
            return pa.array(start + step * np.arange(row, row + len(batch)))
        return batch[name]


class ColumnFiles(TypedTable):
    def __init__(self, files: Files, kind: str, has_spark: bool) -> None:
        self.where, self._files, self._kind = files.source, files, kind
        self._infos = [part for part in files.parts if part.size]
        self._parts = self._opened(
            _spread(self._infos, _SAMPLED_FOOTERS) if has_spark else self._infos
        )
        if len({tuple(part.schema) for part in self._parts}) > 1:
            self._open_all()
        self._first = next((part for part in self._parts if sum(part.groups)), self._parts[0])
        self.names = self._first.schema.names
        self.untyped = frozenset(map(self.names.index, self._first.partitions))

    def check_one_table(self) -> None:
        def profile_of(index: int) -> Profile:
            part = self._parts[index]
            places = range(min(2, len(part.schema)))
            arrays = _sampled([(part, 0, list(places))] if part.groups else [], len(places), 2000)
            return Profile.of(part.info.path, part.schema.names, arrays, "top")

        check_one_table([part.info.path for part in self._parts], profile_of)

    def sample(self, places: Sequence[int]) -> tuple[list[pa.Array], Reach]:
        alike = [part for part in self._parts if set(self.names) <= set(part.schema.names)]
        groups = [(part, n) for part in alike for n, rows in enumerate(part.groups) if rows]
        total = sum(part.groups[n] for part, n in groups)
        cells = (
            _SAMPLE_CELLS if isinstance(self._files.storage, LocalStorage) else _REMOTE_SAMPLE_CELLS
        )
        budget = max(1000, cells // max(1, len(places)))
        is_small = total <= min(budget, SAMPLE_ROWS) and len(groups) <= 8 * _SAMPLED_GROUPS
        chosen = (
            groups
            if is_small
            else _spread(groups, _SAMPLED_GROUPS if self._kind == "parquet" else 2)
        )
        rows = budget if total <= budget else budget // len(chosen)
        wanted = [
            (p, n, [p.schema.names.index(self.names[at]) for at in places]) for p, n in chosen
        ]
        arrays = _sampled(wanted, len(places), rows)
        reach: Reach = "spread" if len(chosen) > 1 or total <= budget else "top"
        if is_small and len(alike) == len(self._infos):
            reach = "all"
        return [thinned(each) for each in arrays], reach

    def types(self, columns: Columns) -> dict[str, set[pa.DataType]]:
        found = defaultdict(set)
        for part in self._filled():
            for name, place in self._places(part, columns).items():
                found[name].add(part.schema.types[place])
        return {name: found[name] or {self._first.schema.types[at]} for name, at in columns.items()}

    def rows(self, engine: Engine, columns: Columns, conversion: Conversion) -> Rows:
        size = sum(info.size for info in self._infos)
        # Where the executors are this machine, pyarrow in their tasks is quicker than the JVM.
        is_portable = isinstance(self._files.storage, LocalStorage) and _is_one_machine(engine)
        is_for_spark = is_for_executors(engine, size) and not is_portable
        if is_for_spark and (rows := self._by_spark(engine, columns, conversion)):
            return rows
        self._open_all()
        total = sum(sum(part.groups) for part in self._parts)
        most = int(np.clip(total // (2 * engine.sizing.cores), *_PART_ROWS))
        tasks: list[list[Any]] = []
        filled = most
        for part in self._filled():
            for group, count in enumerate(part.groups):
                if filled >= most:
                    tasks.append([])
                    filled = 0
                if not tasks[-1] or tasks[-1][-1][0] is not part:
                    tasks[-1].append((part, [], self._places(part, columns)))
                tasks[-1][-1][1].append(group)
                filled += count
        parts = [partial(_read, task, conversion) for task in tasks]
        return ArrowRows(conversion.schema, parts, max(size, 8 * len(columns) * total), is_portable)

    def _by_spark(self, engine: Engine, columns: Columns, conversion: Conversion) -> Rows | None:
        """None if Spark cannot read them. It is told of no column that is not wanted."""
        from pyspark.sql import functions as F

        from mcent_spark.engine.spark.frames import spark_schema
        from mcent_spark.reading.typed.frames import converted

        files, groups = self._files, defaultdict(list)
        for part in self._filled():
            fields = [part.schema.field(at) for at in self._places(part, columns).values()]
            types = [_spark_type(field.type) for field in fields]
            is_counted = any(field.name in part.counted for field in fields)
            if None in types or is_counted or len(fields) < len(columns):
                return None
            groups[tuple(zip([field.name for field in fields], types, strict=True))].append(
                part.info
            )
        if not groups or any(info.name.startswith(("_", ".")) for info in self._infos):
            return None
        members, locate = [], files.storage.for_spark_reader
        for stored, infos in groups.items():
            assert engine.spark is not None
            reader = engine.spark.read.format(self._kind).schema(spark_schema(pa.schema(stored)))
            reader = reader.options(ignoreCorruptFiles=False, ignoreMissingFiles=False)
            paths = [locate(info.path) for info in (self._infos if len(groups) == 1 else infos)]
            if files.folder and files.whole and len(groups) == 1:
                paths = [locate(files.folder)]
            elif self.untyped & set(columns.values()):
                base = infos[0].path.partition("=")[0].rpartition("/")[0]
                reader = reader.option("basePath", files.storage.for_spark(base))
            else:
                reader = reader.option("recursiveFileLookup", True)
            with damage_as_input_error(files.source):
                frame = reader.load(paths)
                quoted = (F.col("`" + name.replace("`", "``") + "`") for name, _ in stored)
                members.append(converted(frame.select(*quoted).toDF(*columns), conversion))
        return members[0] if len(members) == 1 else Chained(conversion.schema, tuple(members))

    def _filled(self) -> list[ColumnFile]:
        return [part for part in self._parts if sum(part.groups)]

    def _places(self, part: ColumnFile, columns: Columns) -> Columns:
        return places_like(part.schema.names, self.names, columns, part.info.path)

    def _open_all(self) -> None:
        if len(self._parts) < len(self._infos):
            self._parts = self._opened(self._infos)

    def _opened(self, infos: Sequence[FileInfo]) -> list[ColumnFile]:
        opened = partial(ColumnFile.opened, self._files, kind=self._kind)
        if len(infos) == 1:
            return [opened(infos[0])]
        with ThreadPoolExecutor(_FOOTERS_AT_ONCE) as pool:
            return list(pool.map(opened, infos))


def partitions_of(files: Files, part: FileInfo) -> dict[str, str | None]:
    """The values in the names of folders such as `day=mon`."""
    folders = part.path.removeprefix(files.folder or "").split("/")[:-1]
    pairs = (map(unquote, name.split("=", 1)) for name in folders if "=" in name)
    return {name: None if value == _NULL_PARTITION else value for name, value in pairs}


def _is_one_machine(engine: Engine) -> bool:
    spark = engine.spark
    return bool(
        spark and has_jvm(spark) and re.fullmatch(r"local(\[.*)?", spark.sparkContext.master or "")
    )


@contextmanager
def _reader(storage: Storage, path: str, kind: str) -> Iterator[Any]:
    with reading_errors(path):
        is_local = isinstance(storage, LocalStorage)
        stream = pa.OSFile(storage.resolve(path)) if is_local else storage.open(path)
    with stream:
        try:
            if kind == "orc":
                from pyarrow.orc import ORCFile

                yield ORCFile(stream)
            else:
                from pyarrow.parquet import ParquetFile

                yield ParquetFile(stream, buffer_size=1 << 18, pre_buffer=False)
        except (pa.ArrowInvalid, OSError) as error:
            if isinstance(error, OSError) and (error.errno or not is_local):
                raise
            raise damaged(path, str(error).strip().partition("\n")[0][:200]) from None


def _read(
    task: list[tuple[ColumnFile, list[int], Columns]], conversion: Conversion
) -> Iterator[pa.RecordBatch]:
    for part, groups, columns in task:
        for batch in part.batches(groups, columns, _BATCH_ROWS):
            if "label" in conversion.schema.names and "label" not in columns:
                arrays, names = [*batch.columns, pa.nulls(len(batch))], [*columns, "label"]
                batch = pa.RecordBatch.from_arrays(arrays, names)
            yield conversion(batch)


def _sampled(
    groups: list[tuple[ColumnFile, int, list[int]]], width: int, rows: int
) -> list[pa.Array]:
    """The first `rows` of each group. Parts that disagree on a type give text."""
    pieces: list[list[pa.Array]] = [[] for _ in range(width)]
    for part, group, places in groups:
        columns = {str(number): place for number, place in enumerate(places)}
        for batch in list(islice(part.batches([group], columns, rows), 1)):
            for column, values in zip(pieces, batch.slice(0, rows).columns, strict=True):
                column.append(plain(values))
    for column in pieces:
        if len({values.type for values in column}) > 1:
            column[:] = map(spelled, column)
    return [in_one_piece(pa.chunked_array(column or [pa.nulls(0)])) for column in pieces]


def _spread(items: Sequence[Any], most: int) -> Sequence[Any]:
    if len(items) <= most:
        return items
    return [items[place] for place in np.linspace(0, len(items) - 1, most).astype(int)]


def _range_index(schema: pa.Schema) -> dict[str, tuple[int, int]]:
    """pandas stores an index of evenly spaced integers as no column, even if it is an end."""
    try:
        indexes = json.loads((schema.metadata or {})[b"pandas"])["index_columns"]
        return {
            str(index["name"] or UNNAMED_INDEX): (int(index["start"]), int(index["step"]))
            for index in indexes
            if isinstance(index, dict) and index["name"] not in schema.names
            if index["name"] is not None or len(schema) == 1
        }
    except (KeyError, ValueError, TypeError):
        return {}


def _spark_type(kind: pa.DataType) -> pa.DataType | None:
    """The type as which Spark reads a column, if it does."""
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if is_list(kind):
        member = _spark_type(kind.value_type)
        return member and pa.list_(member)
    if plain_type(kind) != kind or kind in (pa.float16(), pa.null(), pa.binary(16)):
        return None
    if (
        pa.types.is_signed_integer(kind)
        or pa.types.is_floating(kind)
        or pa.types.is_decimal128(kind)
    ):
        return kind
    if is_text(kind) or is_bytes(kind):
        return pa.string() if is_text(kind) else pa.binary()
    widened = {"uint8": pa.int16(), "uint16": pa.int32(), "uint32": pa.int64()}
    return pa.decimal128(20, 0) if kind == pa.uint64() else widened.get(str(kind))
