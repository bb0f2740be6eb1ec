"""Compile each kernel once per machine, wherever the package is installed.

Numba keeps machine code beside the source file, which fails for a zip or a read-only install,
and lets every Python worker compile at the same time. So each kernel names a private copy of its
source as its file, and compiles under a lock: the first worker compiles, the others load.
"""

from __future__ import annotations

import functools
import hashlib
import os
import re
import stat
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import resources
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORTED_KERNELS = re.compile(rb"^from mcent_spark\.kernels\.(\w+) import", re.MULTILINE)
_compiling = threading.local()


def kernel(function: Function) -> Function:
    """Compile a function of a module in this package on its first call."""
    copy = _private_copy(function.__module__.rpartition(".")[2])
    function.__code__ = function.__code__.replace(co_filename=str(copy))
    dispatcher: Any = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    if hasattr(dispatcher, "compile"):  # absent under NUMBA_DISABLE_JIT
        lock = copy.with_name(f"{function.__name__}.lock")
        dispatcher.compile = _one_process_at_a_time(lock)(dispatcher.compile)
    return cast(Function, dispatcher)


@functools.cache
def cache_folder() -> Path:
    """A folder that only this user can write to, since code is loaded from it."""
    user = os.getuid() if hasattr(os, "getuid") else None
    parent = os.environ.get("MCENT_KERNEL_CACHE") or tempfile.gettempdir()
    folder = Path(parent, f"mcent-kernels-{user}")
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.lstat()
        private = user is None or (status.st_uid == user and not status.st_mode & 0o022)
        if stat.S_ISDIR(status.st_mode) and private and os.access(folder, os.W_OK):
            return folder
    return Path(tempfile.mkdtemp(prefix="mcent-kernels-"))


def _sources(module: str) -> list[bytes]:
    """A module's source, then that of the kernels that get compiled into it."""
    source = resources.files("mcent_spark.kernels").joinpath(f"{module}.py").read_bytes()
    imported = _IMPORTED_KERNELS.findall(source)
    return [source, *(text for name in imported for text in _sources(name.decode()))]


@functools.cache
def _private_copy(module: str) -> Path:
    sources = _sources(module)
    versions = f"{sys.version} {numba.__version__}".encode()
    digest = hashlib.sha256(b"".join([versions, *sources])).hexdigest()[:16]
    copy = cache_folder() / f"{module}-{digest}" / f"{module}.py"
    copy.parent.mkdir(exist_ok=True)
    with _one_process_at_a_time(copy.with_suffix(".lock")):
        if not copy.exists():
            copy.write_bytes(sources[0])
    return copy


@contextmanager
def _one_process_at_a_time(lock: Path) -> Iterator[None]:
    # A kernel compiles its callees while it holds its own lock; taking theirs could deadlock.
    if sys.platform == "win32" or getattr(_compiling, "active", False):
        yield
        return
    import fcntl

    lock.parent.mkdir(parents=True, exist_ok=True)
    with open(lock, "w") as handle:
        fcntl.flock(handle, fcntl.LOCK_EX)
        _compiling.active = True
        try:
            yield
        finally:
            _compiling.active = False
