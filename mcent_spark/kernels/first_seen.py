"""Number distinct integers as they arrive, in any number of batches.

Arrow's `dictionary_encode` needs all values at once, and about five times the memory for each
distinct one. That decided the peak of a block.
"""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.compile import kernel


class FirstSeen:
    """A hash table whose slots hold places in `values`."""

    def __init__(self) -> None:
        self._values = np.empty(0, np.int64)
        self._slots = np.full(2, -1, np.int32)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    @property
    def values(self) -> np.ndarray:
        """The distinct values so far, in order of first appearance."""
        return self._values[: self._count]

    def places(self, batch: np.ndarray) -> np.ndarray:
        """The place of each value in `values`, to which new ones are added."""
        batch = np.require(batch, np.int64, ["C", "W"])
        places = np.empty(len(batch), np.int32)
        done = 0
        while done < len(batch):
            if self._count == len(self._values):
                self._grow(len(batch) // 4)
            table = self._slots, self._values, self._count
            done, self._count = _insert(*table, batch, places, done, True)
        return places

    def find(self, batch: np.ndarray) -> np.ndarray:
        """The place of each value in `values`, or their count if it is not among them."""
        batch = np.require(batch, np.int64, ["C", "W"])
        places = np.empty(len(batch), np.int32)
        _insert(self._slots, self._values, self._count, batch, places, 0, False)
        return places

    def _grow(self, expected: int) -> None:
        known = self.values
        room = 1 << max(len(known), expected, 8).bit_length()
        self._values, self._slots = np.empty(room, np.int64), np.full(2 * room, -1, np.int32)
        _insert(self._slots, self._values, 0, known, np.empty(len(known), np.int32), 0, True)


@kernel
def _insert(
    slots: np.ndarray,
    values: np.ndarray,
    count: int,
    batch: np.ndarray,
    places: np.ndarray,
    start: int,
    adds: bool,
) -> tuple[int, int]:
    """Go on until `values` is full. Returns how far it got in the batch, and the new count."""
    mask = len(slots) - 1
    shift = np.uint64(64 - int(np.log2(len(slots)) + 0.5))
    for at in range(start, len(batch)):
        value = batch[at]
        slot = np.int64((np.uint64(value) * np.uint64(0x9E3779B97F4A7C15)) >> shift)
        while slots[slot] >= 0 and values[slots[slot]] != value:
            slot = (slot + 1) & mask
        if slots[slot] < 0 and adds:
            if count == len(values):
                return at, count
            slots[slot], values[count] = count, value
            count += 1
        places[at] = slots[slot] if slots[slot] >= 0 else count
    return len(batch), count
