"""The work of a shard between rounds: take in news, settle and prune, and deal rows to blocks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcent_spark.algorithms.peeling.gathering import Gathering
from mcent_spark.algorithms.peeling.hubs import within_share
from mcent_spark.algorithms.peeling.plan import Plan, sample
from mcent_spark.algorithms.peeling.rows import LOWER, UPPER, Rows, fresh_labels
from mcent_spark.algorithms.peeling.rule import Rule
from mcent_spark.engine.messages import Arrays, Inbox, Message, summary
from mcent_spark.graph.layout import Layout
from mcent_spark.graph.shard import Shard, send_values
from mcent_spark.kernels.arrays import find, group_order
from mcent_spark.kernels.peeling import prune

NO_LEVEL = -1


@dataclass(frozen=True)
class HomeWork:
    """
    Attributes:
        step: how many arcs each sample for the next plan stands for.
        final_above: upper bounds above this level are known to be exact.
    """

    layout: Layout
    rule: Rule
    block_arcs: int
    step: int
    final_above: int = np.iinfo(np.int64).max

    def start(self, shard: Shard, near: Arrays, far: Arrays, inbox: Inbox) -> Iterator[Message]:
        rule, size, owns = self.rule, len(shard), shard.number == shard.owner
        pieces = int(self.layout.pieces[shard.number])
        bounds, far_bounds = rule.first_bounds(near["strength"]), rule.first_bounds(far["strength"])
        label = fresh_labels(shard.vertices, bounds[:, UPPER])
        audience, listeners = _listeners(inbox, size, shard.number + np.arange(pieces * owns))
        rows = Rows(
            vertex=shard.vertices,
            bounds=bounds,
            label=label,
            group=label,
            base=rule.base(near["strength"]) * owns,
            support=np.full(size, -1),
            pieces=np.full(size, pieces),
            counts=np.diff(shard.offsets),
            audience=audience,
            arcs=shard.arcs,
            weights=shard.weights * rule.unit,
            listeners=listeners,
            far_vertex=shard.neighbours,
            far_bounds=far_bounds,
            far_label=fresh_labels(shard.neighbours, far_bounds[:, UPPER]),
        )
        return self._pruned(shard.number, rows)

    def update(self, home: int, inbox: Inbox) -> Iterator[Message]:
        if not inbox.has("state"):
            return iter(())
        rows = self._rows(inbox)
        if news := inbox.all("news"):
            found = find(np.concatenate([rows.vertex, rows.far_vertex]), news["vertex"])
            own, far = found[: len(rows)], found[len(rows) :]
            told = np.flatnonzero(own >= 0)
            fallen = rows.bounds[told, UPPER] != news["bounds"][own[told], UPPER]
            rows.support[told[fallen]] = -1
            for name in ("bounds", "label", "group"):
                getattr(rows, name)[told] = news[name].take(own[told], axis=0)
            told = np.flatnonzero(far >= 0)
            rows.far_bounds[told] = news["bounds"].take(far[told], axis=0)
            rows.far_label[told] = news["label"][far[told]]
        for bounds in (rows.bounds, rows.far_bounds):
            exact = bounds[:, UPPER] > self.final_above
            bounds[exact, LOWER] = bounds[exact, UPPER]
        return self._pruned(home, rows)

    def deal(self, plan: Plan, _: int, inbox: Inbox) -> Iterator[Message]:
        rows = self._rows(inbox)
        blocks = plan.blocks(rows)
        for piece in np.flatnonzero(rows.pieces > 1):
            small = within_share(rows.take(np.array([piece])), self.rule.unit, self.block_arcs)
            yield Message("hub_rows", int(blocks[piece]), small.arrays())
        whole = np.flatnonzero(rows.pieces == 1)
        order, offsets = group_order(blocks[whole], len(plan))
        filled = np.flatnonzero(np.diff(offsets))
        offsets = np.append(offsets[filled], len(whole))
        for block, part in zip(filled, rows.split(whole[order], offsets), strict=True):
            yield Message("rows", int(block), part)

    def accept(self, _: int, inbox: Inbox) -> Iterator[Message]:
        """No upper bound can fall any more, so each is exact."""
        rows = self._rows(inbox)
        return self._settle(rows, np.ones(len(rows), bool))

    def _rows(self, inbox: Inbox) -> Rows:
        parts = list(inbox.each("state"))
        return Gathering(self.rule.unit, parts).take_rows() if parts[1:] else Rows(**parts[0])

    def _settle(self, rows: Rows, chosen: np.ndarray) -> Iterator[Message]:
        chosen = chosen & (rows.audience > 0)  # of a hub's pieces, only the owner has listeners
        values = {self.rule.column: rows.bounds[chosen, UPPER]}
        return send_values(self.layout, rows.vertex[chosen], **values)

    def _pruned(self, home: int, rows: Rows) -> Iterator[Message]:
        upper = rows.bounds[:, UPPER]
        settled = rows.bounds[:, LOWER] == upper
        yield from self._settle(rows, settled)
        unit, owned = self.rule.unit, rows.audience > 0
        counts, support = prune(
            rows.offsets, rows.arcs, rows.weights, unit, rows.bounds, rows.far_bounds, rows.base
        )
        # A piece cannot see its hub's whole support. The hub is stable once nothing has changed
        # since a block last found its bound to hold.
        unstable = ~settled & np.where(rows.pieces > 1, support != rows.support, support < upper)
        rows = replace(rows, counts=counts, support=support).take(np.flatnonzero(~settled))
        if len(rows):
            yield Message("state", home, rows.arrays())
        yield summary(
            home=home,
            size=rows.sizes.sum(),
            rows=len(rows),
            arcs=len(rows.arcs),
            unsettled=(owned & ~settled).sum(),
            highest_unstable=upper[unstable].max(initial=NO_LEVEL),
            **sample(rows, self.step, home),
        )


def _listeners(inbox: Inbox, size: int, homes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How many shards need each row's bounds, and which, in order: its homes, and all that ask."""
    asked = {int(request["shard"][0]): request["rows"] for request in inbox.each("requests")}
    asked |= {home: np.arange(size, dtype=np.int32) for home in homes.tolist()}
    shards = sorted(asked)
    rows = np.concatenate([np.zeros(0, np.int32), *(asked[shard] for shard in shards)])
    order, offsets = group_order(rows, size)
    listeners = np.repeat(np.array(shards, np.int32), [len(asked[shard]) for shard in shards])
    return np.diff(offsets), listeners[order]
