"""Find what a source names: files, a table or the bundled example."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from mcent_spark.errors import InputError, McentError
from mcent_spark.reading.options import ReadOptions
from mcent_spark.reading.snapshots import Table, catalog_table, delta_table
from mcent_spark.reading.table_names import as_identifier
from mcent_spark.storage.files import FileInfo, LocalStorage, Storage, is_remote, storage_for

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Entry = TypeVar("Entry")

EXAMPLE = "example:lesmis"

_FILE_ENDING = re.compile(
    r"\.(csv|tsv|txt|dat|gz|bz2|xz|zst|zip|tar|tgz|parquet|orc|jsonl?|ndjson|mtx|gml|graphml|gexf"
    r"|xml|net|xlsx?|adjlist|edgelist)$",
    re.IGNORECASE,
)
_WILDCARD = re.compile(r"[*?\[{]")
_TABLE_FILE = re.compile(r"\.(parquet|orc|avro)$")
_TABLE_MARKS = {
    "Delta": r"_delta_log",
    "Hudi": r"\.hoodie",
    "Iceberg": r".*\.metadata\.json(\.gz)?",
    "transactional Hive": r"_orc_acid_version|(delete_)?delta_\d{7,}_\d{7,}(_v?\d+)*",
}
_TABLE_MARK = re.compile("|".join(f"(?:{mark})" for mark in _TABLE_MARKS.values()))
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


@dataclass(frozen=True)
class Example:
    pass


Source = Files | Table | Example


@dataclass(frozen=True)
class Located:
    """The edges and the vertices as they were at one moment, each under the name it was given."""

    sources: dict[str, Source]

    @property
    def fingerprint(self) -> str | None:
        """Changes when the input does. It is None if changes cannot be noticed."""
        return _digest([_state(source) for source in self.sources.values()])

    @property
    def first_fingerprint(self) -> str | None:
        """As the first release made it, to which any commit changed a Delta table."""
        sources = self.sources.values()
        return _digest([s.first_state() if isinstance(s, Table) else _state(s) for s in sources])

    @property
    def paths(self) -> list[str]:
        """The folders that hold the input, each as its own file system spells it."""
        stored = (source for source in self.sources.values() if not isinstance(source, Example))
        return [source.folder for source in stored if source.folder]


def locate(spark: SparkSession | None, source: str, options: ReadOptions) -> Located | None:
    """Check that the edges and the vertices are there. None if only a session can tell."""
    found = {name: find(spark, name) for name in (source, options.vertices) if name is not None}
    sources = {name: each for name, each in found.items() if each is not None}
    return Located(sources) if len(sources) == len(found) else None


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
        if not (table := catalog_table(spark, name)):
            raise InputError(f"There is no table {name}. Write it as catalog.schema.table.")
        return table
    if re.match(r"https?://", source):
        raise InputError(f"{source} is a web address. Download the file, and give its path.")
    if spark is None and is_remote(source):
        return None
    storage = storage_for(spark, source)
    with reading_errors(source):
        entry = storage.info(source)
        if inside := _in_delta_table(storage, source, entry):
            return None if spark is None else delta_table(spark, source, storage, *inside)
        if files := _files(storage, source, entry):
            return files
    may_be_table = as_identifier(source) and not _FILE_ENDING.search(source)
    if spark is None and may_be_table:
        return None
    if spark is not None and may_be_table and (table := catalog_table(spark, source)):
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
        if isinstance(error, McentError):
            raise InputError(str(error)) from None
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


def _in_delta_table(
    storage: Storage, source: str, entry: FileInfo | None
) -> tuple[str, list[str]] | None:
    """The table's folder and the names below it. A path inside another format is refused."""
    if entry and not entry.is_folder and not _TABLE_FILE.search(entry.name):
        return None
    # A partition of a Delta table need not have a folder of its name.
    if not entry and not _WILDCARD.search(source) and "=" not in source:
        return None
    path = storage.resolve(source)
    path = os.path.realpath(path) if isinstance(storage, LocalStorage) else path
    match _table_around(storage, path, bool(entry and entry.is_folder), set()):
        case ("Delta", folder):
            below = [name for name in path.removeprefix(folder).split("/") if name]
            while below[-1:] == ["*"]:
                below.pop()
            return folder, below
        case (table_format, folder):
            raise _inside_a_table(source, table_format, folder)
    return None


def _table_around(
    storage: Storage, path: str, itself: bool, cleared: set[str]
) -> tuple[str, str] | None:
    """The format and the folder of a table that holds `path`. No folder is looked at twice."""
    folder, child = (path, "") if itself else path.rpartition("/")[::2]
    while folder not in cleared and not re.fullmatch(r"([\w+.-]+:/?)?", folder):
        cleared.add(folder)
        # Rights may begin below a bucket's root, and a volume's parents are no real folders.
        with suppress(OSError):
            if storage.exists(f"{folder}/_delta_log"):
                return "Delta", folder
            if child and storage.exists(f"{folder}/.hoodie"):
                return "Hudi", folder
            names = storage.children(f"{folder}/metadata") if child == "data" else []
            if any(re.fullmatch(_TABLE_MARKS["Iceberg"], info.name) for info in names):
                return "Iceberg", folder
        folder, child = folder.rpartition("/")[::2]
    return None


def _inside_a_table(source: str, table_format: str, folder: str) -> InputError:
    remedy = "Give it as table:NAME. For a part of it, make a view with that filter."
    if table_format == "Delta":
        remedy = "Give that table's own folder, or partitions below it, or table:NAME."
    return InputError(
        f"{source} takes in files of the {table_format} table at {folder}, and those include "
        f"deleted rows. {remedy}"
    )


def _files(storage: Storage, source: str, entry: FileInfo | None) -> Files | None:
    if entry and not entry.is_folder:
        return Files(source, storage, [entry])
    if not entry and not _WILDCARD.search(source):
        return None
    entries = storage.children(entry.path) if entry else storage.glob(source)
    if not entry and not entries:
        return None
    cleared: set[str] = set()
    if not entry and _WILDCARD.search(source.rpartition("/")[0]):
        for match in entries:
            if around := _table_around(storage, match.path, False, cleared):
                raise _inside_a_table(source, *around)
    _refuse_tables(source, entries)
    children: Callable[[str], list[FileInfo]] = storage.children
    if entry and storage.is_object_store and sum(each.is_folder for each in entries) > 1:
        children = _listed_at_once(storage, entry.path)
    parts, whole = _walk(source, entries, children)
    for log in (each for each in entries if each.name == "_spark_metadata"):
        committed = _committed_by_a_stream(storage, log.path)
        parts = [part for part in parts if part.name in committed]
    if not parts:
        raise InputError(
            f"{source} holds no data files. Names that start with _ or . are passed over."
        )
    return Files(source, storage, parts, entry.path if entry else None, whole and bool(entry))


def _committed_by_a_stream(storage: Storage, log: str) -> set[str]:
    """The names in the log of Spark's file sink, which leaves failed batches' files behind."""
    listed = (
        entry for entry in storage.children(log) if re.fullmatch(r"\d+(\.compact)?", entry.name)
    )
    names = set()
    for batch in sorted(listed, key=lambda entry: -int(entry.name.partition(".")[0])):
        lines = storage.read(batch.path).splitlines()[1:]
        names |= {json.loads(line)["path"].rpartition("/")[2] for line in lines}
        if batch.name.endswith(".compact"):  # it repeats all the earlier ones
            break
    return names


def _listed_at_once(storage: Storage, top: str) -> Callable[[str], list[FileInfo]]:
    """`children` from one flat listing, where a listing for each partition would be paid for."""
    tree: dict[str, dict[str, FileInfo]] = defaultdict(dict)
    for entry in storage.files(top):
        while len(entry.path) > len(top):
            parent = entry.path.rpartition("/")[0]
            tree[parent][entry.path] = entry
            entry = FileInfo(parent, 0, 0.0, is_folder=True)
    return lambda folder: [entry for _, entry in sorted(tree[folder].items())]


def _refuse_tables(source: str, entries: list[FileInfo]) -> None:
    for entry in (entry for entry in entries if _TABLE_MARK.fullmatch(entry.name)):
        name = next(name for name, mark in _TABLE_MARKS.items() if re.fullmatch(mark, entry.name))
        folder = entry.path.rpartition("/")[0]
        raise _inside_a_table(source, name, folder.removesuffix("/metadata"))


def _walk(
    source: str, entries: list[FileInfo], children: Callable[[str], list[FileInfo]]
) -> tuple[list[FileInfo], bool]:
    _refuse_tables(source, entries)
    chosen = data_entries(entries, lambda info: info.name)
    whole = len(chosen) == sum(not entry.name.startswith(("_", ".")) for entry in entries)
    parts = [entry for entry in chosen if not entry.is_folder]
    for folder in (entry for entry in chosen if entry.is_folder):
        below, whole_below = _walk(source, children(folder.path), children)
        parts += below
        whole = whole and whole_below and "=" in folder.name
    return parts, whole


def _state(source: Source) -> object:
    if isinstance(source, Files):
        return [(part.path, part.size, part.modified) for part in source.parts]
    return source.state if isinstance(source, Table) else EXAMPLE


def _digest(states: list[object]) -> str | None:
    return None if None in states else hashlib.sha256(json.dumps(states).encode()).hexdigest()
