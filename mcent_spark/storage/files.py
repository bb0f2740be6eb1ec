"""Small file operations from the driver, on any file system that the session reaches."""

from __future__ import annotations

import glob
import io
import os
import re
import shutil
import uuid
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")
_GLOB_CHARACTER = re.compile(r"([\\*?\[\]{}])")


@dataclass(frozen=True)
class FileInfo:
    path: str
    size: int
    modified: float
    is_folder: bool

    @property
    def name(self) -> str:
        return self.path.rstrip("/").rsplit("/", 1)[-1]


class Storage(ABC):
    """Paths are strings with forward slashes. Failures are raised as `OSError`."""

    @abstractmethod
    def resolve(self, path: str) -> str:
        """The absolute form of a path."""

    def for_spark(self, path: str) -> str:
        """The path as Spark's writers need it."""
        return self.resolve(path)

    def for_spark_reader(self, path: str) -> str:
        """The path as Spark's readers need it: they take every path for a glob."""
        return _GLOB_CHARACTER.sub(r"\\\1", self.for_spark(path))

    @abstractmethod
    def info(self, path: str) -> FileInfo | None: ...

    @abstractmethod
    def children(self, folder: str) -> list[FileInfo]:
        """A folder's entries in order of name, or none if it is absent."""

    @abstractmethod
    def glob(self, pattern: str) -> list[FileInfo]: ...

    @abstractmethod
    def open(self, path: str) -> BinaryIO:
        """A seekable stream of the file's bytes."""

    @abstractmethod
    def create(self, path: str, *, exclusive: bool = False) -> BinaryIO:
        """A stream that replaces the file, or with `exclusive` raises `FileExistsError`."""

    @abstractmethod
    def move(self, source: str, target: str) -> None:
        """Move one file over another. Object stores do not do this atomically."""

    @abstractmethod
    def remove(self, path: str) -> None:
        """Remove a file or a whole folder, if it is there."""

    def exists(self, path: str) -> bool:
        return self.info(path) is not None

    def files(self, folder: str) -> list[FileInfo]:
        """Every file below a folder."""
        found: list[FileInfo] = []
        for entry in self.children(folder):
            found.extend(self.files(entry.path) if entry.is_folder else [entry])
        return found

    def read(self, path: str) -> bytes:
        with self.open(path) as stream:
            return stream.read()

    def write(self, path: str, content: bytes) -> None:
        """Write a small file so that readers never see a part of it."""
        folder, _, name = path.rpartition("/")
        draft = f"{folder}/_{name}.{uuid.uuid4().hex[:8]}.draft"
        try:
            with self.create(draft) as stream:
                stream.write(content)
            self.move(draft, path)
        except OSError:
            self.remove(draft)
            raise


class LocalStorage(Storage):
    """The driver's own disks and mounts, Databricks volumes included."""

    def __init__(self, scheme: str = "file:") -> None:
        self._scheme = scheme

    def resolve(self, path: str) -> str:
        bare = re.sub(r"^file:(//(localhost)?(?=/))?", "", path)
        return Path(os.path.abspath(os.path.expanduser(bare))).as_posix()

    def for_spark(self, path: str) -> str:
        return self._scheme + self.resolve(path)

    def info(self, path: str) -> FileInfo | None:
        path = self.resolve(path)
        try:
            status = os.stat(path)
        except (FileNotFoundError, NotADirectoryError):
            return None
        return FileInfo(path, status.st_size, status.st_mtime, os.path.isdir(path))

    def _infos(self, paths: list[str]) -> list[FileInfo]:
        return [info for path in sorted(paths) if (info := self.info(path))]

    def children(self, folder: str) -> list[FileInfo]:
        folder = self.resolve(folder)
        try:
            return self._infos([f"{folder}/{name}" for name in os.listdir(folder)])
        except (FileNotFoundError, NotADirectoryError):
            return []

    def glob(self, pattern: str) -> list[FileInfo]:
        choices = expand_braces(self.resolve(pattern))
        return self._infos(list({path for choice in choices for path in glob.glob(choice)}))

    def open(self, path: str) -> BinaryIO:
        return open(self.resolve(path), "rb")

    def _with_parent(self, path: str) -> str:
        path = self.resolve(path)
        os.makedirs(os.path.dirname(path), exist_ok=True)
        return path

    def create(self, path: str, *, exclusive: bool = False) -> BinaryIO:
        return io.BufferedWriter(io.FileIO(self._with_parent(path), "x" if exclusive else "w"))

    def move(self, source: str, target: str) -> None:
        os.replace(self.resolve(source), self._with_parent(target))

    def remove(self, path: str) -> None:
        path = self.resolve(path)
        if os.path.isdir(path) and not os.path.islink(path):
            shutil.rmtree(path)
        else:
            Path(path).unlink(missing_ok=True)


def expand_braces(pattern: str) -> list[str]:
    """Spell out the `{a,b}` choices of a Hadoop glob."""
    match = re.search(r"\{([^{}]*)\}", pattern)
    if not match:
        return [pattern]
    before, after = pattern[: match.start()], pattern[match.end() :]
    return [
        spelled
        for choice in match[1].split(",")
        for spelled in expand_braces(before + choice + after)
    ]


def is_remote(path: str) -> bool:
    return bool(_SCHEME.match(path)) and not path.startswith("file:")


def has_jvm(spark: SparkSession) -> bool:
    """False over Spark Connect, where there is no `sparkContext` and no `_jvm`."""
    return ".connect." not in type(spark).__module__


def storage_for(spark: SparkSession | None, path: str) -> Storage:
    """The storage on which `spark` finds `path`. Without a session, a bare path is local."""
    from mcent_spark.storage.remote import ArrowStorage, HadoopStorage

    if path.startswith("file:") or (spark is None and not is_remote(path)):
        return LocalStorage()
    is_volume = path.startswith("/Volumes/") and "DATABRICKS_RUNTIME_VERSION" in os.environ
    if spark is None or is_volume or not has_jvm(spark):
        # A Connect server resolves a bare path itself; a volume has the same one on both sides.
        return ArrowStorage(path) if is_remote(path) else LocalStorage(scheme="")
    hadoop = HadoopStorage(spark, path)
    return LocalStorage() if hadoop.scheme == "file" else hadoop
