"""Join the rows of several messages as they arrive, keeping each neighbour once."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from mcent_spark.algorithms.peeling.hubs import STAND_IN
from mcent_spark.algorithms.peeling.rows import Rows
from mcent_spark.engine.messages import Arrays
from mcent_spark.kernels.first_seen import FirstSeen


def size_of(part: Arrays) -> int:
    return int(Rows(**part).sizes.sum())


class Gathering:
    """`size` is the room that the rows so far take in a block."""

    def __init__(self, unit: int, parts: Iterable[Arrays] = ()) -> None:
        self._unit = unit
        self._parts: list[Arrays] = []
        self._neighbours = FirstSeen()
        self.size = 0
        for part in parts:
            self.add(part)

    def add(self, part: Arrays) -> None:
        """The part is used up."""
        self.size += size_of(part)
        far_vertex, known = part.pop("far_vertex"), len(self._neighbours)
        stand_ins = np.flatnonzero(far_vertex == STAND_IN)
        far_vertex[stand_ins] -= known + np.arange(len(stand_ins))
        places = self._neighbours.places(far_vertex)
        new = np.flatnonzero(places >= known)
        for name in ("far_bounds", "far_label"):
            part[name] = part[name].take(new, axis=0)
        part["arcs"] = places[part["arcs"]]
        self._parts.append(part)

    def take_rows(self) -> Rows:
        """All that was added, which leaves this gathering empty."""
        parts, far_vertex = self._parts, self._neighbours.values
        self._parts, self._neighbours, self.size = [], FirstSeen(), 0
        if any(len(part["weights"]) for part in parts):
            for part in (part for part in parts if not len(part["weights"])):
                part["weights"] = np.full(len(part["arcs"]), self._unit, np.int64)
        # One array at a time, so that the parts and the whole are never both in memory.
        whole = {name: np.concatenate([p.pop(name) for p in parts]) for name in list(parts[0])}
        return Rows(**whole, far_vertex=far_vertex)
