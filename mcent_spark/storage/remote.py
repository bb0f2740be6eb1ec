"""Storage beyond the driver's disks: through Hadoop where there is a JVM, else through Arrow."""

from __future__ import annotations

import fnmatch
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, BinaryIO

from mcent_spark.errors import InputError
from mcent_spark.storage.files import FileInfo, Storage, expand_braces

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_TRANSFER_BYTES = 1 << 20


@contextmanager
def _as_os_errors() -> Iterator[None]:
    from py4j.protocol import Py4JJavaError

    try:
        yield
    except Py4JJavaError as error:
        cause = error.java_exception
        name = cause.getClass().getSimpleName()
        known = {
            "FileNotFoundException": FileNotFoundError,
            "FileAlreadyExistsException": FileExistsError,
            "AlreadyBeingCreatedException": FileExistsError,
            "AccessControlException": PermissionError,
            "AccessDeniedException": PermissionError,
        }
        raise known.get(name, OSError)(f"{name}: {cause.getMessage()}") from None


class _HadoopReader(io.RawIOBase):
    def __init__(self, stream: Any, size: int) -> None:
        self._stream, self._size, self._position = stream, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        wanted = min(len(buffer), self._size - self._position, _TRANSFER_BYTES)
        if wanted <= 0:
            return 0
        with _as_os_errors():
            self._stream.seek(self._position)
            content = self._stream.readNBytes(wanted)
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(_TRANSFER_BYTES), b""))

    def close(self) -> None:
        if not self.closed:
            super().close()
            self._stream.close()


class _HadoopWriter(io.RawIOBase):
    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        piece = bytearray(content[:_TRANSFER_BYTES])
        with _as_os_errors():
            self._stream.write(piece)
        return len(piece)

    def close(self) -> None:
        if not self.closed:
            super().close()
            with _as_os_errors():
                self._stream.close()


class HadoopStorage(Storage):
    """Uses the session's own connectors and credentials."""

    def __init__(self, spark: SparkSession, path: str) -> None:
        session: Any = spark
        self._path = session._jvm.org.apache.hadoop.fs.Path
        settings = session._jsparkSession.sessionState().newHadoopConf()
        try:
            with _as_os_errors():
                self._system = self._path(path).getFileSystem(settings)
        except OSError as error:
            raise InputError(
                f"Spark cannot reach {path} ({error}). Check the address, and that the "
                "connector for this file system is on Spark's class path."
            ) from None
        self.scheme: str = self._system.getUri().getScheme()

    @staticmethod
    def _describe(status: Any) -> FileInfo:
        return FileInfo(
            status.getPath().toString(),
            status.getLen(),
            status.getModificationTime() / 1000,
            status.isDirectory(),
        )

    def _listed(self, method: Any, path: str) -> list[FileInfo]:
        try:
            with _as_os_errors():
                statuses = method(self._path(path)) or []
        except FileNotFoundError:
            return []
        return sorted(map(self._describe, statuses), key=lambda info: info.path)

    def resolve(self, path: str) -> str:
        return self._system.makeQualified(self._path(path)).toString()

    def info(self, path: str) -> FileInfo | None:
        return next(iter(self._listed(lambda at: [self._system.getFileStatus(at)], path)), None)

    def children(self, folder: str) -> list[FileInfo]:
        return self._listed(self._system.listStatus, folder)

    def glob(self, pattern: str) -> list[FileInfo]:
        return self._listed(self._system.globStatus, pattern)

    def open(self, path: str) -> BinaryIO:
        with _as_os_errors():
            size = self._system.getFileStatus(self._path(path)).getLen()
            stream = self._system.open(self._path(path))
        return io.BufferedReader(_HadoopReader(stream, size), _TRANSFER_BYTES)

    def create(self, path: str, *, exclusive: bool = False) -> BinaryIO:
        with _as_os_errors():
            stream = self._system.create(self._path(path), not exclusive)
        return io.BufferedWriter(_HadoopWriter(stream), _TRANSFER_BYTES)

    def move(self, source: str, target: str) -> None:
        destination = self._path(target)
        with _as_os_errors():
            self._system.mkdirs(destination.getParent())
            self._system.delete(destination, False)
            if not self._system.rename(self._path(source), destination):
                raise OSError(f"could not move {source} to {target}")

    def remove(self, path: str) -> None:
        with _as_os_errors():
            self._system.delete(self._path(path), True)


class ArrowStorage(Storage):
    """For a Connect client, which reaches object stores with its own credentials."""

    def __init__(self, path: str) -> None:
        import pyarrow.fs

        address = re.sub(r"^s3[an]:", "s3:", re.split(r"[*?\[{]", path)[0])
        try:
            self._system, inner = pyarrow.fs.FileSystem.from_uri(address)
        except (OSError, ValueError) as error:
            raise InputError(
                f"This Spark Connect client cannot reach {path} ({error}). Use a path that both "
                "the client and the server have mounted, such as a volume under /Volumes."
            ) from None
        self._prefix = path[: path.index(inner.rstrip("/"), path.index(":"))]

    def _inner(self, path: str) -> str:
        return path.removeprefix(self._prefix).rstrip("/")

    def _describe(self, entry: Any) -> FileInfo:
        modified = (entry.mtime_ns or 0) / 1e9
        return FileInfo(self._prefix + entry.path, entry.size or 0, modified, not entry.is_file)

    def resolve(self, path: str) -> str:
        return path.rstrip("/")

    def info(self, path: str) -> FileInfo | None:
        entry = self._system.get_file_info(self._inner(path))
        return None if entry.type.name == "NotFound" else self._describe(entry)

    def children(self, folder: str) -> list[FileInfo]:
        import pyarrow.fs

        selector = pyarrow.fs.FileSelector(self._inner(folder), allow_not_found=True)
        entries = map(self._describe, self._system.get_file_info(selector))
        return sorted(entries, key=lambda info: info.path)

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
        return self._system.open_input_file(self._inner(path))

    def _with_parent(self, path: str) -> str:
        inner = self._inner(path)
        self._system.create_dir(inner.rpartition("/")[0])
        return inner

    def create(self, path: str, *, exclusive: bool = False) -> BinaryIO:
        if exclusive and self.exists(path):
            raise FileExistsError(path)
        return self._system.open_output_stream(self._with_parent(path), compression=None)

    def move(self, source: str, target: str) -> None:
        self._system.move(self._inner(source), self._with_parent(target))

    def remove(self, path: str) -> None:
        if info := self.info(path):
            delete = self._system.delete_dir if info.is_folder else self._system.delete_file
            delete(self._inner(path))
