"""Find the most influential vertices of a graph with M-Centrality, locally or on Spark."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from mcent_spark.errors import InputError, McentError, SetupError
from mcent_spark.version import VERSION as __version__

if TYPE_CHECKING:
    from mcent_spark.api.comparing import Comparison, compare
    from mcent_spark.api.dismantling import Dismantling, dismantle
    from mcent_spark.api.evaluating import (
        kendall_tau,
        monotonicity,
        mu_sweep,
        network_statistics,
        rank_biased_overlap,
        removal,
        spreading_tau,
    )
    from mcent_spark.api.ranking import Ranking, coreness, degree_variation, m_centrality
    from mcent_spark.api.result import Result
    from mcent_spark.api.rivals import (
        Scores,
        clusterrank,
        collective_influence,
        context,
        dil,
        gravity,
        m_context,
        ppr,
    )
    from mcent_spark.api.seeding import Seeding, seed
    from mcent_spark.api.spreading import Spreading, spread

__all__ = [
    "Comparison",
    "Dismantling",
    "InputError",
    "McentError",
    "Ranking",
    "Result",
    "Scores",
    "Seeding",
    "SetupError",
    "Spreading",
    "__version__",
    "clusterrank",
    "collective_influence",
    "compare",
    "context",
    "coreness",
    "degree_variation",
    "dil",
    "dismantle",
    "gravity",
    "kendall_tau",
    "m_centrality",
    "m_context",
    "monotonicity",
    "mu_sweep",
    "network_statistics",
    "ppr",
    "rank_biased_overlap",
    "removal",
    "seed",
    "spread",
    "spreading_tau",
]

# Loaded on first use: every Python worker imports this package, and needs none of them.
_API_MODULES = (
    "result",
    "ranking",
    "spreading",
    "rivals",
    "evaluating",
    "comparing",
    "seeding",
    "dismantling",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in _API_MODULES:
            found = getattr(importlib.import_module(f"{__name__}.api.{module}"), name, None)
            if getattr(found, "__module__", None) == f"{__name__}.api.{module}":
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
