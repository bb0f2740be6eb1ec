"""Delete the top of each ranking, and see what is left of the graph."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from mcent_spark.algorithms.components import components_without
from mcent_spark.evaluation.efficiency import efficiencies
from mcent_spark.evaluation.findings import Damage, Removal, Winner
from mcent_spark.graph.simple import SimpleGraph

_STEPS = 5
_DEFAULT_SHARE, _FEWEST_BY_DEFAULT, _MOST_BY_DEFAULT = 0.05, 15, 10_000


def removal_steps(vertices: int, most: int | None) -> list[int]:
    """How many vertices are gone at each step, from 0 up."""
    if most is None:
        wanted = max(_FEWEST_BY_DEFAULT, int(_DEFAULT_SHARE * vertices))
        most = min(wanted, _MOST_BY_DEFAULT, vertices // 2)
    return sorted({-(-min(int(most), vertices) * step // _STEPS) for step in range(_STEPS + 1)})


def remove_leaders(
    graph: SimpleGraph, rankings: Mapping[str, np.ndarray], steps: list[int], sources: int | None
) -> tuple[Removal, Winner]:
    """`rankings` has each measure's best vertices, by number. The graph must have an edge."""
    deletions = [ranking[:count] for ranking in rankings.values() for count in steps[1:]]
    intact, *pieces = components_without(graph, [np.zeros(0, np.int64), *deletions])
    found = efficiencies(graph, deletions, sources)
    places = np.arange(len(deletions)).reshape(len(rankings), -1)
    damage: dict[str, Damage] = {}
    for name, own in zip(rankings, places, strict=True):
        left, decline = [intact, *(pieces[place] for place in own)], found.declines[own].curve()
        damage[name] = {
            "components": [count for count, _ in left],
            "largest_component": [size for _, size in left],
            "efficiency_decline": {
                "values": [0.0, *decline["values"]],
                "errors": [0.0, *decline["errors"]],
            },
        }
    removal: Removal = {
        "removed": steps,
        "efficiency": float(found.intact.values[0]),
        "efficiency_error": float(found.intact.errors[0]),
        "sources": found.sources,
        "damage": damage,
    }
    return removal, found.declines[places].mean(axis=1).winner(list(rankings))
