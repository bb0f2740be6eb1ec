"""The expected outbreak of each vertex, given what is open elsewhere in an undirected graph.

Nodes are known by their place in a depth-first order of the open edges, from 1 up. Place 0 stands
for every vertex without an open edge. `extents` has the size of each place's subtree, so that of a
root is the size of its component.
"""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.compile import kernel


@kernel
def depth_first(
    offsets: np.ndarray, heads: np.ndarray, levels: np.ndarray, level: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Search the arcs up to `level`, which come first at each node and go both ways.

    Returns:
        Each node's place, and by place: the root, the extent, and the low link, which is the
        lowest place that has an edge to the subtree.
    """
    count = len(offsets) - 1
    places, path = np.zeros(count, np.int32), np.empty(count, np.int32)
    roots, lows = np.zeros(count + 1, np.int32), np.zeros(count + 1, np.int32)
    extents = np.ones(count + 1, np.int32)
    cursor, seen = offsets.copy(), 0
    for start in range(count):
        if places[start] or levels[offsets[start]] > level:
            continue
        seen += 1
        root, depth = seen, 0
        path[0], places[start], roots[seen], lows[seen] = start, seen, root, seen
        while depth >= 0:
            node = path[depth]
            place, arc = places[node], cursor[node]
            if arc < offsets[node + 1] and levels[arc] <= level:
                cursor[node], head = arc + 1, heads[arc]
                if places[head]:
                    lows[place] = min(lows[place], places[head])
                else:
                    seen, depth = seen + 1, depth + 1
                    path[depth], places[head], roots[seen], lows[seen] = head, seen, root, seen
            else:
                extents[place] = seen + 1 - place
                depth -= 1
                if depth >= 0:
                    parent = places[path[depth]]
                    lows[parent] = min(lows[parent], lows[place])
    return places, roots[: seen + 1], extents[: seen + 1], lows[: seen + 1]


@kernel
def average_own_edges(
    offsets: np.ndarray,
    arcs: np.ndarray,
    chances: np.ndarray,
    rows: np.ndarray,
    row_places: np.ndarray,
    head_places: np.ndarray,
    roots: np.ndarray,
    extents: np.ndarray,
    lows: np.ndarray,
) -> np.ndarray:
    """For each row, the sum over the components that are left without it, of each one's size times
    the chance that some edge of the row leads into it.
    """
    step, others = int(len(chances) > 1), np.empty(len(rows))
    missed, visitor = np.ones(len(roots)), np.full(len(roots), -1, np.int32)
    cut_off = np.empty(len(roots), np.int32)
    for number, row in enumerate(rows):
        own, own_root, cuts, rest = row_places[row], -1, 0, 0
        if own:
            own_root = roots[own]
            rest, child = extents[own_root] - 1, own + 1
            while child < own + extents[own]:
                if lows[child] >= own:  # no way out of this subtree but through the row
                    cut_off[cuts], rest = child, rest - extents[child]
                    cuts += 1
                child += extents[child]
        total = 0.0
        for arc in range(offsets[row], offsets[row + 1]):
            head = head_places[arcs[arc]]
            piece = roots[head]
            size = extents[piece]
            if piece == own_root:
                piece, size = own, rest
                if cuts and cut_off[0] <= head < own + extents[own]:
                    low, high = 0, cuts
                    while high - low > 1:
                        middle = (low + high) >> 1
                        low, high = (middle, high) if cut_off[middle] <= head else (low, middle)
                    if head < cut_off[low] + extents[cut_off[low]]:
                        piece, size = cut_off[low], extents[cut_off[low]]
            before = missed[piece] if (visitor[piece] == number) & (piece > 0) else 1.0
            chance = before * chances[arc * step]
            total += chance * size
            missed[piece], visitor[piece] = before - chance, number
        others[number] = total
    return others


@kernel
def chances_of_any(offsets: np.ndarray, chances: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each row, the chance that at least one of its arcs is open."""
    step, some = int(len(chances) > 1), np.zeros(len(rows))
    for number, row in enumerate(rows):
        for arc in range(offsets[row], offsets[row + 1]):
            some[number] += chances[arc * step] * (1 - some[number])
    return some
