"""M-Centrality with context in place of degree variation, and its own entropy weight.

It is this project's extension, not the paper's.
"""

from __future__ import annotations

from mcent_spark.measures.scoring import Score, Scoring


def columns(scoring: Scoring) -> Score:
    return scoring.mixture("m_context", "coreness", "context")
