"""Send key k to partition k mod n, through Spark's own hash partitioning."""

from __future__ import annotations

import functools
import itertools

import numpy as np


@functools.lru_cache(maxsize=32)
def partition_markers(partitions: int) -> list[int]:
    """For each partition, an int that Spark's hash partitioning sends to it.

    Hashing the keys themselves would leave a third of the tasks idle and give others three blocks.
    Only the balance depends on this; if Spark changed its hash, results would stay the same.
    """
    for size in (partitions * 2**power for power in itertools.count(4)):
        targets = _murmur3(np.arange(size, dtype=np.uint32)).view(np.int32) % partitions
        reached, markers = np.unique(targets, return_index=True)
        if len(reached) == partitions:
            break
    return markers.tolist()


def _murmur3(values: np.ndarray) -> np.ndarray:
    """32-bit MurmurHash3 of four bytes, with Spark's seed of 42."""
    word = np.uint32

    def rotated(x: np.ndarray, bits: int) -> np.ndarray:
        return (x << word(bits)) | (x >> word(32 - bits))

    state = rotated(values * word(0xCC9E2D51), 15) * word(0x1B873593) ^ word(42)
    state = (rotated(state, 13) * word(5) + word(0xE6546B64)) ^ word(4)
    state = (state ^ (state >> word(16))) * word(0x85EBCA6B)
    state = (state ^ (state >> word(13))) * word(0xC2B2AE35)
    return state ^ (state >> word(16))
