"""The passes over every record that make a graph simple."""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.compile import kernel


@kernel
def encode_dense(
    ids: np.ndarray, least: int, code_of: np.ndarray, count: int, codes: np.ndarray
) -> int:
    """Number ids in order of first appearance, with a slot in `code_of` for each possible one."""
    for at in range(len(ids)):
        slot = np.uint64(ids[at] - least)
        if code_of[slot] < 0:
            code_of[slot] = count
            count += 1
        codes[at] = code_of[slot]
    return count


@kernel
def count_arcs(src: np.ndarray, dst: np.ndarray, both_ways: bool, load: np.ndarray) -> int:
    """Add up the arcs out of each id, without loops. Returns the number of loops."""
    loops = 0
    for at in range(len(src)):
        proper = src[at] != dst[at]
        loops += not proper
        load[np.uint32(src[at])] += proper
        load[np.uint32(dst[at])] += proper and both_ways
    return loops


@kernel
def route_arcs(
    src: np.ndarray,
    dst: np.ndarray,
    both_ways: bool,
    ends: np.ndarray,
    vertices: int,
    cursors: np.ndarray,
    rows: np.ndarray,
    heads: np.ndarray,
    records: np.ndarray,
) -> None:
    """Write each arc at its shard's cursor, and advance that. With no `rows`, only count.

    `ends` has each id's vertex, first shard, row there, and number of shards. If `records` is not
    empty, it gets the record that each arc came from.
    """
    for at in range(len(src)):
        tail, head = np.uint32(src[at]), np.uint32(dst[at])
        if tail == head:
            continue
        for _ in range(1 + both_ways):
            shard = ends[tail, 1]
            if ends[tail, 3] > 1:
                shard += ends[head, 0] * ends[tail, 3] // vertices
            slot = np.uint64(cursors[shard])
            cursors[shard] += 1
            if len(rows):
                rows[slot], heads[slot] = ends[tail, 2], ends[head, 0]
                if len(records):
                    records[slot] = at
            tail, head = head, tail
