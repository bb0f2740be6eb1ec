"""The work of a block in one round: peel, regroup, and tell the listeners what changed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcent_spark.algorithms.peeling.gathering import Gathering, size_of
from mcent_spark.algorithms.peeling.rows import FOLLOWS, LOWER, UPPER, Rows, fresh_labels
from mcent_spark.algorithms.peeling.rule import Rule
from mcent_spark.engine.messages import Arrays, Inbox, Message
from mcent_spark.graph.layout import Layout
from mcent_spark.graph.shard import send_values
from mcent_spark.kernels.arrays import factorize, groups, run_positions, run_starts, run_sums
from mcent_spark.kernels.peeling import dependents_of, level_components, peel

# A group that takes this share of a block leads. If all groups led, the labels of a mesh would
# change in every round, and its pieces would scatter before they had grown.
_LEADING_SHARE = 0.3


class Block:
    """Rows as the kernels need them: distinct members first, then the nodes outside.

    The rows give up their arcs and neighbours as they are used, which lowers the peak of memory.
    """

    def __init__(self, rows: Rows, unit: int) -> None:
        self.vertex, nodes = factorize(np.concatenate([rows.vertex, rows.far_vertex]))
        self.member_of_row, far_node = nodes[: len(rows)].copy(), nodes[len(rows) :]
        del rows.far_vertex
        self.members = int(self.member_of_row.max()) + 1
        self.bounds = np.empty((len(self.vertex), 2), np.int64)
        self.label = np.empty(len(self.vertex), np.int32)
        self.bounds[far_node], self.label[far_node] = rows.far_bounds, rows.far_label
        del rows.far_bounds, rows.far_label
        self.bounds[self.member_of_row], self.label[self.member_of_row] = rows.bounds, rows.label
        weight = run_sums(rows.weights, rows.offsets) if len(rows.weights) else rows.counts * unit
        self._support = np.zeros(self.members, np.int64)
        np.add.at(self._support, self.member_of_row, rows.base + weight)
        self._unit = unit
        self._sizes = np.bincount(self.member_of_row, rows.sizes)
        arcs, weights = far_node[rows.arcs], rows.weights
        del rows.arcs, rows.weights, far_node, nodes
        self._graph = dependents_of(
            rows.offsets, self.member_of_row, arcs, weights, len(self.vertex)
        )

    def peeled(self, side: int) -> np.ndarray:
        """The members' values if every outsider's value were its bound on that side."""
        own, departures = self.bounds[: self.members], self.bounds[self.members :, side]
        # NumPy sorts 16-bit numbers by radix, which is several times faster.
        short = departures.max(initial=0) < 1 << 16
        order = np.argsort(departures.astype(np.uint16) if short else departures, kind="stable")
        return peel(
            *self._graph,
            self._unit,
            self._support.copy(),
            own[:, LOWER].copy(),
            own[:, UPPER].copy(),
            order + self.members,
            departures[order],
        )

    def tightened(self, leading_size: float) -> Arrays:
        """Each member's new bounds, label and group."""
        members = self.members
        bounds = np.stack([self.peeled(LOWER), self.peeled(UPPER)], axis=1)
        fresh = fresh_labels(self.vertex[:members], bounds[:, UPPER])
        moved = bounds[:, UPPER] != self.bounds[:members, UPPER]
        own_label = np.where(moved, fresh, self.label[:members] | FOLLOWS)
        label = np.concatenate([own_label, self.label[members:]])
        lower, upper = np.concatenate([bounds, self.bounds[members:]]).T
        level = np.where(lower < upper, upper, -1)
        first, label = level_components(*self._graph[:2], level, label, members)
        # The least fresh label names a group, so that the name does not depend on the row order.
        group = fresh.copy()
        np.minimum.at(group, first, fresh)
        leads = np.bincount(first, self._sizes)[first] >= leading_size
        label = np.where(leads, group[first] ^ FOLLOWS, label | FOLLOWS)
        return {"bounds": bounds, "label": label, "group": group[first]}


@dataclass(frozen=True)
class BlockWork:
    """
    Attributes:
        fold: this many consecutive shards now live together, under the key of the first.
    """

    layout: Layout
    rule: Rule
    block_arcs: int
    fold: int

    def finish(self, _: int, inbox: Inbox) -> Iterator[Message]:
        """All unsettled vertices are here, so every outsider is exact, and so is the result."""
        # Nobody listens after the last round.
        parts = (part | {"listeners": np.zeros(0, np.int32)} for part in inbox.each("state"))
        block = Block(Gathering(self.rule.unit, parts).take_rows(), self.rule.unit)
        values = {self.rule.column: block.peeled(UPPER)}
        return send_values(self.layout, block.vertex[: block.members], **values)

    def tighten(self, _: int, inbox: Inbox) -> Iterator[Message]:
        """Any set of vertices is a valid block, so one that the plan overfilled is split."""
        # The pieces of a hub come first, so that they stay together.
        held = Gathering(self.rule.unit, inbox.each("hub_rows"))
        for part in inbox.each("rows"):
            if held.size and held.size + size_of(part) > self.block_arcs:
                yield from self._tighten(held.take_rows())
            held.add(part)
        yield from self._tighten(held.take_rows())

    def _tighten(self, rows: Rows) -> Iterator[Message]:
        block = Block(rows, self.rule.unit)
        of_members = block.tightened(_LEADING_SHARE * self.block_arcs)
        new = {name: array[block.member_of_row] for name, array in of_members.items()}
        del block, of_members
        new["vertex"] = rows.vertex
        differs = (new["bounds"] != rows.bounds).any(axis=1) | (new["label"] != rows.label)
        changed = np.flatnonzero(differs | (new["group"] != rows.group)).astype(np.int32)
        homes = rows.listeners[run_positions(rows.listener_offsets, changed)] // self.fold
        row = np.repeat(changed, rows.audience[changed])
        once = run_starts(row) | run_starts(homes)
        row, homes = row[once], homes[once]
        for home, chosen in groups(homes, len(self.layout)):
            told = row[chosen]
            news = {name: array.take(told, axis=0) for name, array in new.items()}
            yield Message("news", home * self.fold, news)
