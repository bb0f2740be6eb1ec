"""M-Centrality with the neighbours' coreness in place of coreness, and its own entropy weight."""

from __future__ import annotations

from mcent_spark.measures.scoring import VARIATION, Score, Scoring


def columns(scoring: Scoring) -> Score:
    return scoring.mixture("m_ink", "ink", VARIATION)
