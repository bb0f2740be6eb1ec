"""A file's bytes on the driver, out of whatever compression or archive holds them."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from typing import Any

import pyarrow as pa

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import listing
from mcent_spark.reading.locating import data_entries, reading_errors
from mcent_spark.storage.files import FileInfo, Storage

CHUNK_BYTES, START_BYTES = 1 << 20, 1 << 16
_MOST_WRAPPERS = 3
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd", lambda stream: pa.CompressedInputStream(stream, "zstd")),
    "lz4": (rb"\x04\x22\x4d\x18", lambda stream: pa.CompressedInputStream(stream, "lz4")),
}
_BZIP2_END = f"{0x177245385090:048b}"


class Content:
    """`wrappers` and `name`, that of the innermost file, are known once a chunk has been read."""

    def __init__(self, storage: Storage, info: FileInfo) -> None:
        self.storage, self.info, self.path = storage, info, info.path
        self.name = info.name
        self.wrappers: list[str] = []
        self._start: bytes | None = None

    def chunks(self, size: int = CHUNK_BYTES) -> Iterator[bytes]:
        with ExitStack() as stack:
            with reading_errors(self.path):
                stream = stack.enter_context(self.storage.open(self.path))
            try:
                stream = self._unwrapped(stream, stack)
                yield from iter(lambda: stream.read(size), b"")
            except _DAMAGE as error:
                if not self.wrappers:
                    raise
                raise damaged(self.path, str(error)) from None

    def start(self, size: int) -> bytes:
        """The first bytes, of which there are at most `START_BYTES`."""
        if self._start is None:
            with closing(self.chunks(START_BYTES)) as chunks:  # type: ignore[type-var]
                self._start = next(chunks, b"")
        return self._start[:size]

    def forget(self) -> None:
        """A folder may have too many parts to keep the start of each."""
        self._start = None

    def check_bzip2_end(self) -> None:
        """Spark reads bzip2 block by block, so no task checks that the file is whole."""
        with self.storage.open(self.path) as stream:
            stream.seek(max(0, self.info.size - 11))
            bits = "".join(f"{byte:08b}" for byte in stream.read())
        if _BZIP2_END not in bits:
            raise damaged(self.path, "its end mark is missing")

    def _unwrapped(self, stream: Any, stack: ExitStack) -> Any:
        name = self.info.name
        wrappers: list[str] = []
        for _ in range(_MOST_WRAPPERS + 1):
            stream = stack.enter_context(io.BufferedReader(stream))
            kind = _wrapper(stream.peek(512))
            if kind is not None:
                self.wrappers = [*wrappers, kind]
            if kind in _COMPRESSIONS:
                stream = _COMPRESSIONS[kind][1](stream)
                name = re.sub(r"(?i)\.(gz|gzip|bz2|xz|zstd?|lz4)$", "", name)
            elif kind == "tar":
                tar = stack.enter_context(tarfile.TarFile(fileobj=stream))
                name = self._only([member.name for member in tar if member.isfile()])
                stream = tar.extractfile(name)
            elif kind == "zip" and (member := self._zip_member(stream)):
                name, stream = member
            else:
                self.name, self.wrappers = name.rpartition("/")[2], wrappers
                return stream
            wrappers.append(kind)
        raise InputError(f"{self.path} is packed more than {_MOST_WRAPPERS} deep. Unpack it first.")

    def _zip_member(self, stream: Any) -> tuple[str, Any] | None:
        """None for a workbook, which is a zip but no archive."""
        archive = zipfile.ZipFile(stream)
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            stream.seek(0)
            return None
        name = self._only([info.filename for info in archive.infolist() if not info.is_dir()])
        try:
            return name, archive.open(name)
        except (RuntimeError, NotImplementedError) as error:
            raise InputError(f"Cannot unpack {self.path}: {error}. Unpack it first.") from None

    def _only(self, members: list[str]) -> str:
        data = data_entries(members, lambda member: member.rpartition("/")[2])
        if len(data) != 1:
            raise InputError(
                f"The archive {self.path} holds {len(data)} data files, not one: {listing(data)}. "
                "Unpack it, and give the file or the folder of edges."
            )
        return data[0]


def empty(path: str, role: str) -> InputError:
    return InputError(f"{path} is empty: it holds no {role}. Check the export that made it.")


def damaged(path: str, cause: str) -> InputError:
    return InputError(f"{path} is truncated or damaged ({cause}). Copy or download it again.")


def _wrapper(start: bytes) -> str | None:
    if start.startswith(b"PK\x03\x04"):
        return "zip"
    if start[257:263] == b"ustar\0" or start[257:265] == b"ustar  \0":
        return "tar"
    return next(
        (kind for kind, (magic, _) in _COMPRESSIONS.items() if re.match(magic, start)), None
    )
