"""The epidemic from a group of seeds that are infected together, over time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Message, summary
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.kernels.outbreaks import NEVER, add_counts
from mcent_spark.spreading import timeline, waves
from mcent_spark.spreading.batches import Trials, pieces, run_trials
from mcent_spark.spreading.process import Process
from mcent_spark.spreading.sums import standard_errors
from mcent_spark.spreading.trial import Trial

CURVE_SCHEMA = (
    "beta double, step bigint, mean_infectious double, mean_outbreak double, std_error double"
)


class Point(NamedTuple):
    """`mean_outbreak` counts all that were infected up to this step. The error is its own."""

    beta: float
    step: int
    mean_infectious: float
    mean_outbreak: float
    std_error: float | None


def simulate_group(graph: SimpleGraph, process: Process, seeds: np.ndarray) -> list[list[Point]]:
    """For each beta, the curve from step 0 until the last trial has ended. Seeds ascend."""
    study = _Group(graph, process, seeds)
    run_trials(study)
    curves = zip(process.betas, study.changes, strict=True)
    return [_curve(beta, changes, process.trials) for beta, changes in curves]


def curves_as_csv(curves: list[list[Point]]) -> str:
    rows = (Point._fields, *(point for curve in curves for point in curve))
    return "".join(",".join("" if v is None else str(v) for v in row) + "\n" for row in rows)


def _curve(beta: float, changes: np.ndarray, trials: int) -> list[Point]:
    total, low, high, recovered = changes[: _length(changes)].cumsum(axis=0).T
    errors = standard_errors(total, low, high, trials).tolist()
    columns = (timeline.STEPS, (total - recovered) / trials, total / trials)
    return [
        Point(beta, step, infectious, outbreak, error if trials > 1 else None)
        for step, infectious, outbreak, error in zip(
            *(column.tolist() for column in columns), errors, strict=False
        )
    ]


def _no_changes(process: Process) -> np.ndarray:
    """By beta and point: the rise in the three sums of `add_counts`, and the recoveries."""
    return np.zeros((len(process.betas), len(timeline.STEPS), 4), np.int64)


def _length(changes: np.ndarray) -> int:
    return int(np.flatnonzero(changes[:, 3])[-1]) + 1


def _add_epidemic(changes: np.ndarray, infections: np.ndarray, recoveries: np.ndarray) -> None:
    sums = np.zeros((len(infections) + 1, 3), np.int64)
    add_counts(sums, np.arange(1, len(sums)), infections.cumsum())
    changes[: len(infections), :3] += sums[1:] - sums[:-1]
    changes[: len(recoveries), 3] += recoveries


class _Group:
    one_way = False

    def __init__(self, graph: SimpleGraph, process: Process, seeds: np.ndarray) -> None:
        self.graph, self.process, self.seeds = graph, process, seeds
        self.changes = _no_changes(process)

    def in_task(self) -> Callable[[Trials], Iterable[Message]]:
        process, seeds, vertices = self.process, self.seeds, self.graph.vertices
        gamma = float(process.gamma)

        def simulate(trials: Trials) -> Iterator[Message]:
            changes = _no_changes(process)
            for number, key in zip(trials.numbers, process.keys(trials.numbers), strict=True):
                trial = Trial(trials.arcs(number), vertices, seeds)
                for level, beta in enumerate(process.betas):
                    times = trial.times(key, float(beta), gamma)
                    reached = np.flatnonzero(times < NEVER)
                    keys = np.full(len(reached), key)
                    points = timeline.points(trial.nodes[reached], times[reached], keys, gamma)
                    _add_epidemic(changes[level], *map(np.bincount, points))
            yield summary(changes=changes[:, : max(map(_length, changes))])

        return simulate

    def collect(self, flow: Flow) -> None:
        for noted in self.graph.engine.save("curve", flow).summaries:
            self.changes[:, : noted["changes"].shape[1]] += noted["changes"]

    def over_shards(self, trials: range) -> None:
        betas = len(self.process.betas)
        everything = range(trials.start * betas, trials.stop * betas)
        for layers in pieces(everything, waves.most_layers(self.graph)):
            numbers, levels = np.divmod(np.asarray(layers), betas)
            events = waves.group_events(self.graph, self.process, numbers, levels, self.seeds)
            for level, infections, recoveries in zip(levels, *events, strict=True):
                _add_epidemic(self.changes[level], infections, recoveries)
