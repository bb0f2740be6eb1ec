"""The top eigenpair of a tridiagonal matrix, for Lanczos iterations that run long.

NumPy's `eigh` does the short ones. It has no tridiagonal form, so its time is cubic in the number
of steps, and a mesh or a road network takes thousands of steps, with a look at hundreds of them.
"""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.compile import kernel


@kernel
def _is_above(shift: float, diagonal: np.ndarray, beside: np.ndarray, pivots: np.ndarray) -> bool:
    """Factor shift - T, which has only positive pivots if the shift exceeds every eigenvalue."""
    for i in range(len(diagonal)):
        pivots[i] = shift - diagonal[i] - (beside[i - 1] ** 2 / pivots[i - 1] if i else 0.0)
        if pivots[i] <= 0:
            return False
    return True


@kernel
def top_of_tridiagonal(
    diagonal: np.ndarray, beside: np.ndarray, bound: float
) -> tuple[float, np.ndarray]:
    """The top eigenvalue, from 0 to `bound`, and its eigenvector, in time linear in the size.

    The entries `beside` the diagonal are positive. The vector's largest entry is 1.
    """
    size = len(diagonal)
    pivots, vector = np.empty(size), np.empty(size)
    low, high = 0.0, bound
    while low < (low + high) / 2 < high:
        middle = (low + high) / 2
        if _is_above(middle, diagonal, beside, pivots):
            high = middle
        else:
            low = middle
    _is_above(high, diagonal, beside, pivots)
    for i in range(size):
        vector[i] = 1.0
    for _ in range(3):
        for i in range(1, size):
            vector[i] += beside[i - 1] * vector[i - 1] / pivots[i - 1]
        largest = 0.0
        for i in range(size - 1, -1, -1):
            vector[i] = (vector[i] + (beside[i] * vector[i + 1] if i < size - 1 else 0)) / pivots[i]
            largest = max(largest, vector[i])
        for i in range(size):
            vector[i] /= largest
    return low, vector
