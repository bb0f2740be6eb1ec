"""One trial that fits a task."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mcent_spark.kernels.arrays import group_order, offsets_of, sorted_distinct
from mcent_spark.kernels.averaging import depth_first
from mcent_spark.kernels.contagion import draw_delays
from mcent_spark.kernels.outbreaks import (
    grow_components,
    infection_times,
    reach_sizes,
    strong_components,
)
from mcent_spark.spreading.contacts import chances_at
from mcent_spark.spreading.process import OpenArcs

_NO_SEEDS = np.zeros(0, np.int64)


class Trial:
    """The open arcs among `nodes`: only the vertices that they touch, and any seeds.

    So a trial costs as much as its open arcs, however large the graph. Results are for `nodes`.
    """

    def __init__(self, arcs: OpenArcs, vertices: int, seeds: np.ndarray = _NO_SEEDS) -> None:
        count = len(arcs.tails)
        ends = np.concatenate([arcs.tails, arcs.heads, seeds], dtype=arcs.tails.dtype)
        self.nodes, ends = sorted_distinct(ends, vertices)
        self._tails, self._heads = ends[:count], ends[count : 2 * count]
        self._seeds, self._arcs = ends[2 * count :], arcs

    def others_in_component(self, levels: range) -> Iterator[np.ndarray]:
        """For each level in turn. Each only adds its own edges to the one before."""
        forest = np.full(len(self.nodes), -1, np.int64)
        for level in levels:
            lowest = 0 if level == levels.start else level
            yield grow_components(
                forest, self._tails, self._heads, self._arcs.levels, lowest, level
            )

    def search_depth_first(self, level: int) -> tuple[np.ndarray, ...]:
        """See `kernels.averaging`. The arcs stand for edges."""
        return depth_first(*self._both_ways, level)

    def reach(self, level: int, sets: np.ndarray, members: np.ndarray) -> np.ndarray:
        """How many vertices each set reaches, its own included. A strong component is searched as
        one node.

        Args:
            sets: the offsets of the sets in `members`.
            members: places in `nodes`, or -1 for another vertex.
        """
        if not (members >= 0).any():
            return np.diff(sets)
        is_open = self._arcs.levels <= level
        tails, heads = self._tails[is_open], self._heads[is_open]
        component = strong_components(self._offsets(tails), heads)
        sizes = np.bincount(component)
        tails, heads = component[tails], component[heads]
        between = tails != heads
        tails, heads = tails[between], heads[between]
        order, offsets = group_order(tails, len(sizes))
        arriving = np.bincount(heads, minlength=len(sizes))
        hub = int(((sizes + arriving) * (sizes + np.diff(offsets))).argmax())
        members = np.append(component, np.int32(-1))[members]
        return reach_sizes(offsets, heads[order], sizes, hub, sets, members)

    def times(self, key: np.uint64, beta: float, gamma: float, repeated: bool) -> np.ndarray:
        """The step at which the seeds' epidemic reaches each node, or `NEVER`."""
        tails, heads, _, weights = self._arcs
        chances = chances_at(np.full(len(tails), beta), weights, repeated)
        delays = draw_delays(tails, heads, np.full(len(tails), key), chances, gamma)
        return infection_times(self._offsets(self._tails), self._heads, delays, self._seeds)

    @cached_property
    def _both_ways(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Offsets, heads and levels, with each node's arcs in order of level."""
        levels = self._arcs.levels
        by_level = np.argsort(levels, kind="stable")
        ends = np.column_stack([self._tails[by_level], self._heads[by_level]]).ravel()
        order, offsets = group_order(ends, len(self.nodes))
        return offsets, ends[order ^ 1], levels[by_level][order >> 1]

    def _offsets(self, tails: np.ndarray) -> np.ndarray:
        return offsets_of(np.bincount(tails, minlength=len(self.nodes)))
