"""Concordant less discordant pairs, in n log n."""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.compile import kernel


@kernel
def concordance(offsets: np.ndarray, levels: np.ndarray, distinct: int) -> int:
    """The sum of sign(x_i - x_j) * sign(y_i - y_j) over all pairs.

    `levels` are the dense ranks of y, below `distinct`, in order of x. Each run of `offsets`
    shares one x. A Fenwick tree counts the levels of the earlier runs.
    """
    tree = np.zeros(distinct + 1, np.int32)
    equal = np.zeros(distinct, np.int32)
    total = 0
    for run in range(len(offsets) - 1):
        earlier = offsets[run]
        for at in range(earlier, offsets[run + 1]):
            node, lower = np.int64(levels[at]), 0
            while node:
                lower += tree[np.uint64(node)]
                node &= node - 1
            total += 2 * lower + equal[levels[at]] - earlier
        for at in range(earlier, offsets[run + 1]):
            equal[levels[at]] += 1
            node = np.int64(levels[at]) + 1
            while node <= distinct:
                tree[np.uint64(node)] += 1
                node += node & -node
    return total
