"""Collective Influence (Morone and Makse 2015), computed once, on the intact graph.

It is (k_i - 1) times the sum of k_j - 1 over the vertices j at exactly a given distance.
"""

from __future__ import annotations

from mcent_spark.algorithms.search.neighbourhoods import EXCESS_DEGREE, PairSum
from mcent_spark.measures.scoring import Score, Scoring, score


def columns(scoring: Scoring) -> Score:
    around = scoring.neighbourhoods("collective_influence")
    on_rim = PairSum(around.shells, EXCESS_DEGREE, [0] * scoring.options.ci_radius + [1])
    return score("collective_influence", around.values, on_rim, around.relative_error(on_rim))
