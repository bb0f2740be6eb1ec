"""M-Centrality (Ibnoulouafi, El Haziti and Cherifi 2018)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from mcent_spark.algorithms.peeling.rounds import Cores
from mcent_spark.engine.messages import Arrays
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.columns import Columns, save_columns
from mcent_spark.measures.coreness import find_cores
from mcent_spark.measures.degree import degree_columns, sum_neighbours, variation_columns
from mcent_spark.measures.entropy import Weighting, entropy_weighting
from mcent_spark.measures.options import MeasureOptions
from mcent_spark.measures.position import position_columns

if TYPE_CHECKING:
    from mcent_spark.measures.scoring import Scoring


@dataclass(frozen=True)
class MCentrality:
    """`parts` are the columns that go into `score`, of which mu weighs the one named `position`."""

    parts: Columns
    score: Columns
    position: str
    weighting: Weighting
    cores: Cores


def m_centrality(graph: SimpleGraph, options: MeasureOptions) -> MCentrality:
    """M_i = mu * Ks_i + (1 - mu) * dD_i.

    The position Ks_i is the vertex's coreness: how deep it lies in the graph. The variation dD_i
    says how much its degree differs from those of its neighbours. The weight mu favours the one
    of the two that tells the vertices apart better, which is the one with less entropy.
    """
    cores = find_cores(graph, beside=sum_neighbours)
    name, position = position_columns(graph, cores, options)
    with graph.engine.progress.stage("degree variation"):
        variation = variation_columns(graph, cores.values)
        parts = save_columns(graph, "parts", degree_columns(graph), *position, variation)
    weighting = entropy_weighting(graph, parts, name, "degree_variation", options)
    score = mixture("m_centrality", weighting.mu, parts, name, "degree_variation")
    return MCentrality(parts, score, name, weighting, cores)


def mixture(name: str, mu: float, parts: Columns, position: str, variation: str) -> Columns:
    def finish(values: Arrays) -> Arrays:
        found = parts.finish(values)
        return {name: mu * found[position] + (1 - mu) * found[variation]}

    return Columns(parts.values, {name: "double"}, finish)


def columns(scoring: Scoring) -> Columns:
    """The same, from parts that are shared with other measures."""
    return scoring.mixture("m_centrality", "coreness", "degree_variation")
