"""From the user's files, tables and Python objects to edge records."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mcent_spark.reading.options import ReadOptions

if TYPE_CHECKING:
    from mcent_spark.reading.locating import locate
    from mcent_spark.reading.reader import read_graph

__all__ = ["ReadOptions", "locate", "read_graph"]

_HOMES = {"locate": "locating", "read_graph": "reader"}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `--help` waits for neither Spark nor Numba.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
