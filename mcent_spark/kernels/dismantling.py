"""Return removed nodes to a graph, and trade them for others.

The nodes that are present form a forest of disjoint sets (see `forest`), in which a node may stand
for a whole component.
"""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.compile import kernel
from mcent_spark.kernels.forest import root_of, unite
from mcent_spark.kernels.hashing import mix

# The cost of returning a node: the size of the component that it forms, how much it adds to the
# largest one that it touches, or that growth with small components weighing more.
SIZE, GROWTH, DAMPED_GROWTH = 0, 1, 2
RETURNED = -1.0


@kernel
def roots(forest: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    found = np.empty_like(nodes)
    for i, node in enumerate(nodes):
        found[i] = root_of(forest, node)
    return found


@kernel
def restore(
    offsets: np.ndarray,
    heads: np.ndarray,
    forest: np.ndarray,
    present: np.ndarray,
    nodes: np.ndarray,
) -> np.ndarray:
    """Return the nodes one after another, and give the size of the component that each forms."""
    formed = np.empty(len(nodes), np.int64)
    for i, node in enumerate(nodes):
        present[node] = True
        for arc in range(offsets[node], offsets[node + 1]):
            if present[heads[arc]]:
                unite(forest, node, heads[arc])
        formed[i] = -forest[root_of(forest, node)]
    return formed


@kernel
def contract(
    offsets: np.ndarray,
    heads: np.ndarray,
    forest: np.ndarray,
    present: np.ndarray,
    removed: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Number the removed nodes from 0, and then the components that they touch.

    Gives the tails and heads of the distinct arcs out of the removed, and each component's size.
    """
    number, last_tail = np.full(len(forest), -1, np.int32), np.full(len(forest), -1, np.int32)
    sizes, most = np.zeros(len(forest), np.int64), 0
    for tail, node in enumerate(removed):
        number[node], most = tail, most + offsets[node + 1] - offsets[node]
    tails, ends = np.empty(most, np.int32), np.empty(most, np.int32)
    nodes, arcs = len(removed), 0
    for tail, node in enumerate(removed):
        for arc in range(offsets[node], offsets[node + 1]):
            head = heads[arc]
            if present[head]:
                head = root_of(forest, head)
                if number[head] < 0:
                    number[head], sizes[nodes] = nodes, -forest[head]
                    nodes += 1
            if number[head] >= 0 and last_tail[number[head]] != tail:
                tails[arcs], ends[arcs], last_tail[number[head]] = tail, number[head], tail
                arcs += 1
    return tails[:arcs], ends[:arcs], sizes[:nodes]


@kernel
def restore_cheap(
    offsets: np.ndarray,
    heads: np.ndarray,
    forest: np.ndarray,
    present: np.ndarray,
    nodes: np.ndarray,
    rule: int,
    threshold: float,
    limit: int,
    most: int,
) -> np.ndarray:
    """Return up to `most` nodes that cost no more than the threshold, and give each node's cost.

    It is `RETURNED` for those, and infinite for one that would form a component above the limit.
    """
    costs = np.empty(len(nodes))
    seen = np.zeros(len(forest), np.int32)
    for i, node in enumerate(nodes):
        formed, largest, damped = 1, 0, 0.0
        for arc in range(offsets[node], offsets[node + 1]):
            if present[heads[arc]]:
                root = root_of(forest, heads[arc])
                if seen[root] <= i:
                    seen[root], size = i + 1, -forest[root]
                    formed, largest = formed + size, max(largest, size)
                    damped += np.sqrt(size)
                    if formed > limit:
                        break
        if formed > limit:
            costs[i] = np.inf
        elif rule == DAMPED_GROWTH:
            costs[i] = max(0.0, damped - np.sqrt(largest))
        else:
            costs[i] = formed - largest * (rule == GROWTH)
        if most and costs[i] <= threshold:
            costs[i], most, present[node] = RETURNED, most - 1, True
            for arc in range(offsets[node], offsets[node + 1]):
                if present[heads[arc]]:
                    unite(forest, node, heads[arc])
    return costs


@kernel
def anneal(
    offsets: np.ndarray,
    heads: np.ndarray,
    forest: np.ndarray,
    present: np.ndarray,
    fixed: np.ndarray,
    order: np.ndarray,
    prices: np.ndarray,
    limit: int,
    sweeps: int,
    temperature: float,
    seed: int,
) -> np.ndarray:
    """Swap removed nodes with their neighbours. Gives each node's step of removal, or -1.

    A removed node joins the part of a random neighbour. Each other neighbour is then merged into
    that part, if the limit allows, or removed. The move is weighed by its first-order change to
    the area: a node costs the step at which its part comes loose, and a removal `prices[step]`.
    Parts are never split here, so their sizes are upper bounds.
    """
    count = len(forest)
    part, step = np.empty(count, np.int32), np.full(count, -1, np.int32)
    loose, merging = np.zeros(count, np.int32), np.zeros(count, np.int64)
    removed, held = np.empty(count, np.int32), len(order)
    for node in range(count):
        part[node] = root_of(forest, node) if present[node] else -1
    for i, node in enumerate(order):
        removed[i], step[node] = node, i
        for arc in range(offsets[node], offsets[node + 1]):
            if present[heads[arc]]:
                loose[part[heads[arc]]] = i
    state = mix(np.uint64(seed))
    for move in range(1, sweeps * held + 1):
        if not held:
            break
        state = mix(state)
        slot = move % held
        node = removed[slot]
        first, last = offsets[node], offsets[node + 1]
        if first == last:
            continue
        anchor = heads[first + (np.int64(state >> np.uint64(33)) * (last - first) >> 31)]
        if part[anchor] < 0:
            continue
        home = root_of(forest, part[anchor])
        when, size, merging[home] = loose[home], 1 - forest[home], move
        chance = (np.int64(state & np.uint64(0xFFFFFF)) + 1) / 0x1000000
        slack = prices[step[node]] * (1 - temperature * np.log(chance)) - when
        if size > limit:
            continue
        for arc in range(first, last):
            other = heads[arc]
            if part[other] < 0:
                if step[other] > when:
                    slack -= prices[when] - prices[step[other]]
            else:
                root = root_of(forest, part[other])
                if merging[root] == move:
                    continue
                delay = -forest[root] * (when - loose[root])
                cost = np.inf if fixed[other] else prices[min(when, loose[root])] - loose[root]
                if merging[root] != -move and 0 <= delay <= cost and size - forest[root] <= limit:
                    merging[root], size, cost = move, size - forest[root], delay
                else:
                    merging[root] = -move
                slack -= cost
            if slack < 0:
                break
        if slack < 0:
            continue
        held -= 1
        removed[slot], part[node], step[node] = removed[held], home, -1
        forest[home] -= 1
        for arc in range(first, last):
            other = heads[arc]
            if part[other] < 0:
                step[other] = min(step[other], when)
                continue
            root = root_of(forest, part[other])
            if merging[root] != move:
                forest[root] = min(forest[root] + 1, -1)
                part[other], step[other], removed[held] = -1, min(when, loose[root]), other
                held += 1
            elif root != home:
                forest[home] += forest[root]
                forest[root] = home
    return step
