"""Find the most influential vertices of a graph with M-Centrality, on Spark."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from mcent_spark.errors import InputError, McentError, SetupError
from mcent_spark.version import VERSION as __version__

if TYPE_CHECKING:
    from mcent_spark.api.ranking import Ranking, coreness, degree_variation, m_centrality
    from mcent_spark.api.result import Result

# Loaded on first use: every Python worker imports this package, and needs none of them.
_HOMES = {
    "Ranking": "ranking",
    "Result": "result",
    "coreness": "ranking",
    "degree_variation": "ranking",
    "m_centrality": "ranking",
}

__all__ = [
    "InputError",
    "McentError",
    "Ranking",
    "Result",
    "SetupError",
    "__version__",
    "coreness",
    "degree_variation",
    "m_centrality",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.api.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
