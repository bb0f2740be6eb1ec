"""M-Centrality with the mixed degree in place of coreness, and its own entropy weight."""

from __future__ import annotations

from mcent_spark.measures.scoring import VARIATION, Score, Scoring


def columns(scoring: Scoring) -> Score:
    return scoring.mixture("m_mdd", "mdd", VARIATION)
