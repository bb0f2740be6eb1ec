"""Unsettled vertices with the arcs that can still change their value."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise, starmap

import numpy as np

from mcent_spark.engine.messages import Arrays
from mcent_spark.kernels.arrays import offsets_of, renumber_within, run_positions
from mcent_spark.kernels.hashing import hash_integers

LOWER, UPPER = 0, 1
# The highest bit of a label. A leader's lacks it, so it is the least, and its neighbours adopt it.
FOLLOWS = 1 << 30
_OF_ROWS = ("vertex", "bounds", "label", "group", "base", "support", "pieces", "counts", "audience")
_OF_NEIGHBOURS = ("far_vertex", "far_bounds", "far_label")


@dataclass
class Rows:
    """A row for each vertex, or for each piece of a hub, and a table of their distinct neighbours.

    Attributes:
        bounds: (lower, upper) pairs between which the value lies.
        label: the least label met so far among vertices connected on the same upper bound. A large
            group keeps a label of its own, and so draws the small ones around it into its block.
        group: shared by such vertices while they sit in one block, so that they move together.
        base: the support that is certain.
        support: the support at the upper bound. It is less than that bound if the bound must fall.
        pieces: how many rows the vertex has.
        counts: how many of `arcs` and `weights` belong to each row. Arcs point into `far_vertex`.
        audience: how many of `listeners` belong to each row: the shards that need its bounds.
    """

    vertex: np.ndarray
    bounds: np.ndarray
    label: np.ndarray
    group: np.ndarray
    base: np.ndarray
    support: np.ndarray
    pieces: np.ndarray
    counts: np.ndarray
    audience: np.ndarray
    arcs: np.ndarray
    weights: np.ndarray
    listeners: np.ndarray
    far_vertex: np.ndarray
    far_bounds: np.ndarray
    far_label: np.ndarray

    def __len__(self) -> int:
        return len(self.vertex)

    def arrays(self) -> Arrays:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def offsets(self) -> np.ndarray:
        return offsets_of(self.counts)

    @cached_property
    def listener_offsets(self) -> np.ndarray:
        return offsets_of(self.audience)

    @property
    def sizes(self) -> np.ndarray:
        """The room that each row takes in a block, in arcs."""
        return np.maximum(np.maximum(self.counts, self.audience // 4), 1)

    def take(self, chosen: np.ndarray) -> Rows:
        """Some rows, with only their own neighbours."""
        return Rows(**next(self.split(chosen, np.array([0, len(chosen)]))))

    def split(self, chosen: np.ndarray, offsets: np.ndarray) -> Iterator[Arrays]:
        """For each run of the chosen rows, the arrays of those rows and their own neighbours."""
        chosen = chosen.astype(np.int32, copy=False)
        own = {name: getattr(self, name).take(chosen, axis=0) for name in _OF_ROWS}
        at = run_positions(self.offsets, chosen)
        arcs, weights = self.arcs[at], self.weights[at] if len(self.weights) else self.weights
        del at
        arc_offsets = offsets_of(own["counts"])[offsets]
        used, far_offsets = renumber_within(arcs, arc_offsets, len(self.far_vertex))
        listeners = self.listeners[run_positions(self.listener_offsets, chosen)]
        extents = (offsets, arc_offsets, far_offsets, offsets_of(own["audience"])[offsets])
        slices = (starmap(slice, pairwise(extent.tolist())) for extent in extents)
        for rows, their_arcs, far, heard in zip(*slices, strict=True):
            yield {
                **{name: array[rows] for name, array in own.items()},
                **{name: getattr(self, name).take(used[far], axis=0) for name in _OF_NEIGHBOURS},
                "arcs": arcs[their_arcs],
                "weights": weights[their_arcs],
                "listeners": listeners[heard],
            }


def fresh_labels(vertex: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Random labels that follow. Two that collide only bring unrelated vertices into one block."""
    scrambled = hash_integers(vertex ^ (level << 36))
    return (scrambled >> np.uint64(34)).astype(np.int32) | FOLLOWS
