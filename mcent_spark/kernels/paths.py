"""Shortest paths from many sources, in a graph that one task holds.

Vertex v has the arcs to `heads[offsets[v]:offsets[v + 1]]`. Their `lengths` are empty if every arc
is one step. Indexes are unsigned, which spares Numba's test for a negative one.
"""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.compile import kernel
from mcent_spark.kernels.searching import (
    INVERSE_SQUARES,
    INVERSES,
    WORD_BITS,
    add_distances,
    bit_count,
)

_WORDS = 4
SOURCES_AT_ONCE = _WORDS * WORD_BITS
_UNSEEN = np.int32(2**31 - 1)
# Two paths tie if their lengths differ by less than this share, as in igraph.
_TIE = 1e-10
# The number of paths across a large grid overflows a double, so it is kept in units of this power.
_HUGE = 2.0**400
PADDING = 8
# A set of vertices is wide if it holds more than one in this many of a component.
_WIDE = 32
_CACHED_VERTICES = 1 << 12
_ONE = np.uint64(1)


@kernel
def search_order(
    offsets: np.ndarray, heads: np.ndarray, starts: np.ndarray, wanted: np.ndarray, group: int
) -> tuple[np.ndarray, np.ndarray]:
    """The `wanted` vertices as breadth-first searches find them, and where each search began.

    A search begins at the first of `starts` that is still wanted. It is given up whenever another
    `group` of vertices is complete, so that those of a group lie close together.
    """
    order, firsts = np.empty(len(wanted), np.uint32), np.empty(len(wanted) + 1, np.int64)
    queue, visited_by = np.empty(len(wanted), np.uint32), np.full(len(wanted), -1, np.int32)
    wanted = wanted.copy()
    found = searches = 0
    for start in starts:
        if not wanted[start]:
            continue
        firsts[searches], current = found, found // group
        searches += 1
        queue[0], visited_by[start] = start, current
        at, queued = 0, 1
        while at < queued and found // group == current:
            vertex = queue[at]
            at += 1
            if wanted[vertex]:
                order[found], wanted[vertex] = vertex, False
                found += 1
            for head in heads[offsets[vertex] : offsets[vertex + 1]]:
                if visited_by[head] != current:
                    queue[queued], visited_by[head] = head, current
                    queued += 1
    firsts[searches] = found
    return order[:found], firsts[: searches + 1]


@kernel
def _list_arcs(
    offsets: np.ndarray,
    heads: np.ndarray,
    vertices: np.ndarray,
    near: np.ndarray,
    far: np.ndarray,
    listed: np.uint64,
) -> np.uint64:
    """Append the arcs of some vertices. Most have few, so a fixed number are copied at a time."""
    for vertex in vertices:
        arc, stop = np.uint64(offsets[vertex]), np.uint64(offsets[vertex + _ONE])
        at, listed = listed, listed + (stop - arc)
        while True:
            for more in range(np.uint64(PADDING)):
                near[at + more], far[at + more] = vertex, heads[arc + more]
            arc, at = arc + np.uint64(PADDING), at + np.uint64(PADDING)
            if arc >= stop:
                break
    return listed


@kernel
def _list_vertices(
    steps: np.ndarray, step: np.int32, first: int, stop: int, found: np.ndarray
) -> np.int64:
    count = np.uint64(0)
    for vertex in range(np.uint64(first), np.uint64(stop)):
        found[count] = vertex
        count += np.uint64(steps[vertex] == step)
    return np.int64(count)


@kernel
def _search_by_steps(
    offsets: np.ndarray,
    heads: np.ndarray,
    source: int,
    first: int,
    stop: int,
    is_undirected: bool,
    steps: np.ndarray,
    queue: np.ndarray,
    spare: np.ndarray,
    befores: np.ndarray,
    afters: np.ndarray,
) -> tuple[int, int]:
    """Fill `queue` with the vertices reached, and list the arcs on shortest paths, nearest first.

    The source's component lies from `first` up to `stop`. In an undirected graph, once fewer arcs
    are unseen than lead out of the frontier, the unseen side does the looking. The inner loops
    always write and only sometimes advance, since a branch would be mispredicted.
    """
    queue[0], steps[source] = source, 0
    done, reached, kept, step = np.uint64(0), _ONE, np.uint64(0), np.int32(0)
    unseen_arcs = offsets[stop] - offsets[first]
    while done < reached:
        frontier, done, looks_back = queue[done:reached], reached, False
        is_wide = len(frontier) * _WIDE > stop - first > _CACHED_VERTICES
        if is_wide:  # so that memory is read in order
            frontier = spare[: _list_vertices(steps, step, first, stop, spare)]
            frontier_arcs = 0
            for vertex in frontier:
                frontier_arcs += offsets[vertex + _ONE] - offsets[vertex]
            looks_back = is_undirected and unseen_arcs < 2 * frontier_arcs
            if looks_back:
                frontier = spare[: _list_vertices(steps, _UNSEEN, first, stop, spare)]
                unseen_arcs -= frontier_arcs
        step = np.int32(step + 1)
        for start in range(0, len(frontier), _CACHED_VERTICES // 4):
            some = frontier[start : start + _CACHED_VERTICES // 4]
            begun = kept
            if looks_back:
                for arc in range(begun, _list_arcs(offsets, heads, some, afters, befores, begun)):
                    befores[kept], afters[kept] = befores[arc], afters[arc]
                    kept += np.uint64(steps[befores[arc]] < step)
            else:
                listed = _list_arcs(offsets, heads, some, befores, afters, begun)
                unseen_arcs -= np.int64(listed - begun)
                for arc in range(begun, listed):
                    befores[kept], afters[kept] = befores[arc], afters[arc]
                    kept += np.uint64(steps[afters[arc]] >= step)
            for arc in range(begun, kept):
                queue[reached] = after = afters[arc]
                reached += np.uint64(steps[after] == _UNSEEN)
                steps[after] = step
    return int(np.int64(reached)), int(np.int64(kept))


@kernel
def _search_by_length(
    offsets: np.ndarray,
    heads: np.ndarray,
    lengths: np.ndarray,
    source: int,
    distances: np.ndarray,
    queue: np.ndarray,
    heap: np.ndarray,
    places: np.ndarray,
) -> int:
    """Dijkstra's search. It fills `queue`, nearest first, and leaves each one's place in that."""
    heap[0], distances[source] = source, 0.0
    reached, size = 0, 1
    while size:
        vertex, size = heap[0], size - 1
        last, at = heap[size], 0
        while 2 * at + 1 < size:
            child = 2 * at + 1
            child += distances[heap[min(child + 1, size - 1)]] < distances[heap[child]]
            if distances[heap[child]] >= distances[last]:
                break
            heap[at], places[heap[child]] = heap[child], at
            at = child
        heap[at], places[last] = last, at
        queue[reached], places[vertex] = vertex, reached
        reached += 1
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            head, distance = heads[arc], distances[vertex] + lengths[arc]
            if distance < distances[head]:
                at = size if distances[head] == np.inf else places[head]
                size += at == size
                distances[head] = distance
                while at and distances[heap[(at - 1) >> 1]] > distance:
                    parent = heap[(at - 1) >> 1]
                    heap[at], places[parent] = parent, at
                    at = (at - 1) >> 1
                heap[at], places[head] = head, at
    return reached


@kernel
def _tight_arcs(
    offsets: np.ndarray,
    heads: np.ndarray,
    lengths: np.ndarray,
    distances: np.ndarray,
    reached: np.ndarray,
    places: np.ndarray,
    befores: np.ndarray,
    afters: np.ndarray,
) -> int:
    """List the arcs on shortest paths, after `_search_by_length`."""
    kept = 0
    for vertex in reached:
        for arc in range(offsets[vertex], offsets[vertex + 1]):
            befores[kept], afters[kept] = vertex, heads[arc]
            is_tight = distances[vertex] + lengths[arc] <= distances[heads[arc]] * (1 + _TIE)
            kept += is_tight & (places[vertex] < places[heads[arc]])
    return kept


@kernel
def _count_paths(befores: np.ndarray, afters: np.ndarray, paths: np.ndarray) -> bool:
    """Returns whether the counts are far from overflowing."""
    overflows = False
    for arc in range(len(befores)):
        arriving = paths[befores[arc]]
        paths[afters[arc]] += arriving
        overflows |= arriving > _HUGE**2
    return not overflows


@kernel
def _count_huge_paths(
    befores: np.ndarray, afters: np.ndarray, paths: np.ndarray, powers: np.ndarray
) -> None:
    """A vertex has `paths` times `_HUGE` to its power."""
    for arc in range(len(befores)):
        before, after = befores[arc], afters[arc]
        if paths[before] > _HUGE:
            paths[before] /= _HUGE
            powers[before] += 1
        gap = powers[before] - powers[after]
        if gap > 0:
            paths[after] *= _HUGE**-gap
            powers[after] += gap
        paths[after] += paths[before] * _HUGE**gap if gap < 0 else paths[before]


@kernel
def scaled_steps(steps: int) -> tuple[float, float]:
    """A path counts at a vertex by the first of these there, over the second at the path's end.

    That share rises evenly from 0 at the first vertex inside the path to 1 at the last. So the
    source's neighbours take part only in paths of two steps, which count by half.
    """
    return max(steps - 1.0, 1.0), steps - 2.0 if steps > 2 else 2.0


@kernel
def dependencies(
    offsets: np.ndarray,
    heads: np.ndarray,
    lengths: np.ndarray,
    weights: np.ndarray,
    sources: np.ndarray,
    components: np.ndarray,
    factors: np.ndarray,
    is_undirected: bool,
    scaled: bool,
) -> tuple[np.ndarray, int]:
    """Brandes' algorithm: how much of the shortest paths from each source crosses each vertex.

    With y that amount, it returns three columns: the sums of y, y and y^2, each times one of the
    source's three `factors`. It also returns about how many arcs it visited.

    Args:
        heads: with `PADDING` more at the end.
        weights: for how many ends of paths each vertex stands.
        components: the first vertex of each source's component, and the one after its last.
        scaled: a path counts at a vertex by the share of its length that lies behind, or else
            as `scaled_steps` says.
    """
    size, by_length, is_huge = len(weights), len(lengths) > 0, False
    queue, spare = np.empty(size + 1, np.uint32), np.empty(size + 1, np.uint32)
    befores, afters = np.empty(len(heads) + 1, np.uint32), np.empty(len(heads) + 1, np.uint32)
    steps, distances, places = (
        np.full(size, _UNSEEN),
        np.full(size, np.inf),
        np.empty(size, np.int64),
    )
    paths, powers, own, onward = (
        np.zeros(size),
        np.zeros(size, np.int32),
        np.empty(size),
        np.empty(size),
    )
    sums, centres, spreads = np.zeros(size), np.zeros(size), np.zeros(size)
    visits = 0
    for number, source in enumerate(sources):
        first, stop = components[number]
        if by_length:
            count = _search_by_length(
                offsets, heads, lengths, source, distances, queue, spare, places
            )
            found = queue[:count]
            kept = _tight_arcs(offsets, heads, lengths, distances, found, places, befores, afters)
        else:
            count, kept = _search_by_steps(
                offsets,
                heads,
                source,
                first,
                stop,
                is_undirected,
                steps,
                queue,
                spare,
                befores,
                afters,
            )
        visits += count * (4 + len(heads) // size)
        paths[source] = 1.0
        if not is_huge and not _count_paths(befores[:kept], afters[:kept], paths):
            is_huge, paths[first:stop], paths[source] = True, 0.0, 1.0
        if is_huge:
            _count_huge_paths(befores[:kept], afters[:kept], paths, powers)
        # Unless few vertices were reached, it is quicker to go over all of them in one run.
        starts, run = queue[:count], _ONE
        if count * _WIDE > stop - first:
            queue[0], starts, run = first, queue[:1], np.uint64(stop - first)
        for start in starts:
            for vertex in range(np.uint64(start), start + run):
                whole = distances[vertex] if by_length else scaled_steps(steps[vertex])[1]
                share = paths[vertex] * whole if scaled else paths[vertex]
                own[vertex] = onward[vertex] = weights[vertex] / share
        near = 0
        while scaled and not by_length and near < kept and steps[befores[near]] < 2:
            onward[befores[near]] += own[afters[near]]
            near += 1
        for arc in range(kept - 1, near - 1, -1):
            before, after = befores[np.uint64(arc)], afters[np.uint64(arc)]
            if is_huge and powers[before] != powers[after]:
                onward[before] += onward[after] * _HUGE ** (powers[before] - powers[after])
            else:
                onward[before] += onward[after]
        paths[source] = 0.0
        expansion, centre, spread = factors[number]
        for start in starts:
            for vertex in range(np.uint64(start), start + run):
                behind = distances[vertex] if by_length else scaled_steps(steps[vertex])[0]
                share = paths[vertex] * behind if scaled else paths[vertex]
                crossing = share * (onward[vertex] - own[vertex]) if paths[vertex] else 0.0
                sums[vertex] += expansion * crossing
                centres[vertex] += centre * crossing
                spreads[vertex] += spread * crossing * crossing
            for vertex in range(np.uint64(start), start + run):
                paths[vertex], powers[vertex], steps[vertex] = 0.0, 0, _UNSEEN
                if by_length:
                    distances[vertex] = np.inf
    return np.stack((sums, centres, spreads), axis=1), visits


@kernel
def add_lengths_from(
    offsets: np.ndarray,
    heads: np.ndarray,
    lengths: np.ndarray,
    sources: np.ndarray,
    totals: np.ndarray,
) -> int:
    """Give `add_distances` each vertex's distance from each source, and count the visits.

    The inverses leave out the 1 / length of an arc from the source, which needs no search.
    """
    size, visits = len(totals), 0
    queue, heap = np.empty(size + 1, np.uint32), np.empty(size + 1, np.uint32)
    distances, places = np.full(size, np.inf), np.empty(size, np.int64)
    for source in sources:
        count = _search_by_length(offsets, heads, lengths, source, distances, queue, heap, places)
        for arc in range(offsets[source], offsets[source + 1]):
            inverse, of_arc = 1 / distances[heads[arc]], 1 / lengths[arc]
            totals[heads[arc], INVERSES] -= of_arc
            totals[heads[arc], INVERSE_SQUARES] += (inverse - of_arc) ** 2 - inverse**2
        for vertex in queue[:count]:
            add_distances(totals, vertex, 1, distances[vertex], vertex == source)
            distances[vertex] = np.inf
        visits += count * (4 + len(heads) // size)
    return visits


@kernel
def add_steps_from(
    offsets: np.ndarray, heads: np.ndarray, sources: np.ndarray, totals: np.ndarray
) -> int:
    """The same in steps. Sources that lie close together share most of their work.

    A vertex has a bit for each source that it has seen, and one for each that is just arriving.
    Returns how many vertices and arcs it visited.
    """
    size = len(totals)
    bits, fresh = np.zeros((size, 2 * _WORDS), np.uint64), np.empty((size + 1, _WORDS), np.uint64)
    waiting, is_waiting = np.empty(size + 1, np.uint32), np.zeros(size, np.uint8)
    frontier, touched = np.empty(size + 1, np.uint32), np.empty(size + 1, np.uint32)
    counts, visits = np.empty(size + 1, np.int32), 0
    for first in range(0, len(sources), SOURCES_AT_ONCE):
        arrived = reached = step = 0
        for lane, source in enumerate(sources[first : first + SOURCES_AT_ONCE]):
            bits[source, _WORDS + lane // WORD_BITS] = np.uint64(1) << np.uint64(lane % WORD_BITS)
            waiting[arrived] = source
            arrived += 1
        while arrived:
            active = np.uint64(0)
            for vertex in waiting[:arrived]:
                count, seen = 0, np.uint64(0)
                for word in range(_WORDS):
                    old = bits[vertex, word]
                    new = fresh[active, word] = bits[vertex, _WORDS + word] & ~old
                    bits[vertex, word], bits[vertex, _WORDS + word] = old | new, 0
                    count, seen = count + int(bit_count(new)), seen | old
                frontier[active] = touched[np.uint64(reached)] = vertex
                counts[active], is_waiting[vertex] = count, 0
                active += np.uint64(count > 0)
                reached += (seen == 0) & (count > 0)
            for at in range(active):
                add_distances(totals, frontier[at], counts[at], float(step), step < 2)
            visits += arrived * (1 + len(heads) // size)
            arrived, step, is_wide = 0, step + 1, np.int64(active) * 4 > size
            for at in range(active):
                vertex = frontier[at]
                a, b, c, d = fresh[at, 0], fresh[at, 1], fresh[at, 2], fresh[at, 3]
                for arc in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + _ONE])):
                    head = heads[arc]
                    bits[head, _WORDS] |= a
                    bits[head, _WORDS + 1] |= b
                    bits[head, _WORDS + 2] |= c
                    bits[head, _WORDS + 3] |= d
                    if not is_wide:
                        waiting[np.uint64(arrived)] = head
                        arrived += 1 - is_waiting[head]
                        is_waiting[head] = 1
            if is_wide:  # it is quicker to look at all vertices, and in order
                for vertex in range(size):
                    waiting[vertex] = vertex
                arrived = size
        for vertex in touched[:reached]:
            for word in range(_WORDS):
                bits[vertex, word] = 0
    return visits
