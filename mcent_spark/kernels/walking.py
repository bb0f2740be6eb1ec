"""One step of a random walk, in whole units."""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.compile import kernel


@kernel
def hand_out(offsets: np.ndarray, heads: np.ndarray, shares: np.ndarray, size: int) -> np.ndarray:
    """What each of `size` heads receives when every row gives its share along each of its arcs."""
    received = np.zeros(size, np.int64)
    for row in range(len(shares)):
        for head in heads[offsets[row] : offsets[row + 1]]:
            received[np.uint64(head)] += shares[row]
    return received
