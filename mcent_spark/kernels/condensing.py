"""One pass over a shard's arcs, which keeps of each vertex only what its block needs."""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.compile import kernel

# The columns of `condense`'s table.
BOUND, CERTAIN, LABEL, PEERS, ARC_COUNT, STEP_COUNT = range(6)
NO_LABEL = (1 << 31) - 1


@kernel
def condense(
    offsets: np.ndarray,
    arcs: np.ndarray,
    weights: np.ndarray,
    dst_bound: np.ndarray,
    dst_block: np.ndarray,
    dst_label: np.ndarray,
    rows: np.ndarray,
    bounds: np.ndarray,
    blocks: np.ndarray,
    rule: tuple[int, int, int],
    whole: bool,
    bin_of: np.ndarray,
    table: np.ndarray,
    kept_arcs: np.ndarray,
    steps: np.ndarray,
    work: np.ndarray,
) -> tuple[int, int]:
    """Fill `table` for the `rows`, and return how many `kept_arcs` and `steps` they have.

    A `whole` row's bound first falls to what its neighbours' bounds support. Its arcs into its own
    block are kept. The other neighbours are taken to stay up to their bounds. Those that outlast
    the row are certain support. The rest become (level, amount) steps: `bin_of` puts them in bins
    by their distance below the row, and each bin leaves at its highest level, so that support is
    never understated. `rule` is the support that a weight of 1 keeps for good, the support that it
    can lose, and the level below which no bound falls. `work` has two rows of room.
    """
    lasting, unit, lowest = rule
    weighted, bins = len(weights) > 0, bin_of[-1] + 1
    levels, amounts = work[0], work[1]
    kept = stepped = 0
    for at in range(len(rows)):
        first, last = np.uint64(offsets[rows[at]]), np.uint64(offsets[rows[at] + 1])
        old = bound = bounds[at]
        strength = held = 0
        for arc in range(first, last):
            weight = weights[arc] if weighted else 1
            strength += weight
            held += weight * (dst_bound[arcs[arc]] >= old)
        certain = lasting * strength
        if whole and certain + unit * held < old:
            count = 0
            for arc in range(first, last):
                level = dst_bound[arcs[arc]]
                levels[count], amounts[count] = level, unit * (weights[arc] if weighted else 1)
                count += level < old
            bound = _supported(levels, amounts, count, certain + unit * held, old)

        for each in range(bins):
            levels[each] = amounts[each] = 0
        fineness = (len(bin_of) - 2) / max(bound, 1)
        block, label, peers, kept_before, stepped_before = blocks[at], NO_LABEL, 0, kept, stepped
        for arc in range(first, last):
            dst = arcs[arc]
            if dst_block[dst] == block:
                kept_arcs[kept] = arc
                kept += 1
                continue
            level = dst_bound[dst]
            gap = max(bound - level, 0)
            each = bin_of[np.uint64((gap > 0) + np.int64(gap * fineness))]
            amounts[each] += weights[arc] if weighted else 1
            levels[each] = max(levels[each], level)
            peers += (bound <= level) & (level <= old)
            if level == bound:
                label = min(label, dst_label[dst])

        certain += unit * amounts[0]
        reached = max(certain, lowest)
        support = certain
        for each in range(1, bins):
            if levels[each] > reached:  # a lower step could not hold the row any higher
                steps[0, stepped], steps[1, stepped] = levels[each], unit * amounts[each]
                support += unit * amounts[each]
                reached = max(reached, min(support, levels[each]))
                stepped += 1
        table[BOUND, at], table[CERTAIN, at], table[LABEL, at] = bound, certain, label
        table[PEERS, at], table[ARC_COUNT, at] = peers, kept - kept_before
        table[STEP_COUNT, at] = stepped - stepped_before
    return kept, stepped


@kernel
def _supported(levels: np.ndarray, amounts: np.ndarray, count: int, above: int, high: int) -> int:
    """The h-index, weighted: the highest level that is reached by the support at it.

    The support at `high` is `above`, which is less. Bisection uses up the neighbours below it.
    """
    low = above
    while count and high - low > 1:
        middle = low + (high - low) // 2
        support = above
        for at in range(count):
            support += amounts[at] * (levels[at] >= middle)
        if support >= middle:
            low = middle
        else:
            low, high, above = max(low, support), middle, support
        left = 0
        for at in range(count):
            level = levels[at]
            levels[left], amounts[left] = level, amounts[at]
            left += (low < level) & (level < high)
        count = left
    return low
