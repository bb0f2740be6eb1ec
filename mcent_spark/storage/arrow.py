"""Storage through pyarrow, with this process's own credentials, where there is no JVM."""

from __future__ import annotations

import fnmatch
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO
from urllib.parse import urlencode

from mcent_spark.errors import InputError, McentError
from mcent_spark.storage.base import FileInfo, Storage, expand_braces
from mcent_spark.storage.faults import refusal

_ROOT = re.compile(r"([^:/]+):(//[^/]*)?")


@contextmanager
def _explaining(verb: str, path: str) -> Iterator[None]:
    try:
        yield
    except McentError:
        raise
    except OSError as error:
        raise refusal(str(error), path, verb) or error from None


def _s3_settings() -> str:
    """Without them, pyarrow asks Amazon for the bucket's region, whoever's store it is."""
    variable = os.environ.get
    endpoint = variable("AWS_ENDPOINT_URL_S3") or variable("AWS_ENDPOINT_URL")
    if not endpoint:
        return ""
    scheme, _, host = endpoint.rstrip("/").rpartition("://")
    region = variable("AWS_REGION") or variable("AWS_DEFAULT_REGION") or "us-east-1"
    return "?" + urlencode(
        {"scheme": scheme or "https", "endpoint_override": host, "region": region}
    )


class ArrowStorage(Storage):
    def __init__(self, path: str) -> None:
        import pyarrow.fs

        root = _ROOT.match(path)
        assert root is not None
        self._root, is_s3 = root[0], root[1] in ("s3", "s3a", "s3n")
        self.is_object_store = is_s3 or root[1] in ("gs", "gcs")
        address = f"s3:{root[2]}/{_s3_settings()}" if is_s3 else f"{self._root}/"
        try:
            self._system, inner = pyarrow.fs.FileSystem.from_uri(address)
        except (OSError, ValueError, NotImplementedError) as error:
            raise refusal(str(error), path, "reach") or InputError(
                f"pyarrow cannot reach {path} ({error}). Over Spark Connect, use a path that both "
                "the client and the server have mounted, such as a volume under /Volumes."
            ) from None
        # pyarrow's name for the root: the bucket, the container, or nothing.
        self._inner_root = inner.rstrip("/")

    def _inner(self, path: str) -> str:
        return self._inner_root + path.removeprefix(self._root).rstrip("/")

    def _describe(self, entry: Any) -> FileInfo:
        path = self._root + entry.path.removeprefix(self._inner_root)
        return FileInfo(path, entry.size or 0, (entry.mtime_ns or 0) / 1e9, not entry.is_file)

    def _listed(self, folder: str, recursive: bool) -> list[FileInfo]:
        from pyarrow.fs import FileSelector

        selector = FileSelector(self._inner(folder), allow_not_found=True, recursive=recursive)
        with _explaining("read", folder):
            entries = map(self._describe, self._system.get_file_info(selector))
        return sorted(entries, key=lambda info: info.path)

    def resolve(self, path: str) -> str:
        return path.rstrip("/")

    def info(self, path: str) -> FileInfo | None:
        with _explaining("read", path):
            entry = self._system.get_file_info(self._inner(path))
        return None if entry.type.name == "NotFound" else self._describe(entry)

    def children(self, folder: str) -> list[FileInfo]:
        return self._listed(folder, recursive=False)

    def files(self, folder: str) -> list[FileInfo]:
        return [entry for entry in self._listed(folder, recursive=True) if not entry.is_folder]

    def glob(self, pattern: str) -> list[FileInfo]:
        found: dict[str, FileInfo] = {}
        for choice in expand_braces(pattern):
            folder, _, name = choice.rpartition("/")
            wild = re.search(r"[*?\[]", folder)
            parents = [f.path for f in self.glob(folder) if f.is_folder] if wild else [folder]
            for parent in parents:
                matches = (c for c in self.children(parent) if fnmatch.fnmatchcase(c.name, name))
                found.update((match.path, match) for match in matches)
        return [found[path] for path in sorted(found)]

    def open(self, path: str) -> BinaryIO:
        with _explaining("read", path):
            return self._system.open_input_file(self._inner(path))

    def _with_parent(self, path: str) -> str:
        inner = self._inner(path)
        if not self.is_object_store:
            self._system.create_dir(inner.rpartition("/")[0])
        return inner

    def create(self, path: str) -> BinaryIO:
        with _explaining("write", path):
            return self._system.open_output_stream(self._with_parent(path), compression=None)

    def write(self, path: str, content: bytes) -> None:
        with _explaining("write", path):  # a store may refuse only when the stream is closed
            super().write(path, content)

    def move(self, source: str, target: str) -> None:
        with _explaining("write", target):
            self._system.move(self._inner(source), self._with_parent(target))

    def remove(self, path: str) -> None:
        if info := self.info(path):
            delete = self._system.delete_dir if info.is_folder else self._system.delete_file
            with _explaining("delete", path):
                delete(self._inner(path))
