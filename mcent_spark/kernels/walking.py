"""Products with the adjacency matrix: one step of all walks at once."""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.compile import kernel


@kernel
def neighbour_sums(
    offsets: np.ndarray, heads: np.ndarray, weights: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """The sum of `values` over the heads of each row, times the arcs' `weights` if it has any."""
    sums = np.empty(len(offsets) - 1)
    for row in range(len(sums)):
        total = 0.0
        if len(weights):
            for arc in range(offsets[row], offsets[row + 1]):
                total += weights[arc] * values[np.uint64(heads[arc])]
        else:
            for head in heads[offsets[row] : offsets[row + 1]]:
                total += values[np.uint64(head)]
        sums[row] = total
    return sums


@kernel
def digit_sums(offsets: np.ndarray, heads: np.ndarray, digits: np.ndarray) -> np.ndarray:
    """The sum of each column of `digits` over the heads of each row. Nothing is carried."""
    sums = np.empty((len(offsets) - 1, digits.shape[1]), np.int64)
    for row in range(len(sums)):
        # Fetching a head's digits costs the most, so each pass takes two of them.
        for low in range(0, digits.shape[1], 2):
            high, lows, highs = min(low + 1, digits.shape[1] - 1), 0, 0
            for head in heads[offsets[row] : offsets[row + 1]]:
                lows += digits[np.uint64(head), np.uint64(low)]
                highs += digits[np.uint64(head), np.uint64(high)]
            sums[row, low], sums[row, high] = lows, highs
    return sums


@kernel
def hand_out(offsets: np.ndarray, heads: np.ndarray, shares: np.ndarray, size: int) -> np.ndarray:
    """What each of `size` heads receives when every row gives its share along each of its arcs."""
    received = np.zeros(size, np.int64)
    for row in range(len(shares)):
        for head in heads[offsets[row] : offsets[row + 1]]:
            received[np.uint64(head)] += shares[row]
    return received
