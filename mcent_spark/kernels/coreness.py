"""Coreness of a whole graph without weights, in time that is linear in its size."""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.compile import kernel


@kernel
def peel_by_degree(
    starts: np.ndarray,
    dependents: np.ndarray,
    degree: np.ndarray,
    alive: np.ndarray,
    stack: np.ndarray,
) -> None:
    """Turn `degree` into coreness. `alive` lists all vertices, and `stack` is one longer.

    For each level, the vertices still alive are scanned for that degree, and removing those may
    bring others down to it. A vertex is scanned once for each level up to its coreness, which is
    at most its degree, so no heap is needed.
    """
    level, count = 0, len(alive)
    while count:
        top = kept = 0
        for at in range(count):
            vertex = alive[at]
            stack[top] = alive[kept] = vertex
            top += degree[vertex] == level
            kept += degree[vertex] > level
        # Whether a neighbour is still there cannot be predicted, so nothing branches on it.
        while top:
            top -= 1
            removed = stack[top]
            for arc in range(starts[removed], starts[removed + 1]):
                vertex = dependents[np.uint64(arc)]
                left = degree[vertex]
                degree[vertex] = left - (left > level)
                stack[np.uint64(top)] = vertex
                top += left == level + 1
        level, count = level + 1, kept
