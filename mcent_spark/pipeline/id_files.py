"""Options that list vertices: by their ids, or by the path of a file or a result that has them."""

from __future__ import annotations

import csv
import hashlib
import io
import json
import os
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pyarrow as pa

from mcent_spark.engine.rows import Rows
from mcent_spark.engine.spark.frames import frame_rows, running_session
from mcent_spark.errors import InputError
from mcent_spark.graph.marking import ListedIds, mark_vertices
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.options import TEXT, Option
from mcent_spark.pipeline.given_ids import listed_ids
from mcent_spark.pipeline.result import Result
from mcent_spark.publish.output import Output, read_record
from mcent_spark.reading.sources import is_spark_frame
from mcent_spark.storage.files import Storage, is_remote, storage_for
from mcent_spark.wording import Named

# More ids than these stay in the caller's Spark table.
_MOST_COLLECTED = 1_000_000
# Ids are often web addresses, and those are never looked up as paths.
_OF_A_STORE = re.compile(r"(s3[an]?|gs|abfss?|wasbs?|hdfs|viewfs|dbfs):/")
_DELIMITERS = {".csv": ",", ".tsv": "\t"}


def ids_option(name: str, what: str) -> Option:
    """An option that `ids_on` and `content_digest` can read. `what` is its help."""

    def gather(given: Any) -> ListedIds:
        if isinstance(given, os.PathLike) or (isinstance(given, str) and _found([given], name)):
            return [os.fspath(given)]
        ids = listed_ids(given, name, _MOST_COLLECTED)
        if len(ids) > _MOST_COLLECTED:
            table = given.scores if isinstance(given, Result) else given
            if is_spark_frame(table):
                return frame_rows(table.select("id"))
        return ids

    what += ": their ids, or a file or a result that lists them"
    return Option(name, TEXT, what, "ID", many="listed", gather=gather)


def ids_on(graph: SimpleGraph, given: ListedIds | None, option: str) -> ListedIds | None:
    """The ids that an option lists. A single word is a path if there is one, but no such vertex."""
    if given is None or isinstance(given, Rows) or len(given) != 1:
        return given
    source = _found(given, option)
    if not _has_any(graph, given, option):
        if source is None:
            raise InputError(
                ("What ", Named(option), " names is no file or result, and is not in the graph: "),
                f"{given[0]!r}. Check its spelling.",
            )
        return source.ids(graph)
    if source is None:
        return given
    graph.engine.progress.warn(
        f"{source.path!r} in ",
        Named(option),
        " is taken as the vertex of that id. For the file of that name, give its whole path",
    )
    return given


def _has_any(graph: SimpleGraph, ids: ListedIds, option: str) -> bool:
    marks = mark_vertices(graph, ids, option, may_lack=True)
    graph.engine.free(marks)
    return bool(marks.total(option))


def content_digest(given: ListedIds | None, option: str) -> str | None:
    """For a rerun's key: it changes when the file or result that an option names does."""
    if given is None or (source := _found(given, option)) is None:
        return None
    try:
        return source.digest()
    except InputError:  # the word may yet be a vertex, and `ids_on` says so if it is not
        return None


def id_source(path: str, option: str) -> IdSource:
    """For an option that is a path in any case."""
    if (source := _found([path], option)) is None:
        raise InputError(f"Cannot read {path} for ", Named(option), ": there is no such file.")
    return source


@dataclass(frozen=True)
class IdSource:
    """A file of ids, or the folder of a result, which `option` names."""

    storage: Storage
    path: str
    option: str

    @cached_property
    def record(self) -> dict[str, Any] | None:
        return read_record(self.storage, self.path)

    def digest(self) -> str:
        if self.record:
            return self.record["key"]
        return hashlib.sha256(json.dumps(self._listed()).encode()).hexdigest()

    def ids(self, graph: SimpleGraph) -> ListedIds:
        if not self.record:
            ids = self._listed()
            is_table = bool(ids and self._delimiter and self._delimiter in ids[0])
            if is_table and not _has_any(graph, ids, self.option):
                raise self._unreadable(
                    f"its first line is {ids[0][:200]!r}. Call the column of the vertices `id`"
                )
            return ids
        if problem := Output(self.storage, self.path).damage(self.record):
            raise self._unreadable(f"{problem}. Compute that result again")
        scores = f"{self.storage.resolve(self.path)}/scores"
        return graph.engine.read(self.storage, scores).select("id")

    @property
    def _delimiter(self) -> str | None:
        return _DELIMITERS.get(os.path.splitext(self.path)[1].lower())

    def _listed(self) -> list[str]:
        """The column `id` of a Parquet, CSV or TSV file that has one, and else each line."""
        try:
            content = self.storage.read(self.path)
            if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
                import pyarrow.parquet as pq

                table = pq.ParquetFile(pa.BufferReader(content)).read()
                return listed_ids(table, f"ids in {self.path}", len(table))
            text = content.decode("utf-8-sig")
            if delimiter := self._delimiter:
                rows = csv.DictReader(io.StringIO(text, newline=None), delimiter=delimiter)
                if "id" in (rows.fieldnames or ()):
                    return [(row["id"] or "").strip() for row in rows]
        except (OSError, UnicodeError, csv.Error, pa.ArrowException) as error:
            remedy = "Give UTF-8 text with one id a line, or a table with a column `id`"
            raise self._unreadable(f"{error}. {remedy}") from None
        return [line.strip() for line in io.StringIO(text, newline=None) if line.strip()]

    def _unreadable(self, why: str) -> InputError:
        return InputError(f"Cannot read {self.path} for ", Named(self.option), f": {why}.")


def _found(given: ListedIds, option: str) -> IdSource | None:
    """The file or result that a single word names, here or on Spark's file system."""
    if isinstance(given, Rows) or len(given) != 1 or not (path := given[0]):
        return None
    if is_remote(path) and not _OF_A_STORE.match(path):
        return None
    if os.path.exists(path):
        storage = storage_for(None, path)
    elif "/" in path and (is_remote(path) or ":" not in path or path.startswith("file:")):
        if not (storage := storage_for(running_session(), path)).exists(path):
            return None
    else:
        return None
    return IdSource(storage, path, option)
