"""Cut the order of the vertices into blocks, by the arcs that fall inside each.

The cuts come from probes: sampled arcs, whose two ends each report their place in the order.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mcent_spark.algorithms.peeling.order import RANK_BITS, places
from mcent_spark.engine.messages import Arrays, concatenate
from mcent_spark.kernels.arrays import run_starts
from mcent_spark.kernels.hashing import hash_integers
from mcent_spark.kernels.peeling import blocks_of

NO_BLOCK = -1
PROBES_PER_BLOCK = 256
# Beyond this many, a block gets fewer. It is filled as full, since one that overflows costs little.
MOST_PROBES = 1 << 17
FEWEST_PROBES_PER_BLOCK = 16
_FILL = 0.9
_ENDS = ("probe", "bound", "label", "rank")
NO_ENDS = dict.fromkeys(_ENDS, np.zeros(0, np.int64))


def probe_step(block_arcs: int, size: int) -> int:
    """How many arcs each probe stands for."""
    step = max(block_arcs // PROBES_PER_BLOCK, size // MOST_PROBES)
    return max(1, min(step, block_arcs // FEWEST_PROBES_PER_BLOCK))


def probed(size: int, step: int, seed: int) -> np.ndarray:
    """Every `step`-th position, which errs less than a random draw."""
    return np.arange(int(hash_integers(np.array([seed]))[0]) % step, size, step)


@dataclass(frozen=True)
class BlockPlan:
    """Bounds above `lowest` and up to `highest` may fall in this round, down to `lowest`.

    `level` and `place` are the start of each block after the first. `arcs` is about what all hold.
    """

    lowest: int
    highest: int
    level: np.ndarray
    place: np.ndarray
    arcs: int

    def __len__(self) -> int:
        return len(self.level) + 1

    @property
    def _code_count(self) -> int:
        return self.highest + 1 - self.lowest + len(self)

    def is_open(self, bound: np.ndarray) -> np.ndarray:
        return (self.lowest < bound) & (bound <= self.highest)

    def is_cut(self, bound: np.ndarray) -> np.ndarray:
        """Whether a vertex may have a neighbour on its own level in another block."""
        return self.is_open(bound) & np.isin(-bound, self.level)

    def codes(self, bound: np.ndarray, label: np.ndarray, rank: np.ndarray) -> np.ndarray:
        """A bound and its block in one small number: along the order, both only add to it.

        For the open vertices all bounds above `highest` count alike, as do those up to `lowest`.
        """
        bound = np.clip(bound, self.lowest, self.highest + 1)
        codes = blocks_of(-bound, places(label, rank), self.level, self.place) - bound
        return (codes + (self.highest + 1)).astype(np.min_scalar_type(self._code_count))

    def decoded(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The bounds and blocks that `codes` stand for."""
        if len(codes) > self._code_count:
            bound, block = self.decoded(np.arange(self._code_count))
            return bound.take(codes), block.take(codes)
        codes = codes.astype(np.int64)
        firsts = self.level + np.arange(1, len(self)) + (self.highest + 1)
        block = np.searchsorted(firsts, codes, "right").astype(np.int32)
        bound = block - codes + (self.highest + 1)
        block[~self.is_open(bound)] = NO_BLOCK
        return bound, block


def with_resting(found: Arrays, earlier: Arrays, floor: int) -> Arrays:
    """The ends that a round has `found`, and the `earlier` ones that rested below its `floor`."""
    resting = {name: earlier[name][earlier["bound"] <= floor] for name in _ENDS}
    resting["probe"] = hash_integers(resting["probe"]).view(np.int64)  # each round numbers anew
    return concatenate([resting, {name: found[name] for name in _ENDS if name in found}])


def plan_blocks(ends: Arrays, step: int, block_arcs: int, lowest: int, highest: int) -> BlockPlan:
    """`ends` has `probe`, `bound`, `label` and `rank`. Vertices with equal places stay together."""
    kept = np.flatnonzero((lowest < ends["bound"]) & (ends["bound"] <= highest))
    level, place = -ends["bound"][kept], places(ends["label"][kept], ends["rank"][kept])
    order = np.lexsort((place, level))
    level, place, probe = level[order], place[order], ends["probe"][kept][order]
    by_probe = np.argsort(probe, kind="stable")
    second = np.flatnonzero(~run_starts(probe[by_probe]))
    low, high = by_probe[second - 1], by_probe[second]

    # A label is cut only if it cannot fit a block.
    room = block_arcs / step * (_FILL if step > 1 else 1)
    new_label = run_starts(level) | run_starts(place >> RANK_BITS)
    label = np.cumsum(new_label) - 1
    inside = np.bincount(label[low][label[low] == label[high]], minlength=len(label))
    may_cut = new_label | (run_starts(place) & (inside > room)[label])
    unit = np.cumsum(may_cut) - 1
    cuts, held = _cuts(unit[low], unit[high], room)
    first = np.flatnonzero(may_cut)[cuts]
    start = np.where(new_label[first], place[first] >> RANK_BITS << RANK_BITS, place[first])
    return BlockPlan(lowest, highest, level[first], start, held * step)


def _cuts(low: np.ndarray, high: np.ndarray, room: float) -> tuple[list[int], int]:
    """The units that start a new block, and the count of probes with both ends in one block."""
    order = np.lexsort((low, high))
    cuts: list[int] = []
    start = filled = held = at = of_unit = own = 0
    for first, last in zip(low[order].tolist(), high[order].tolist(), strict=True):
        if first < start:
            continue
        if last != at:
            at, of_unit, own = last, 0, 0
        filled, of_unit, own = filled + 1, of_unit + 1, own + (first == last)
        if filled > room and last > start:
            cuts.append(start := last)
            held, filled = held + filled - of_unit, own
    return cuts, held + filled
