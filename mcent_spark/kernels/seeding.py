"""Searches along arcs that open at random, and the greedy cover of the sets that they find."""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.compile import kernel
from mcent_spark.kernels.hashing import mix

# What a vertex is to the search. One that is settled ends a reverse search.
DROPPED, CANDIDATE, CHOSEN, SETTLED = 0, 1, 2, 3
_BLOCK = 512


@kernel
def _uniform(state: np.uint64) -> float:
    return (np.int64(state >> np.uint64(11)) + 1) * 2.0**-53


@kernel
def explore(
    offsets: np.ndarray,
    heads: np.ndarray,
    rates: np.ndarray,
    odds: np.ndarray,
    sizes: np.ndarray,
    keys: np.ndarray,
    roles: np.ndarray,
    starts: np.ndarray,
    stride: float,
    is_reverse: bool,
    moments: np.ndarray,
    members: np.ndarray,
    sets: np.ndarray,
    alone: np.ndarray,
    covered: np.ndarray,
) -> tuple[int, int, int, int]:
    """In a trial for each key, search from one in every `stride` starts.

    An arc comes up with probability 1 - exp(-rate), of its row or of all, and then opens with its
    `odds`, if there are any. Closed arcs are skipped in one jump, so they cost nothing.

    A search does not enter what earlier ones of its trial reached, and weighs the `sizes` of what
    it finds. But a reverse search starts afresh, and weighs 1.

    Args:
        moments: if it has a row for each start, adds up the trial's weight so far, and its square.
        members, sets: take the candidates of each set that has several, and its [count, weight].
        alone: adds up each node's weight as the only candidate.
        covered: adds up each trial's weight of the sets that have a chosen node.

    Returns:
        How many members and sets there were, also if they did not fit; how many searches met a
        settled node; and the steps that all this took.
    """
    seen, queue = np.zeros(len(roles), np.bool_), np.empty(len(roles), np.int32)
    filled = stored = settled = steps = 0
    for trial, key in enumerate(keys):
        state = mix(key)
        position, last, total = (1 - _uniform(state)) * stride, 0, 0.0
        state = mix(state)
        wait = -np.log(_uniform(state))
        while position < len(starts):
            start, first = starts[int(position)], last
            if not seen[start]:
                seen[start], queue[last] = True, start
                last += 1
            at, weight, candidates, role, only = first, 0, 0, DROPPED, 0
            while at < last and role != SETTLED:
                node = queue[at]
                at, weight = at + 1, weight + (sizes[node] if len(sizes) else 1)
                if roles[node]:
                    if filled + candidates < len(members):
                        members[filled + candidates] = node
                    candidates, role, only = candidates + 1, max(role, roles[node]), node
                arc, stop, rate = offsets[node], offsets[node + 1], rates[node * (len(rates) > 1)]
                while wait < rate * (stop - arc):
                    arc = min(arc + int(wait / rate), stop - 1)
                    head, state = heads[arc], mix(state)
                    wait = -np.log(_uniform(state))
                    if not seen[head] and (not len(odds) or _uniform(mix(~state)) <= odds[arc]):
                        seen[head], queue[last] = True, head
                        last += 1
                        if roles[head] == SETTLED:
                            role = SETTLED
                            break
                    arc, steps = arc + 1, steps + 1
                else:
                    wait -= rate * (stop - arc)
            weight, steps = 1 if is_reverse else weight, steps + 1 + at - first
            covered[trial] += weight * (role >= CHOSEN)
            if role == SETTLED:
                settled += 1
            elif candidates == 1:
                alone[only] += weight
            elif candidates:
                if stored < len(sets):
                    sets[stored, 0], sets[stored, 1] = candidates, weight
                filled, stored = filled + candidates, stored + 1
            if len(moments):
                total += weight
                moments[int(position), 0] += total
                moments[int(position), 1] += total * total
            position += stride
            if is_reverse or position >= len(starts):
                for at in range(last):
                    seen[queue[at]] = False
                last = 0
    return filled, stored, settled, steps


@kernel
def cover(
    offsets: np.ndarray,
    members: np.ndarray,
    weights: np.ndarray,
    member_offsets: np.ndarray,
    member_sets: np.ndarray,
    gains: np.ndarray,
    count: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Choose `count` nodes, each the one whose uncovered sets weigh most.

    `gains` is that weight at first, or negative for a node that may not be chosen.

    Returns:
        [node, gain] of each choice; the choice that covered each set, or `count`; and for each
        node the highest share of the best gain that its own ever had.
    """
    chosen, covered_by = np.empty((count, 2), np.int64), np.full(len(weights), count, np.int32)
    closeness = np.zeros(len(gains))
    # Gains only fall, so a block's last known best is an upper bound.
    bounds = np.full(-(-len(gains) // _BLOCK), np.iinfo(np.int64).max)
    best = 1.0
    for step in range(count):
        while True:
            block = np.argmax(bounds)
            node = block * _BLOCK + np.argmax(gains[block * _BLOCK : (block + 1) * _BLOCK])
            if gains[node] == bounds[block]:
                break
            bounds[block] = gains[node]
        chosen[step, 0], chosen[step, 1], best = node, gains[node], max(1.0, gains[node])
        for each in member_sets[member_offsets[node] : member_offsets[node + 1]]:
            if covered_by[each] == count:
                covered_by[each] = step
                for other in members[offsets[each] : offsets[each + 1]]:
                    closeness[other] = max(closeness[other], gains[other] / best)
                    gains[other] -= weights[each]
        gains[node] = -1
    for other in range(len(gains)):
        closeness[other] = max(closeness[other], gains[other] / best)
    return chosen, covered_by, closeness
