"""One trial that fits a task."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mcent_spark.kernels.arrays import group_order, offsets_of, sorted_distinct
from mcent_spark.kernels.contagion import draw_delays
from mcent_spark.kernels.outbreaks import (
    grow_components,
    infection_times,
    reach_sizes,
    strong_components,
)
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

    def others_reached(self, level: int, wanted: np.ndarray) -> np.ndarray:
        """0 for nodes that are not wanted. A strong component is searched as one node."""
        if not wanted.any():
            return np.zeros(len(wanted), np.int64)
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
        is_wanted = np.bincount(component[wanted], minlength=len(sizes)) > 0
        reach = reach_sizes(offsets, heads[order], sizes, is_wanted, hub)
        return np.where(wanted, reach[component] - 1, 0)

    def times(self, key: np.uint64, beta: float, gamma: float) -> np.ndarray:
        """The step at which the seeds' epidemic reaches each node, or `NEVER`."""
        count = len(self._tails)
        delays = draw_delays(*self._arcs[:2], np.full(count, key), np.full(count, beta), gamma)
        return infection_times(self._offsets(self._tails), self._heads, delays, self._seeds)

    def _offsets(self, tails: np.ndarray) -> np.ndarray:
        return offsets_of(np.bincount(tails, minlength=len(self.nodes)))
