"""R-MAT graphs too large for NumPy's generator and for igraph, with answers of their own.

The answers use none of the project's code: they come from one adjacency array in memory, and from
the bucket algorithm of Batagelj and Zaversnik (2003).
"""

import numba
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

_BATCH = 1 << 22
_QUADRANT_ENDS = tuple(np.uint16(share * 2**16) for share in (0.57, 0.76, 0.95))


def write_rmat(path, scale, seed=1):
    """As `workloads.rmat`, a batch at a time."""
    random = np.random.default_rng(seed)
    names = random.permutation(1 << scale).astype(np.int32)
    schema = pa.schema([("src", pa.int32()), ("dst", pa.int32())])
    with pq.ParquetWriter(path, schema, use_dictionary=False, compression="none") as writer:
        for start in range(0, 16 << scale, _BATCH):
            ends = np.zeros((2, min(_BATCH, (16 << scale) - start)), np.int32)
            for some in np.split(np.arange(ends.shape[1]), max(1, ends.shape[1] >> 14)):
                draws = random.bit_generator.random_raw(scale * len(some) // 4).view(np.uint16)
                _descend(draws.reshape(scale, -1), *(end[some[0] : some[-1] + 1] for end in ends))
            writer.write_table(pa.table(list(names[ends]), schema=schema), 1 << 20)


@numba.njit
def _descend(draws, src, dst):
    a, b, c = _QUADRANT_ENDS
    for level in range(len(draws)):
        for at in range(len(src)):
            draw = draws[level, at]
            src[at] = 2 * src[at] + (draw >= b)
            dst[at] = 2 * dst[at] + ((draw >= a) ^ (draw >= b) ^ (draw >= c))


def answers(path, size):
    """What `graphs.Graph.check` compares, for ids below `size`."""

    def batches():
        for batch in pq.ParquetFile(path, pre_buffer=False).iter_batches(_BATCH):
            yield [column.to_numpy() for column in batch.columns]

    listed = np.zeros(size, np.int64)
    for src, dst in batches():
        _count(src, dst, listed)
    starts = np.cumsum(listed) - listed
    stops, heads = starts.copy(), np.empty(listed.sum(), np.int32)
    for src, dst in batches():
        _fill(src, dst, stops, heads)
    degree = _drop_repeats(starts, stops, heads)
    return {
        "present": listed > 0,
        "edges": degree.sum() // 2,
        "degree": degree,
        "degree_variation": _variation(starts, heads, degree),
        "coreness": _coreness(starts, heads, degree, np.argsort(degree).astype(np.int32)),
    }


@numba.njit
def _count(src, dst, listed):
    for at in range(len(src)):
        listed[src[at]] += 1
        listed[dst[at]] += 1


@numba.njit
def _fill(src, dst, stops, heads):
    for at in range(len(src)):
        for tail, head in ((src[at], dst[at]), (dst[at], src[at])):
            heads[stops[tail]] = head
            stops[tail] += 1


@numba.njit
def _drop_repeats(starts, stops, heads):
    degree, seen = np.zeros(len(starts), np.int32), np.zeros(len(starts), np.bool_)
    for vertex in range(len(starts)):
        seen[vertex], kept = True, starts[vertex]
        for arc in range(starts[vertex], stops[vertex]):
            if not seen[heads[arc]]:
                seen[heads[arc]], heads[kept] = True, heads[arc]
                kept += 1
        seen[vertex], degree[vertex] = False, kept - starts[vertex]
        for head in heads[starts[vertex] : kept]:
            seen[head] = False
    return degree


@numba.njit
def _variation(starts, heads, degree):
    variation = np.zeros(len(degree))
    for vertex in np.flatnonzero(degree):
        gaps = total = 0
        for head in heads[starts[vertex] : starts[vertex] + degree[vertex]]:
            gaps += abs(degree[head] - degree[vertex])
            total += degree[head]
        variation[vertex] = degree[vertex] * float(gaps) / total
    return variation


@numba.njit
def _coreness(starts, heads, degree, order):
    left, place = degree.copy(), np.empty_like(order)
    for at in range(len(order)):
        place[order[at]] = at
    first_of = np.searchsorted(degree[order], np.arange(degree.max() + 1))
    for at in range(len(order)):
        vertex = order[at]
        for head in heads[starts[vertex] : starts[vertex] + degree[vertex]]:
            if left[head] > left[vertex]:
                front = first_of[left[head]]
                other = order[front]
                order[front], order[place[head]] = head, other
                place[other], place[head] = place[head], front
                first_of[left[head]] += 1
                left[head] -= 1
    return left
