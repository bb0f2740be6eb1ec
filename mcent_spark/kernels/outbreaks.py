"""Outbreaks along the open arcs of one trial."""

from __future__ import annotations

import heapq

import numpy as np

from mcent_spark.kernels.compile import kernel
from mcent_spark.kernels.forest import root_of, unite

NEVER = np.iinfo(np.int64).max
LIMB_BITS = 40


@kernel
def add_counts(sums: np.ndarray, rows: np.ndarray, counts: np.ndarray, scale: float) -> None:
    """Add to each row a count in units of 1 / `scale`, and its square in three limbs.

    Whole numbers add up alike in any order, but the squares outgrow 64 bits.
    """
    for i in range(len(rows)):
        if counts[i]:
            units = np.rint(counts[i] * scale)
            square = units * units
            high = np.int64(square * 2.0 ** (-2 * LIMB_BITS))
            square -= high * 2.0 ** (2 * LIMB_BITS)
            middle = np.int64(square * 2.0**-LIMB_BITS)
            sums[rows[i], 0] += np.int64(units)
            sums[rows[i], 1] += np.int64(square - middle * 2.0**LIMB_BITS)
            sums[rows[i], 2] += middle
            sums[rows[i], 3] += high


@kernel
def grow_components(
    forest: np.ndarray,
    tails: np.ndarray,
    heads: np.ndarray,
    levels: np.ndarray,
    lowest: int,
    highest: int,
) -> np.ndarray:
    """Add the edges in a range of levels, and count the others in each node's component."""
    for edge in range(len(tails)):
        if lowest <= levels[edge] <= highest:
            unite(forest, tails[edge], heads[edge])
    others = np.empty(len(forest), np.int64)
    for node in range(len(forest)):
        others[node] = -1 - forest[root_of(forest, node)]
    return others


@kernel
def strong_components(offsets: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """Each node's component, by Tarjan's method. Arcs never lead to a higher component."""
    size = len(offsets) - 1
    component, order = np.full(size, -1, np.int32), np.full(size, -1, np.int32)
    low, path, waiting = (
        np.empty(size, np.int32),
        np.empty(size, np.int32),
        np.empty(size, np.int32),
    )
    cursor = offsets.copy()
    seen = held = done = 0
    for start in range(size):
        if order[start] >= 0:
            continue
        path[0], depth = start, 0
        while depth >= 0:
            node = path[depth]
            if order[node] < 0:
                order[node], low[node], waiting[held] = seen, seen, node
                seen, held = seen + 1, held + 1
            if cursor[node] < offsets[node + 1]:
                head = heads[cursor[node]]
                if order[head] < 0:  # the same arc is looked at again on the way back
                    depth += 1
                    path[depth] = head
                    continue
                if component[head] < 0:
                    low[node] = min(low[node], low[head])
                cursor[node] += 1
                continue
            if low[node] == order[node]:
                while component[node] < 0:
                    held -= 1
                    component[waiting[held]] = done
                done += 1
            depth -= 1
    return component


@kernel
def _search(
    offsets: np.ndarray,
    heads: np.ndarray,
    sizes: np.ndarray,
    starts: np.ndarray,
    barred: np.ndarray,
    visitor: np.ndarray,
    mark: int,
    queue: np.ndarray,
) -> int:
    total = first = last = 0
    for start in starts:
        if start >= 0 and visitor[start] != mark and not barred[start]:
            queue[last], visitor[start] = start, mark
            last += 1
    while first < last:
        node = queue[first]
        first, total = first + 1, total + sizes[node]
        for arc in range(offsets[node], offsets[node + 1]):
            head = heads[arc]
            if visitor[head] != mark and not barred[head]:
                queue[last], visitor[head] = head, mark
                last += 1
    return total


@kernel
def reach_sizes(
    offsets: np.ndarray,
    heads: np.ndarray,
    sizes: np.ndarray,
    hub: int,
    sets: np.ndarray,
    members: np.ndarray,
) -> np.ndarray:
    """The sum of `sizes` over all that each set of nodes reaches. Arcs lead to lower nodes.

    `sets` has the offsets of `members`, where -1 is a vertex without open arcs. What lies below
    the hub is searched once, not again for every node above it.
    """
    count = len(sizes)
    totals, only = np.zeros(len(sets) - 1, np.int64), np.full(len(sets) - 1, -1, np.int32)
    wanted, above = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    several = -2
    for place in range(len(totals)):
        for node in members[sets[place] : sets[place + 1]]:
            if node < 0:
                totals[place] += 1
            elif only[place] != node:
                only[place] = node if only[place] == -1 else several
        if only[place] >= 0:
            wanted[only[place]] = True
    if not count:
        return totals
    reach, nodes = np.zeros(count, np.int64), np.arange(count).astype(np.int32)
    visitor, queue = np.full(count, -1, np.int64), np.empty(count, np.int32)
    nothing, below = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    reach[hub] = _search(offsets, heads, sizes, nodes[hub : hub + 1], nothing, visitor, hub, queue)
    above[hub] = True
    for node in range(count):
        below[node] = visitor[node] == hub
    for node in range(count):
        first, last = offsets[node], offsets[node + 1]
        is_chain = first < last
        for arc in range(first, last):
            above[node] |= above[heads[arc]]
            is_chain &= heads[arc] == heads[first]
        if first == last:
            reach[node] = sizes[node]
        elif is_chain and reach[heads[first]]:
            reach[node] = sizes[node] + reach[heads[first]]
        elif wanted[node] and node != hub:
            barred, known = (below, reach[hub]) if above[node] else (nothing, 0)
            starts = nodes[node : node + 1]
            reach[node] = known + _search(
                offsets, heads, sizes, starts, barred, visitor, node, queue
            )
    for place in range(len(totals)):
        if only[place] >= 0:
            totals[place] += reach[only[place]]
        elif only[place] == several:
            starts, is_above = members[sets[place] : sets[place + 1]], False
            for node in starts:
                if node >= 0 and above[node]:
                    is_above = True
            barred, known = (below, reach[hub]) if is_above else (nothing, 0)
            mark = count + place
            totals[place] += known + _search(
                offsets, heads, sizes, starts, barred, visitor, mark, queue
            )
    return totals


@kernel
def infection_times(
    offsets: np.ndarray, heads: np.ndarray, delays: np.ndarray, seeds: np.ndarray
) -> np.ndarray:
    """The first step at which each node is reached, or `NEVER`. A delay of 0 closes an arc."""
    times = np.full(len(offsets) - 1, NEVER, np.int64)
    heap = [(np.int64(0), np.int64(seed)) for seed in seeds]  # ascending, so already a heap
    for seed in seeds:
        times[seed] = 0
    while len(heap):
        time, node = heapq.heappop(heap)
        if time == times[node]:
            for arc in range(offsets[node], offsets[node + 1]):
                if delays[arc] and time + delays[arc] < times[heads[arc]]:
                    times[heads[arc]] = time + delays[arc]
                    heapq.heappush(heap, (time + delays[arc], np.int64(heads[arc])))
    return times
