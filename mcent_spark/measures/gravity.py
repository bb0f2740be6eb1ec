"""Gravity (Ma et al. 2016): the sum of Ks_i Ks_j / d_ij^2 over the vertices j within a radius."""

from __future__ import annotations

import math

from mcent_spark.algorithms.search.neighbourhoods import CORENESS, PairSum
from mcent_spark.measures.scoring import Score, Scoring, score


def columns(scoring: Scoring) -> Score:
    distances = range(1, scoring.options.gravity_radius + 1)
    # Whole factors keep the sums exact, so equal scores are equal doubles.
    unit = math.lcm(*distances) ** 2
    around = scoring.neighbourhoods("gravity")
    pull = PairSum(around.shells, CORENESS, [0, *(unit // d**2 for d in distances)], unit)
    return score("gravity", around.values, pull, around.relative_error(pull))
