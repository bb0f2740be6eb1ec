"""Triangles on each edge, with edges pointing from lower to higher degree."""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.compile import kernel


@kernel
def close_wedges(
    list_offsets: np.ndarray,
    list_rows: np.ndarray,
    list_heads: np.ndarray,
    offsets: np.ndarray,
    heads: np.ndarray,
    distinct_heads: int,
    own_counts: np.ndarray,
) -> np.ndarray:
    """Find the triangles u -> v -> w, u -> w whose v is a row here, given the lists of some u.

    Each entry of a list has its row and its number among the heads here, or -1. Triangles on the
    edges v -> w are added to `own_counts`, and those on the lists' edges are returned.
    """
    counts = np.zeros(len(list_rows) + 1, np.int64)
    # Places count from 1. The last slot takes the entries that are no head here.
    places = np.zeros(distinct_heads + 1, np.uint32)
    for u in range(len(list_offsets) - 1):
        first, last = list_offsets[u], list_offsets[u + 1]
        for at in range(first, last):
            places[list_heads[at]] = at + 1
        for at in range(first, last):
            row = list_rows[at]
            if row >= 0:
                closed = 0
                for arc in range(offsets[row], offsets[row + 1]):
                    place = places[heads[arc]]
                    if place > first:
                        closed += 1
                        own_counts[arc] += 1
                        counts[place] += 1
                counts[at + 1] += closed
    return counts[1:]
