"""Context: how much can be reached through a vertex's neighbours.

    context_i = sum over l = 1..L of b^(l-1) W_l(i)

W_l(i) counts the walks of length l from i that never step straight back. On a tree, b times this
sum is the mean number of others that an epidemic of probability b infects within L steps.

It is this project's extension, on the known idea of non-backtracking walks, and not the paper's.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from mcent_spark.algorithms.walks import count_walks, walk_counts
from mcent_spark.engine.messages import Arrays
from mcent_spark.measures.scoring import Score, Scoring, score

# The middle of the usual sweep, from 20% to 160% of the threshold.
_SHARE_OF_THRESHOLD = 0.9


def columns(scoring: Scoring) -> Score:
    longest, decay = int(scoring.options.context_length), scoring.options.context_decay
    with scoring.graph.engine.progress.stage("walks"):
        walks = count_walks(scoring.graph, longest)
    scoring.working(*walks.steps)
    b, bits = default_decay(walks.totals) if decay is None else float(decay), walks.bits

    def context(values: Arrays) -> np.ndarray:
        return np.add.reduce([b**n * walk_counts(values, n + 1, bits) for n in range(longest)])

    return score("context", walks.values, context)


def default_decay(totals: list[int]) -> float:
    """Epidemics take off where b makes up for the factor by which walks multiply in a step.

    That factor is the geometric mean of three steps. The first gives the mean-field threshold,
    which suits the graph's fringe. The steepest pair, taken together since hubs make steps
    alternate, comes close to the true threshold, which suits its core.
    """
    if len(totals) < 3 or not totals[2]:
        return _SHARE_OF_THRESHOLD
    pair = max(after / before for before, after in pairwise(totals[::2]) if before)
    return _SHARE_OF_THRESHOLD / max(1.0, totals[2] / totals[1] * pair) ** (1 / 3)
