"""Mixed degree decomposition (Zeng and Zhang 2013).

Vertices are peeled as for coreness, but by remaining degree plus lambda times removed degree.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from mcent_spark.algorithms.peeling.rounds import peel_graph
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.columns import Columns
from mcent_spark.measures.options import removed_share

if TYPE_CHECKING:
    from mcent_spark.measures.scoring import Scoring


def columns(scoring: Scoring) -> Columns:
    return mixed_degree_columns(scoring.graph, scoring.options.mdd_lambda, "mdd")


def mixed_degree_columns(graph: SimpleGraph, mdd_lambda: float, name: str) -> Columns:
    with graph.engine.progress.stage("mixed degree"):
        cores = peel_graph(graph, "mixed", removed_share(mdd_lambda))
    scale = cores.scale
    return Columns(cores.values, {name: "double"}, lambda values: {name: values["mixed"] / scale})
