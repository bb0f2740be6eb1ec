"""Find what a source names: files, a catalog table or the bundled example."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import unquote

from mcent_spark.errors import InputError
from mcent_spark.reading.options import ReadOptions
from mcent_spark.reading.table_names import as_identifier
from mcent_spark.storage.files import FileInfo, Storage, storage_for

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Entry = TypeVar("Entry")

EXAMPLE = "example:lesmis"

_FILE_ENDING = re.compile(
    r"\.(csv|tsv|txt|dat|gz|bz2|xz|zst|zip|tar|tgz|parquet|orc|jsonl?|ndjson|mtx|gml|graphml|gexf"
    r"|xml|net|xlsx?|adjlist|edgelist)$",
    re.IGNORECASE,
)
_REMOTE = re.compile(r"(?!file:)[A-Za-z][A-Za-z0-9+.-]+:/")
_HIDDEN = re.compile(r"\.|_(?!.*=)|~\$|.*\._COPYING_$|.*_\$folder\$$")
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e)(\.(?!csv|tsv|jsonl?|parquet|orc).*)?|thumbs\.db|desktop\.ini",
    re.IGNORECASE,
)
_KONECT_EXTRAS = ("meta.", "ent.", "rel.")


@dataclass(frozen=True)
class Files:
    """`folder` is set if the source names one. `whole` says that Spark finds these files in it."""

    source: str
    storage: Storage
    parts: list[FileInfo]
    folder: str | None = None
    whole: bool = False
    is_delta: bool = False


@dataclass(frozen=True)
class CatalogTable:
    name: str
    identifier: str


@dataclass(frozen=True)
class Example:
    pass


Source = Files | CatalogTable | Example


@dataclass(frozen=True)
class Located:
    """`fingerprint` changes when the input does. It is None if changes cannot be noticed."""

    fingerprint: str | None


def locate(spark: SparkSession | None, source: str, options: ReadOptions) -> Located | None:
    """Check that the edges and the vertices are there. None if only a session can tell."""
    found = [find(spark, name) for name in (source, options.vertices) if name is not None]
    if None in found:
        return None
    states = [_state(spark, each) for each in found if each]
    if None in states:
        return Located(None)
    return Located(hashlib.sha256(json.dumps(states).encode()).hexdigest())


def find(spark: SparkSession | None, source: str) -> Source | None:
    if not source.strip():
        raise InputError("The input's name is empty. Give a file, a folder, a glob or a table.")
    if source == EXAMPLE:
        return Example()
    if source.startswith("example:"):
        raise InputError(f"There is no {source}. The bundled example is {EXAMPLE}.")
    if source.startswith("table:"):
        name = source.removeprefix("table:")
        if spark is None:
            return None
        if not (table := _table(spark, name)):
            raise InputError(f"There is no table {name}. Write it as catalog.schema.table.")
        return table
    if re.match(r"https?://", source):
        raise InputError(f"{source} is a web address. Download the file, and give its path.")
    if spark is None and _REMOTE.match(source):
        return None
    storage = storage_for(spark, source)
    with reading_errors(source):
        if files := _files(storage, source):
            return files
    may_be_table = as_identifier(source) and not _FILE_ENDING.search(source)
    if spark is None and may_be_table:
        return None
    if spark is not None and may_be_table and (table := _table(spark, source)):
        return table
    raise InputError(
        f"There is no file or folder {storage.resolve(source)}"
        + (f", and no table {source}" if may_be_table else "")
        + ". Check the name; a table is given as table:NAME."
    )


@contextmanager
def reading_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (PermissionError, FileNotFoundError) as error:
        raise InputError(f"Cannot read {name}: {error}. Check its path and permissions.") from None


def data_entries(entries: Iterable[Entry], name_of: Callable[[Entry], str]) -> list[Entry]:
    """The entries of a folder or an archive, without markers, checksums and descriptions."""
    named = [(name_of(entry), entry) for entry in entries]
    is_konect = any(name.startswith("out.") for name, _ in named)
    return [
        entry
        for name, entry in named
        if not (_HIDDEN.match(name) or _PAPERWORK.fullmatch(name))
        and not (is_konect and name.startswith(_KONECT_EXTRAS))
    ]


def _files(storage: Storage, source: str) -> Files | None:
    entry = storage.info(source)
    if entry and not entry.is_folder:
        return Files(source, storage, [entry])
    if entry and (log := storage.children(f"{entry.path}/_delta_log")):
        commits = [info for info in log if info.name.endswith(".json")]
        return Files(source, storage, commits, entry.path, whole=True, is_delta=True)
    if not entry and not re.search(r"[*?\[{]", source):
        return None
    entries = storage.children(entry.path) if entry else storage.glob(source)
    if not entry and not entries:
        return None
    parts, whole = _walk(storage, entries)
    if not parts:
        raise InputError(
            f"{source} holds no data files. Names that start with _ or . are passed over."
        )
    return Files(source, storage, parts, entry.path if entry else None, whole and bool(entry))


def _walk(storage: Storage, entries: list[FileInfo]) -> tuple[list[FileInfo], bool]:
    for entry in entries:
        if entry.name in ("_delta_log", ".hoodie") or entry.name.endswith(".metadata.json"):
            raise InputError(
                f"{entry.path} belongs to a Delta, Hudi or Iceberg table, whose files include "
                "deleted rows. Give the table as table:NAME, or a Delta table by its own folder."
            )
    chosen = data_entries(entries, lambda info: info.name)
    whole = len(chosen) == sum(not entry.name.startswith(("_", ".")) for entry in entries)
    parts = [entry for entry in chosen if not entry.is_folder]
    for folder in (entry for entry in chosen if entry.is_folder):
        below, whole_below = _walk(storage, storage.children(folder.path))
        parts += below
        whole = whole and whole_below and "=" in folder.name
    return parts, whole


def _table(spark: SparkSession, name: str) -> CatalogTable | None:
    from pyspark.errors import AnalysisException

    with suppress(AnalysisException):
        if (identifier := as_identifier(name)) and spark.catalog.tableExists(identifier):
            return CatalogTable(name, identifier)
    return None


def _state(spark: SparkSession | None, source: Source) -> object:
    if isinstance(source, Files):
        return [(part.path, part.size, part.modified) for part in source.parts]
    if isinstance(source, CatalogTable) and spark is not None:
        return _table_state(spark, source)
    return EXAMPLE


def _table_state(spark: SparkSession, table: CatalogTable) -> object:
    from pyspark.errors import PySparkException

    with suppress(PySparkException, InputError, OSError):
        described = spark.sql(f"DESCRIBE TABLE EXTENDED {table.identifier}").collect()
        facts = {row[0]: row[1] for row in described}
        provider = facts.get("Provider", "").lower()
        if provider == "delta":
            latest = spark.sql(f"DESCRIBE HISTORY {table.identifier} LIMIT 1").collect()[0]
            return table.name, latest["version"], latest["timestamp"].timestamp()
        # A view, or a table of another kind, can change while its files stay.
        if provider not in ("parquet", "orc", "csv", "json", "avro"):
            return None
        paths = sorted(map(unquote, spark.table(table.identifier).inputFiles()))
        storage = storage_for(spark, paths[0]) if paths else None
        infos = [info for path in paths if storage and (info := storage.info(path))]
        if infos and len(infos) == len(paths):
            return [(info.path, info.size, info.modified) for info in infos]
    return None
