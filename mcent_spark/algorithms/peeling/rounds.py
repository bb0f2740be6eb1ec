"""The round loop. It ends when all bounds are proven exact, and never because of a limit."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from mcent_spark.algorithms.peeling.block import BlockWork
from mcent_spark.algorithms.peeling.home import NO_LEVEL, HomeWork
from mcent_spark.algorithms.peeling.plan import plan_blocks, sampling_step
from mcent_spark.algorithms.peeling.rule import Rule, strength_only
from mcent_spark.algorithms.peeling.whole import WholePeeling
from mcent_spark.engine.base import Saved
from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Message
from mcent_spark.graph.shard import VALUES
from mcent_spark.graph.simple import SimpleGraph, Visitor

_KINDS = ("state", VALUES)
# Settled values ride along from round to round until they are this share of the graph and
# outweigh the unsettled rest. Then they stay where they are, and later rounds do not copy them.
_PARKED_SHARE = 1 / 16


@dataclass(frozen=True)
class Cores:
    """Each vertex's value, in whole multiples of 1 / `scale`."""

    saved: Saved
    scale: float
    rounds: int

    @property
    def values(self) -> Flow:
        return self.saved[VALUES]


def peel_graph(
    graph: SimpleGraph,
    column: str,
    removed_share: Fraction = Fraction(0),
    beside: Visitor | None = None,
) -> Cores:
    """The highest level on which each vertex lies in a set whose members all have that support.

    Peeling starts by joining `strength` to both ends of each arc. `beside` shares that pass over
    the graph, and the values that it sends come back with the cores.
    """
    rule = Rule(column, graph.direction is None and not graph.weighted, removed_share)
    sizing = graph.engine.sizing
    if max(graph.arcs, graph.vertices) <= sizing.block_arcs or sizing.fits_last_block(
        graph.arcs, graph.vertices, graph.weighted
    ):
        return _peel_whole(graph, rule, beside)
    return _Rounds(graph, rule, beside).run()


def _peel_whole(graph: SimpleGraph, rule: Rule, beside: Visitor | None) -> Cores:
    started, directed = time.monotonic(), graph.direction is not None
    whole = WholePeeling(graph.layout, rule, graph.arcs, graph.weighted, directed)
    adjacency = graph.saved["adjacency"]
    values = adjacency.group_apply(whole, 1, streamed="adjacency", fold=len(graph.layout))
    if beside:
        values += graph.with_neighbours(graph.degrees, beside, prepare=strength_only)
    saved = graph.engine.save("cores", values, [VALUES])
    seconds = time.monotonic() - started
    graph.engine.progress.say(
        f"round 1: 1 block, 0 vertices unsettled, {seconds:.1f} s",
        round=1,
        blocks=1,
        unsettled=0,
        arcs=0,
        round_seconds=round(seconds, 3),
    )
    return Cores(saved, rule.scale * graph.units_per_weight, 1)


class _Rounds:
    def __init__(self, graph: SimpleGraph, rule: Rule, beside: Visitor | None) -> None:
        self.graph, self.engine, self.sizing = graph, graph.engine, graph.engine.sizing
        block_arcs = self.sizing.block_arcs
        step = sampling_step(block_arcs, graph.arcs)
        self.home = HomeWork(graph.layout, rule, block_arcs, step)
        self.block = BlockWork(graph.layout, rule, block_arcs, fold=1)
        self.rounds = 0
        self.parked: list[Saved] = []
        self.unparked_values = graph.vertices * (2 if beside else 1)
        # Pruning changes a shard's arcs, so it comes last.
        visitors = [*filter(None, [beside]), self.home.start]

        def visit(*joined: Any) -> Iterator[Message]:
            return chain.from_iterable(each(*joined) for each in visitors)

        start = graph.with_neighbours(
            graph.degrees, visit, prepare=strength_only, extra=graph.saved["requests"]
        )
        self.state = self.engine.save("bounds", start, _KINDS)

    def run(self) -> Cores:
        while not self._fits_one_block() and self._highest_unstable() > NO_LEVEL:
            self._round()
        started, unsettled = time.monotonic(), self.state["state"]
        peels = self._fits_one_block() and (self._highest_unstable() > NO_LEVEL or not self.rounds)
        if peels:
            homes = len(self.graph.layout)
            rest = unsettled.group_apply(self.block.finish, 1, streamed="state", fold=homes)
        else:
            rest = unsettled.group_apply(self.home.accept, self._home_tasks())
        held = [*self.parked, self.state]
        saved = self.engine.save("cores", sum((s[VALUES] for s in held), rest), [VALUES])
        self.engine.free(*held)
        if peels:
            self._report(1, 0, 0, started)
        else:
            self.engine.progress.say("no bound can fall further, so all are exact", unsettled=0)
        return Cores(saved, self.home.rule.scale * self.graph.units_per_weight, self.rounds)

    def _round(self) -> None:
        started, state, size = time.monotonic(), self.state, self.state.total("size")
        block_arcs = self.sizing.block_arcs
        plan = plan_blocks(state.summary, self.home.step, len(state.summaries), block_arcs)
        self.block = replace(self.block, fold=self._widest_fold())
        self.home = replace(
            self.home, step=sampling_step(block_arcs, size), final_above=self._highest_unstable()
        )
        fold, tasks = self.block.fold, self._home_tasks()
        dealt = state["state"].group_apply(partial(self.home.deal, plan), tasks, fold=fold)
        news = dealt.group_apply(
            self.block.tighten, self.sizing.tasks(len(plan), size), streamed="rows"
        )
        updated = (news + state["state"]).group_apply(self.home.update, tasks, fold=fold)
        carried = self.unparked_values - state.total("unsettled")
        parks = carried > max(size, _PARKED_SHARE * self.graph.vertices)
        self.state = self.engine.save(
            "round", updated if parks else updated + state[VALUES], _KINDS
        )
        if parks:
            self.parked.append(state)
            self.unparked_values -= carried
        else:
            self.engine.free(state)
        self._report(len(plan), self.state.total("unsettled"), self.state.total("arcs"), started)

    def _fits_one_block(self) -> bool:
        arcs, rows = self.state.total("arcs"), self.state.total("rows")
        with_neighbours = min(self.graph.vertices, rows + arcs)
        return max(arcs, rows) <= self.sizing.block_arcs or self.sizing.fits_last_block(
            arcs, with_neighbours, self.graph.weighted
        )

    def _highest_unstable(self) -> int:
        """Vertices above this level all support each other, so their bounds are exact."""
        return int(self.state.summary["highest_unstable"].max())

    def _widest_fold(self) -> int:
        """As the graph shrinks, neighbouring shards merge, and rounds need fewer messages."""
        homes, sizes = self.state.summary["home"], self.state.summary["size"]
        most = min(self.sizing.block_arcs, self.sizing.task_arcs)
        fold = self.block.fold
        while 2 * fold * self.sizing.cores <= len(self.graph.layout):
            if np.bincount(homes // (2 * fold), sizes).max() > most:
                break
            fold *= 2
        return fold

    def _home_tasks(self) -> int:
        homes = -(-len(self.graph.layout) // self.block.fold)
        return self.sizing.tasks(homes, self.state.total("size"))

    def _report(self, blocks: int, unsettled: int, arcs: int, started: float) -> None:
        self.rounds += 1
        seconds = time.monotonic() - started
        self.engine.progress.say(
            f"round {self.rounds}: {blocks:,} block{'s' * (blocks > 1)}, "
            f"{unsettled:,} vertices unsettled, {seconds:.1f} s",
            round=self.rounds,
            blocks=blocks,
            unsettled=unsettled,
            arcs=arcs,
            round_seconds=round(seconds, 3),
        )
