"""Epidemics whose open arcs do not fit a task: they cross one arc in each round.

Many run at once, as layers, each with its own trial and beta. Every piece of a hub's shard hears
of the hub's infection, and passes it on along its own arcs.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcent_spark.engine.flow import Flow, Keys
from mcent_spark.engine.messages import Inbox, Message, summary
from mcent_spark.graph.layout import Layout
from mcent_spark.graph.shard import Shard
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.kernels.arrays import groups, run_positions, run_starts
from mcent_spark.kernels.contagion import draw_delays
from mcent_spark.kernels.outbreaks import NEVER
from mcent_spark.spreading import timeline
from mcent_spark.spreading.process import Process

_MOST_LAYERS = 4096
_BYTES_PER_CELL = 128


def most_layers(graph: SimpleGraph) -> int:
    largest = int((graph.layout.stops - graph.layout.starts).max())
    fitting = graph.engine.sizing.task_bytes // (_BYTES_PER_CELL * largest)
    return max(1, min(_MOST_LAYERS, fitting))


def outbreak_sizes(
    graph: SimpleGraph, process: Process, trials: np.ndarray, levels: np.ndarray, seeds: np.ndarray
) -> np.ndarray:
    """Layer i starts from `seeds[i]` alone."""
    waves = _Waves.of(graph, process, trials, levels, timed=False)
    start = Keys(1).group_apply(
        lambda *_: waves.arrivals(np.arange(len(seeds)), seeds, 0 * seeds), 1
    )
    return _run(graph, waves, start)[0, :, 0]


def group_events(
    graph: SimpleGraph, process: Process, trials: np.ndarray, levels: np.ndarray, seeds: np.ndarray
) -> np.ndarray:
    """Every layer starts from all seeds. Counts infections, then recoveries, by layer and point."""
    waves = _Waves.of(graph, process, trials, levels, timed=True)

    def infect(layer: int, _: Inbox) -> Iterator[Message]:
        return waves.arrivals(np.full(len(seeds), layer), seeds, 0 * seeds)

    return _run(graph, waves, Keys(len(trials)).group_apply(infect, 1))


def _run(graph: SimpleGraph, waves: _Waves, flow: Flow) -> np.ndarray:
    engine, before, rounds = graph.engine, None, 0
    while True:
        moved = (flow + graph.saved["adjacency"]).group_apply(
            waves.move, graph.tasks, streamed="arrivals"
        )
        saved = engine.save("wave", moved, ["reached", "arrivals"])
        if before is not None:
            engine.free(before)
        flow, before, rounds = saved["reached"] + saved["arrivals"], saved, rounds + 1
        engine.progress.say(f"wave {rounds}: {saved.total('sent'):,} transmissions")
        if not saved.total("sent"):
            break
    counted = saved["reached"].group_apply(waves.count, graph.tasks)
    events = engine.save("events", counted.group_apply(waves.add_up, 1, streamed="events"))
    engine.free(saved)
    return events.summary["events"]


@dataclass(frozen=True)
class _Waves:
    """Cell `layer * rows + row` of a shard holds when it was reached. Untimed, that is always 0."""

    layout: Layout
    keys: np.ndarray
    betas: np.ndarray
    gamma: float
    timed: bool
    held_arcs: int

    @classmethod
    def of(
        cls,
        graph: SimpleGraph,
        process: Process,
        trials: np.ndarray,
        levels: np.ndarray,
        timed: bool,
    ) -> _Waves:
        betas, sizing = np.array(process.betas, float)[levels], graph.engine.sizing
        held_arcs = min(sizing.task_arcs, sizing.task_bytes // (4 * _BYTES_PER_CELL))
        keys = process.keys(trials)
        return cls(graph.layout, keys, betas, float(process.gamma), timed, max(1, held_arcs))

    def arrivals(
        self, layers: np.ndarray, heads: np.ndarray, times: np.ndarray
    ) -> Iterator[Message]:
        layout = self.layout
        for owner, chosen in groups(layout.owners(heads), len(layout)):
            cells = layers[chosen] * layout.size(owner) + heads[chosen] - layout.starts[owner]
            for piece in range(owner, owner + layout.pieces[owner]):
                yield Message("arrivals", piece, {"cell": cells, "time": times[chosen]})

    def move(self, number: int, inbox: Inbox) -> Iterator[Message]:
        shard = Shard.unpack(self.layout, number, inbox.all("adjacency"))
        times = np.full(len(self.keys) * len(shard), NEVER)
        for reached in inbox.each("reached"):
            times[reached["cell"]] = reached["time"]
        before = times.copy()
        for arrivals in inbox.each("arrivals"):
            np.minimum.at(times, arrivals["cell"], arrivals["time"])
        cells = np.flatnonzero(times < NEVER)
        yield Message("reached", number, {"cell": cells, "time": times[cells]})
        cells = np.flatnonzero(times < before)
        arcs = np.cumsum(np.diff(shard.offsets)[cells % len(shard)])
        for some in np.split(cells, np.flatnonzero(run_starts(arcs // self.held_arcs))[1:]):
            yield from self._transmit(shard, some, times[some])

    def count(self, number: int, inbox: Inbox) -> Iterator[Message]:
        reached = inbox.all("reached")
        if number != self.layout.owner(number):
            return
        layers, rows = np.divmod(reached["cell"], self.layout.size(number))
        places = [layers]
        if self.timed:
            vertices = rows + self.layout.starts[number]
            points = timeline.points(vertices, reached["time"], self.keys[layers], self.gamma)
            places = [
                np.ravel_multi_index((np.full(len(layers), kind), layers, point), self._shape)
                for kind, point in enumerate(points)
            ]
        distinct, counts = np.unique(np.concatenate(places), return_counts=True)
        yield Message("events", 0, {"place": distinct, "count": counts})

    def add_up(self, _: int, inbox: Inbox) -> Iterator[Message]:
        events = np.zeros(self._shape, np.int64)
        for part in inbox.each("events"):
            events.reshape(-1)[part["place"]] += part["count"]
        yield summary(events=events[:, :, : np.flatnonzero(events.any(axis=(0, 1)))[-1] + 1])

    @property
    def _shape(self) -> tuple[int, int, int]:
        return 2, len(self.keys), len(timeline.STEPS) if self.timed else 1

    def _transmit(self, shard: Shard, cells: np.ndarray, times: np.ndarray) -> Iterator[Message]:
        layers, rows = np.divmod(cells, len(shard))
        source = np.repeat(np.arange(len(rows)), shard.offsets[rows + 1] - shard.offsets[rows])
        tails, layers = (rows + shard.start)[source], layers[source]
        heads = shard.neighbours[shard.arcs[run_positions(shard.offsets, rows)]]
        delays = draw_delays(tails, heads, self.keys[layers], self.betas[layers], self.gamma)
        sent = np.flatnonzero(delays)
        arriving = (times[source[sent]] + delays[sent]) * self.timed
        yield from self.arrivals(layers[sent], heads[sent], arriving)
        yield summary(sent=len(sent))
