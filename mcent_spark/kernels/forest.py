"""Disjoint sets. A forest holds each node's parent, and at a root minus the size of its set."""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.compile import kernel
from mcent_spark.kernels.hashing import mix


@kernel
def root_of(forest: np.ndarray, node: int) -> int:
    while forest[node] >= 0:
        parent = forest[node]
        if forest[parent] >= 0:
            forest[node] = forest[parent]
        node = forest[node]
    return node


@kernel
def unite(forest: np.ndarray, first: int, second: int) -> None:
    first, second = root_of(forest, first), root_of(forest, second)
    if first != second:
        if forest[first] > forest[second]:
            first, second = second, first
        forest[first] += forest[second]
        forest[second] = first


@kernel
def _first_members(tails: np.ndarray, heads: np.ndarray, count: int) -> np.ndarray:
    forest = np.full(count, -1, np.int64)
    for edge in range(len(tails)):
        unite(forest, tails[edge], heads[edge])
    first = np.full(count, -1, np.int32)
    for node in range(count):
        root = root_of(forest, node)
        if first[root] < 0:
            first[root] = node
        first[node] = first[root]
    return first


def first_members(tails: np.ndarray, heads: np.ndarray, count: int) -> np.ndarray:
    """For each node below `count`, the smallest node of its component."""
    return _first_members(tails.astype(np.int32), heads.astype(np.int32), count)


@kernel
def elect(sets: np.ndarray, candidates: np.ndarray, count: int, salt: int) -> np.ndarray:
    """For each set below `count`, the first of its candidates in an order shuffled by `salt`."""
    elected = np.full(count, -1, np.int64)
    best = np.zeros(count, np.uint64)
    key = mix(np.uint64(salt))
    for i in range(len(sets)):
        place = mix(np.uint64(candidates[i]) ^ key)
        if elected[sets[i]] < 0 or place < best[sets[i]]:
            elected[sets[i]], best[sets[i]] = candidates[i], place
    return elected
