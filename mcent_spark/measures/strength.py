"""Strength: the sum of the weights of a vertex's edges. Without weights, each counts 1."""

from __future__ import annotations

from mcent_spark.algorithms.peeling.rule import strength_only
from mcent_spark.measures.scoring import Score, Scoring, score


def columns(scoring: Scoring) -> Score:
    graph, units = scoring.graph, scoring.graph.units_per_weight
    return score("strength", graph.degrees, lambda v: strength_only(v)["strength"] / units)
