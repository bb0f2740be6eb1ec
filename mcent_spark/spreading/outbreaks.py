"""The outbreak from each vertex on its own, summed over the trials."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from mcent_spark.algorithms.contraction import Edges, connect
from mcent_spark.engine.base import Saved
from mcent_spark.engine.flow import Flow, Keys
from mcent_spark.engine.messages import Inbox, Message
from mcent_spark.graph.layout import Layout
from mcent_spark.graph.shard import VALUES, Shard
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.kernels.outbreaks import add_counts
from mcent_spark.spreading import waves
from mcent_spark.spreading.batches import Trials, pieces, run_trials
from mcent_spark.spreading.process import Lottery, Process
from mcent_spark.spreading.sums import Tally
from mcent_spark.spreading.trial import Trial

# Three sums for a vertex and a beta, and their copies on the way out.
_BYTES_PER_CELL = 96


@dataclass(frozen=True)
class Outbreaks:
    """Join `values` by `each_owner` or `frame`, and read them with the methods of `tally`."""

    saved: Saved
    values: Flow
    tally: Tally


def simulate_outbreaks(
    graph: SimpleGraph, process: Process, *, groups: int = 1, seeds: np.ndarray | None = None
) -> Outbreaks:
    """The sums depend on the graph and the process alone, not on blocks or tasks.

    Args:
        groups: keep this many independent groups of trials apart, at most one for each trial.
            An owner holds `groups + 2` numbers for each of its vertices and each beta.
        seeds: ascending vertex numbers. If given, the values of other vertices mean nothing.
    """
    tally = Tally(len(process.betas), process.trials, min(groups, process.trials))
    study = _EachVertex(graph, process, tally, seeds)
    run_trials(study)
    assert study.saved is not None
    return Outbreaks(study.saved, study.saved[VALUES] + graph.degrees, tally)


def betas_at_once(graph: SimpleGraph) -> int:
    """For how many betas the owner of a shard can hold the sums."""
    largest = int((graph.layout.stops - graph.layout.starts).max())
    return max(1, graph.engine.sizing.task_bytes // (_BYTES_PER_CELL * largest))


class _EachVertex:
    def __init__(
        self, graph: SimpleGraph, process: Process, tally: Tally, seeds: np.ndarray | None
    ) -> None:
        self.graph, self.process, self.tally, self.seeds = graph, process, tally, seeds
        self.one_way = process.percolates(graph.direction)
        self.saved: Saved | None = None

    def in_task(self) -> Callable[[Trials], Iterable[Message]]:
        cells = self.graph.engine.sizing.task_bytes // _BYTES_PER_CELL
        return _TaskSums(self.graph.layout, self.tally, self.one_way, self.seeds, cells)

    def collect(self, flow: Flow) -> None:
        before, engine = self.saved, self.graph.engine
        if before is not None:
            flow = self.graph.each_owner(
                flow + before[VALUES], lambda owner, sums: [Message(VALUES, owner, sums)]
            )
        self.saved = engine.save("outbreaks", flow, [VALUES])
        if before is not None:
            engine.free(before)

    def over_shards(self, trials: range) -> None:
        if self.one_way:
            self._percolate(trials)
            return
        count = self.graph.vertices if self.seeds is None else len(self.seeds)
        shape = (len(trials), self.tally.betas, count)
        for layers in pieces(range(len(trials) * shape[1] * count), waves.most_layers(self.graph)):
            places, levels, seeds = np.unravel_index(np.asarray(layers), shape)
            seeds = seeds if self.seeds is None else self.seeds[seeds]
            self._search(trials.start + places, levels, seeds)

    def _percolate(self, trials: range) -> None:
        layout, process, tally = self.graph.layout, self.process, self.tally

        def select(shard: Shard) -> Iterator[Edges]:
            lottery = Lottery(process, shard.tails(), shard.heads(), one_way=True)
            for tails, heads, levels in map(lottery.draw, trials):
                yield from ((tails[levels <= b], heads[levels <= b]) for b in range(tally.betas))

        def deliver(
            layer: int, vertices: np.ndarray, _: np.ndarray, sizes: np.ndarray
        ) -> Iterator[Message]:
            place, level = divmod(layer, tally.betas)
            return _sent(layout, tally, tally.group_of(trials[place]), level, vertices, sizes)

        found, steps = connect(self.graph, len(trials) * tally.betas, select, deliver)
        self.collect(found)
        self.graph.engine.free(*steps)

    def _search(self, trials: np.ndarray, levels: np.ndarray, seeds: np.ndarray) -> None:
        layout, tally = self.graph.layout, self.tally
        sizes = waves.outbreak_sizes(self.graph, self.process, trials, levels, seeds)

        def send(_: int, __: Inbox) -> Iterator[Message]:
            for trial, level in itertools.product(np.unique(trials), np.unique(levels)):
                run = (trials == trial) & (levels == level)
                yield from _sent(
                    layout, tally, tally.group_of(trial), level, seeds[run], sizes[run]
                )

        self.collect(Keys(1).group_apply(send, 1))


def _sent(
    layout: Layout, tally: Tally, group: int, level: int, vertices: np.ndarray, sizes: np.ndarray
) -> Iterator[Message]:
    sums = np.zeros((1, len(vertices), 3), np.int64)
    add_counts(sums[0], np.arange(len(vertices)), sizes - 1)
    return tally.messages(layout, group, [level], vertices, sums)


@dataclass(frozen=True)
class _TaskSums:
    """Sums a task's trials, for as many betas at a time as give at most `cells` sums."""

    layout: Layout
    tally: Tally
    percolates: bool
    seeds: np.ndarray | None
    cells: int

    def __call__(self, trials: Trials) -> Iterator[Message]:
        tally, vertices = self.tally, trials.vertices
        wanted = (
            np.ones(len(vertices), bool) if self.seeds is None else np.isin(vertices, self.seeds)
        )
        is_whole = len(vertices) == self.layout.vertices
        for levels in pieces(range(tally.betas), max(1, self.cells // max(1, len(vertices)))):
            for group, numbers in itertools.groupby(trials.numbers, tally.group_of):
                sums = np.zeros((len(levels), len(vertices), 3), np.int64)
                for arcs in map(trials.arcs, numbers):
                    trial = Trial(arcs, self.layout.vertices)
                    rows = trial.nodes if is_whole else np.searchsorted(vertices, trial.nodes)
                    if self.percolates:
                        counts = trial.others_in_component(levels)
                    else:
                        counts = (trial.others_reached(level, wanted[rows]) for level in levels)
                    for place, others in enumerate(counts):
                        add_counts(sums[place], rows, others)
                yield from tally.messages(self.layout, group, levels, vertices, sums)
