"""The measures that can be compared, by their column's name."""

from __future__ import annotations

TITLES = {
    "m_centrality": "M-Centrality",
    "degree": "Degree",
    "coreness": "Coreness",
    "gravity": "Gravity",
    "dil": "DIL",
    "clusterrank": "ClusterRank",
    "ppr": "Personalized PageRank",
    "collective_influence": "Collective Influence",
    "mdd": "Mixed degree",
    "ink": "Neighbours' coreness",
    "m_mdd": "M on mixed degree",
    "m_ink": "M on neighbours' coreness",
}
VARIANTS = ("mdd", "ink", "m_mdd", "m_ink")
STANDARD = tuple(name for name in TITLES if name not in VARIANTS)
# The position that each form of M-Centrality mixes with degree variation.
POSITIONS = {"m_centrality": "coreness", "m_mdd": "mdd", "m_ink": "ink"}
