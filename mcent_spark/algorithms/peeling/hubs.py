"""A hub too large for a block is peeled against a summary of its neighbours' bounds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mcent_spark.algorithms.peeling.rows import LOWER, UPPER, Rows
from mcent_spark.kernels.arrays import run_starts

STAND_IN = -1
_MOST_STAND_INS = 2048


def within_share(piece: Rows, unit: int, block_arcs: int) -> Rows:
    """One piece of a hub, small enough for all its pieces to fill half a block at most.

    Neighbours with similar bounds become one stand-in of their joint weight. Upper bounds are
    rounded up and lower bounds down, so the results remain bounds. The support at the hub's
    present upper bound stays exact, so that bound falls for as long as it is too high.
    """
    share = block_arcs // (2 * int(piece.pieces[0]))
    if len(piece.arcs) <= share:
        return piece
    weights = piece.weights if len(piece.weights) else np.full(len(piece.arcs), unit, np.int64)
    bounds = np.minimum(piece.far_bounds[piece.arcs], piece.bounds[0, UPPER])
    most = min(max(2, share // 2), _MOST_STAND_INS)
    stand_ins, joint_weights = [], []
    for side, rounded in ((LOWER, np.minimum), (UPPER, np.maximum)):
        order = np.argsort(-bounds[:, side])
        falling = bounds[order, side]
        starts = np.flatnonzero(run_starts(falling))
        if len(starts) > most:
            later = np.geomspace(1, len(starts) - 1, most - 1).astype(np.int64)
            starts = starts[np.unique(np.append(later, 0))]
        # Each stand-in counts for one of the two peelings, and leaves the other at level 0.
        pairs = np.zeros((len(starts), 2), np.int64)
        pairs[:, side] = rounded.reduceat(falling, starts)
        stand_ins.append(pairs)
        joint_weights.append(np.add.reduceat(weights[order], starts))
    count = sum(map(len, stand_ins))
    return replace(
        piece,
        counts=np.array([count]),
        arcs=np.arange(count, dtype=np.int32),
        weights=np.concatenate(joint_weights),
        far_vertex=np.full(count, STAND_IN, np.int64),
        far_bounds=np.concatenate(stand_ins),
        far_label=np.full(count, np.iinfo(np.int32).max, np.int32),
    )
