"""Generalised peeling of one block.

Nodes are the block's members, numbered first, and then their neighbours outside it. A member's
support is its base plus the weights of its arcs to nodes that are still there. Empty `weights`
mean that every arc weighs `unit`.
"""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.arrays import fill_cursors
from mcent_spark.kernels.compile import kernel


@kernel
def dependents_of(
    offsets: np.ndarray, rows: np.ndarray, arcs: np.ndarray, weights: np.ndarray, nodes: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Turn arcs around: for each node, the members that it supports, and by how much."""
    starts = fill_cursors(arcs, nodes)
    dependents = np.empty(len(arcs), np.int32)
    amounts = np.empty(len(weights), np.int64)
    for row in range(len(rows)):
        for arc in range(offsets[row], offsets[row + 1]):
            at = starts[arcs[arc] + 1]
            starts[arcs[arc] + 1] = at + 1
            dependents[at] = rows[row]
            if len(weights):
                amounts[at] = weights[arc]
    return starts[: nodes + 1], dependents, amounts


@kernel
def peel(
    starts: np.ndarray,
    dependents: np.ndarray,
    amounts: np.ndarray,
    unit: int,
    support: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    outsiders: np.ndarray,
    departures: np.ndarray,
) -> np.ndarray:
    """The level at which each member is removed, which lies between its two bounds.

    The weakest member goes first. Node `outsiders[i]` stays up to the level `departures[i]`, and
    those ascend. `support` is used up.
    """
    members = len(support)
    heap = np.empty(members, np.int32)
    keys = np.empty(members, np.int64)
    place = np.empty(members, np.int32)
    result = np.empty(members, np.int64)
    for member in range(members):
        key = max(lower[member], min(upper[member], support[member]))
        _sift_up(heap, keys, place, np.int64(member), np.int64(member), key)
    size, gone, level = members, 0, 0
    while size:
        if gone < len(outsiders) and departures[gone] < keys[0]:
            node = np.int64(outsiders[gone])
            level = max(level, departures[gone])
            gone += 1
        else:
            node = np.int64(heap[0])
            level = max(level, keys[0])
            result[node] = level
            size -= 1
            _sift_down(heap, keys, place, size)
            place[node] = -1
        for at in range(starts[node], starts[node + 1]):
            member = dependents[at]
            slot = place[member]
            if slot >= 0:
                support[member] -= amounts[at] if len(amounts) else unit
                key = max(support[member], level)
                if key < keys[slot]:
                    key = max(key, lower[member])
                    _sift_up(heap, keys, place, np.int64(slot), np.int64(member), key)
    return result


@kernel
def _sift_up(
    heap: np.ndarray,
    keys: np.ndarray,
    place: np.ndarray,
    slot: np.int64,
    member: np.int64,
    key: int,
) -> None:
    while slot > 0 and keys[(slot - 1) >> 2] > key:
        parent = (slot - 1) >> 2
        heap[slot], keys[slot] = heap[parent], keys[parent]
        place[heap[slot]] = slot
        slot = parent
    heap[slot], keys[slot], place[member] = member, key, slot


@kernel
def _sift_down(heap: np.ndarray, keys: np.ndarray, place: np.ndarray, size: int) -> None:
    """Fill the root of the four-way heap with the member just past its end."""
    member, key, slot = heap[size], keys[size], 0
    while 4 * slot + 1 < size:
        least = 4 * slot + 1
        for child in range(least + 1, min(least + 4, size)):
            if keys[child] < keys[least]:
                least = child
        if keys[least] >= key:
            break
        heap[slot], keys[slot] = heap[least], keys[least]
        place[heap[slot]] = slot
        slot = least
    heap[slot], keys[slot], place[member] = member, key, slot


@kernel
def level_components(
    starts: np.ndarray, dependents: np.ndarray, level: np.ndarray, label: np.ndarray, members: int
) -> tuple[np.ndarray, np.ndarray]:
    """Group members that are connected on one level. Nodes on a negative level take no part.

    Returns each member's group, as its first member, and the least label in or next to the group.
    """
    group = np.empty(members, np.int32)
    least = np.empty(members, np.int32)
    for member in range(members):
        group[member], least[member] = member, label[member]
    for node in range(len(level)):
        if level[node] < 0:
            continue
        for at in range(starts[node], starts[node + 1]):
            if level[dependents[at]] == level[node]:
                root = _root(group, np.int64(dependents[at]))
                other = _root(group, np.int64(node)) if node < members else root
                first = min(root, other)
                least[first] = min(min(least[root], least[other]), label[node])
                group[max(root, other)] = first
    for member in range(members):
        group[member] = group[group[member]]
        least[member] = least[group[member]]
    return group, least


@kernel
def _root(group: np.ndarray, member: np.int64) -> np.int64:
    while group[member] != member:
        group[member] = group[group[member]]
        member = np.int64(group[member])
    return member


@kernel
def prune(
    offsets: np.ndarray,
    arcs: np.ndarray,
    weights: np.ndarray,
    unit: int,
    bounds: np.ndarray,
    far_bounds: np.ndarray,
    base: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Drop the arcs that can no longer change a row's value. Bounds are (lower, upper) pairs.

    A neighbour certain to outlast the row is added to `base`; one that leaves before the row's
    lower bound never counts. The kept arcs move to the front of `arcs` and `weights`. Returns how
    many each row keeps, and the support that it has at its upper bound.
    """
    counts = np.zeros(len(base), np.int64)
    support = np.zeros(len(base), np.int64)
    at = 0
    for row in range(len(base)):
        lower, upper = bounds[row, 0], bounds[row, 1]
        if lower == upper:
            continue
        first, doubtful = at, 0
        for arc in range(offsets[row], offsets[row + 1]):
            far = arcs[arc]
            weight = weights[arc] if len(weights) else unit
            if far_bounds[far, 0] >= upper:
                base[row] += weight
            elif far_bounds[far, 1] > lower:
                doubtful += weight * (far_bounds[far, 1] >= upper)
                arcs[at] = far
                if len(weights):
                    weights[at] = weight
                at += 1
        counts[row], support[row] = at - first, base[row] + doubtful
    return counts, support


@kernel
def blocks_of(
    level: np.ndarray, place: np.ndarray, cut_level: np.ndarray, cut_place: np.ndarray
) -> np.ndarray:
    """For each (level, place), how many of the sorted cuts are at or before it."""
    blocks = np.empty(len(level), np.int32)
    for row in range(len(level)):
        low, high = 0, len(cut_level)
        while low < high:
            cut = (low + high) >> 1
            same = cut_level[cut] == level[row]
            if cut_place[cut] <= place[row] if same else cut_level[cut] < level[row]:
                low = cut + 1
            else:
                high = cut
        blocks[row] = low
    return blocks
