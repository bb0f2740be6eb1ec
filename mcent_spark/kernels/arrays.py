"""Grouping and look-ups on arrays. Positions are 32-bit, since a block is smaller than that."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from mcent_spark.kernels.compile import kernel
from mcent_spark.kernels.first_seen import FirstSeen

# A table with a slot for every possible value beats hashing until it is this much larger.
_TABLE_SPARSENESS = 4


def offsets_of(counts: np.ndarray) -> np.ndarray:
    """Where each run starts, and the last one ends, given their lengths."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


@kernel
def fill_cursors(keys: np.ndarray, count: int) -> np.ndarray:
    """Where each key's run starts, at `key + 1`. Filling the runs leaves their offsets there."""
    cursors = np.zeros(count + 2, np.int64)
    for key in keys:
        cursors[key + 2] += 1
    for key in range(count):
        cursors[key + 2] += cursors[key + 1]
    return cursors


@kernel
def _counting_sort(keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    offsets = fill_cursors(keys, count)
    order = np.empty(len(keys), np.int32)
    for i in range(len(keys)):
        order[offsets[keys[i] + 1]] = i
        offsets[keys[i] + 1] += 1
    return order, offsets[: count + 1]


def group_order(keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The stable order of keys below `count`, and the offsets of each key's run in it."""
    return _counting_sort(np.require(keys, np.int32, ["C", "W"]), count)


def runs(offsets: np.ndarray) -> Iterator[tuple[int, slice]]:
    """The number and extent of each run that is not empty."""
    bounds = offsets.tolist()
    for key in np.flatnonzero(np.diff(offsets)).tolist():
        yield key, slice(bounds[key], bounds[key + 1])


def groups(keys: np.ndarray, count: int) -> Iterator[tuple[int, np.ndarray]]:
    """Each key that occurs, with its positions in ascending order."""
    order, offsets = group_order(keys, count)
    return ((key, order[run]) for key, run in runs(offsets))


def run_starts(ordered: np.ndarray) -> np.ndarray:
    """A mask of the values that differ from the one before."""
    starts = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=starts[1:])
    return starts


def run_sums(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The sum of each run of integers. The running total may wrap; its differences are exact."""
    return np.diff(offsets_of(values)[offsets])


def as_numpy(array: pa.Array) -> np.ndarray:
    """A writable copy: Numba would compile a second time for a read-only array."""
    return array.to_numpy(zero_copy_only=False, writable=True)


def factorize(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct integers in order of first appearance, and each value's place among them."""
    seen = FirstSeen()
    places = seen.places(values)
    return seen.values, places


def sorted_distinct(values: np.ndarray, bound: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values, all below `bound`, in order, and each value's place among them."""
    if bound <= _TABLE_SPARSENESS * len(values):
        present = np.zeros(bound, bool)
        present[values] = True
        distinct = np.flatnonzero(present)
        place = np.empty(bound, np.int32)
        place[distinct] = np.arange(len(distinct), dtype=np.int32)
        return distinct, place[values]
    distinct, codes = factorize(values)
    order = np.argsort(distinct)
    return distinct[order], inverse(order)[codes]


def inverse(order: np.ndarray) -> np.ndarray:
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order), dtype=np.int32)
    return places


def find(wanted: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The position of each wanted value among distinct values, or -1."""
    import pyarrow.compute as pc

    return as_numpy(pc.index_in(pa.array(wanted), value_set=pa.array(among)).fill_null(-1))


@kernel
def run_positions(offsets: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """All positions in the chosen runs, one run after another."""
    total = 0
    for run in chosen:
        total += offsets[run + 1] - offsets[run]
    positions = np.empty(total, np.int32)
    filled = 0
    for run in chosen:
        for at in range(offsets[run], offsets[run + 1]):
            positions[filled] = at
            filled += 1
    return positions
