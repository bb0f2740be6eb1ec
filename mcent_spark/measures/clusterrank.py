"""ClusterRank (Chen et al. 2013): 10^-c_i times the sum of k_j + 1 over the neighbours.

c is the clustering coefficient. In the paper's tables, the factor is c_i itself.
"""

from __future__ import annotations

import numpy as np

from mcent_spark.algorithms.triangles import sum_over_edges
from mcent_spark.engine.messages import Arrays
from mcent_spark.measures.rounding import without_noise
from mcent_spark.measures.scoring import Score, Scoring, score


def columns(scoring: Scoring) -> Score:
    as_published = scoring.options.as_published

    def terms(_: np.ndarray, k_j: np.ndarray, triangles: np.ndarray) -> Arrays:
        return {"linked_pairs": triangles, "around": k_j + 1}

    def formula(values: Arrays) -> np.ndarray:
        k = values["degree"]
        c = values["linked_pairs"] / np.maximum(k * (k - 1.0), 1)
        return without_noise((c if as_published else 10.0**-c) * values["around"])

    return score("clusterrank", sum_over_edges(scoring.graph, scoring.triangles, terms), formula)
