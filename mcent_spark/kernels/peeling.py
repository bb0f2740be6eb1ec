"""Generalised peeling of one block.

A member's support is what is certain, plus the weights of its arcs to members that are still there,
plus its steps: amounts that it loses above given levels. Empty `weights` mean that every arc weighs
`unit`.
"""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.arrays import fill_cursors
from mcent_spark.kernels.compile import kernel


@kernel
def dependents_of(
    offsets: np.ndarray, heads: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Turn arcs around: for each member, the members that it supports, and by how much.

    A head equal to the count of members stands for any vertex that never leaves.
    """
    members = len(offsets) - 1
    starts = fill_cursors(heads, members + 1)
    dependents = np.empty(len(heads), np.int32)
    amounts = np.empty(len(weights), np.int64)
    for member in range(members):
        for arc in range(offsets[member], offsets[member + 1]):
            at = starts[heads[arc] + 1]
            starts[heads[arc] + 1] = at + 1
            dependents[at] = member
            if len(weights):
                amounts[at] = weights[arc]
    return starts[: members + 1], dependents, amounts


@kernel
def peel(
    starts: np.ndarray,
    dependents: np.ndarray,
    amounts: np.ndarray,
    unit: int,
    support: np.ndarray,
    bound: np.ndarray,
    level: int,
    step_members: np.ndarray,
    step_levels: np.ndarray,
    step_amounts: np.ndarray,
) -> None:
    """Lower each `bound` to the level at which its member is removed, which is at least `level`.

    The weakest member goes first. The steps' levels ascend, and `support` is used up.
    """
    size = len(support)
    heap, keys, place = np.empty(size, np.int32), np.empty(size, np.int64), np.empty(size, np.int32)
    for each in range(size):
        _sift_up(heap, keys, place, np.int64(each), np.int64(each), min(bound[each], support[each]))
    step = 0
    while size:
        is_step = step < len(step_levels) and step_levels[step] < keys[0]
        if is_step:
            level, first, last = max(level, step_levels[step]), step, step + 1
            step += 1
        else:
            removed, level = heap[0], max(level, keys[0])
            bound[removed], first, last = level, starts[removed], starts[removed + 1]
            size -= 1
            _sift_down(heap, keys, place, size)
            place[removed] = -1
        for at in range(first, last):
            member = step_members[at] if is_step else dependents[at]
            slot = place[member]
            if slot >= 0:
                lost = step_amounts[at] if is_step else amounts[at] if len(amounts) else unit
                support[member] -= lost
                key = max(support[member], level)
                if key < keys[slot]:
                    _sift_up(heap, keys, place, np.int64(slot), np.int64(member), key)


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
    starts: np.ndarray,
    dependents: np.ndarray,
    amounts: np.ndarray,
    unit: int,
    level: np.ndarray,
    support: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Group the members that are connected on one level, and take from `support` what is below it.

    Returns each member's group, as its first member, and its count of arcs within that group.
    """
    group, within = np.empty(len(level), np.int32), np.empty(len(level), np.int32)
    for member in range(len(level)):
        group[member], within[member] = member, 0
    for head in range(len(level)):
        for at in range(starts[head], starts[head + 1]):
            member = dependents[at]
            if level[head] < level[member]:
                support[member] -= amounts[at] if len(amounts) else unit
            elif level[head] == level[member]:
                within[member] += 1
                root, other = _root(group, np.int64(member)), _root(group, np.int64(head))
                group[max(root, other)] = min(root, other)
    for member in range(len(level)):
        group[member] = group[group[member]]
    return group, within


@kernel
def _root(group: np.ndarray, member: np.int64) -> np.int64:
    while group[member] != member:
        group[member] = group[group[member]]
        member = np.int64(group[member])
    return member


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
