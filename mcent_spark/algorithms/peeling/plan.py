"""Cut the unsettled vertices into blocks, in order of (level, label, group).

Vertices on the same level decide each other's fate, so they share a block. A level too large for
one is cut between its connected parts. The cuts come from a sample whose size has a fixed limit.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mcent_spark.algorithms.peeling.rows import FOLLOWS, UPPER, Rows
from mcent_spark.engine.messages import Arrays
from mcent_spark.kernels.arrays import offsets_of, run_starts
from mcent_spark.kernels.hashing import hash_integers
from mcent_spark.kernels.peeling import blocks_of

SAMPLES_PER_BLOCK = 512
MOST_SAMPLES = 1 << 18
_GROUP_BITS = 31


def _sort_keys(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    label = (rows.label | FOLLOWS).astype(np.int64)  # a leader sorts with its followers
    return -rows.bounds[:, UPPER], label << _GROUP_BITS | rows.group


def sampling_step(block_arcs: int, size: int) -> int:
    """How many arcs each sample stands for."""
    return max(1, min(block_arcs, size) // SAMPLES_PER_BLOCK, -(-size // MOST_SAMPLES))


def sample(rows: Rows, step: int, shard: int) -> Arrays:
    """The key at every `step`-th arc, in sorted order, which errs far less than a random draw."""
    level, place = _sort_keys(rows)
    order = np.lexsort((place, level))
    ends = np.cumsum(rows.sizes[order])
    phase = int(hash_integers(np.array([shard]))[0]) % step
    chosen = order[np.searchsorted(ends, np.arange(phase, rows.sizes.sum(), step), "right")]
    return {"level": level[chosen], "place": place[chosen]}


@dataclass(frozen=True)
class Plan:
    """The first key of each block after the first."""

    level: np.ndarray
    place: np.ndarray

    def __len__(self) -> int:
        return len(self.level) + 1

    def blocks(self, rows: Rows) -> np.ndarray:
        return blocks_of(*_sort_keys(rows), self.level, self.place)


def plan_blocks(samples: Arrays, step: int, shards: int, block_arcs: int) -> Plan:
    """Fill blocks to three standard errors below their limit. Equal keys stay together."""
    order = np.lexsort((samples["place"], samples["level"]))
    level, place = samples["level"][order], samples["place"][order]
    error = 0 if step == 1 else step * math.sqrt(min(shards / 6, block_arcs / step))
    room = max(block_arcs / 2, block_arcs - 3 * error) / step
    # A label is cut between its groups only if it cannot fit a block.
    new_label = run_starts(level) | run_starts(place >> _GROUP_BITS)
    lengths = np.diff(np.flatnonzero(new_label), append=len(level))
    too_large = np.repeat(lengths > room, lengths)
    starts = np.flatnonzero(new_label | (run_starts(place) & too_large))
    before = offsets_of(np.diff(starts, append=len(level)))
    cuts = [0]
    while cuts[-1] < len(starts):
        fitting = int(np.searchsorted(before, before[cuts[-1]] + room, "right")) - 1
        cuts.append(max(fitting, cuts[-1] + 1))
    first = starts[cuts[1:-1]]
    return Plan(level[first], place[first])
