"""The epidemic from a group of seeds that are infected together, over time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Inbox, Kind, Message, summary
from mcent_spark.engine.rows import Rows, rows_of
from mcent_spark.kernels.outbreaks import NEVER, add_counts
from mcent_spark.spreading import timeline, waves
from mcent_spark.spreading.batches import Trials, pieces, run_trials, split_by_fit
from mcent_spark.spreading.contacts import Contacts
from mcent_spark.spreading.process import Process
from mcent_spark.spreading.request import WEIGHTS
from mcent_spark.spreading.sums import SUMS, standard_errors
from mcent_spark.spreading.trial import Trial

CHANGES = Kind("changes")


class Point(NamedTuple):
    """`mean_outbreak` counts all that were infected up to this step. The error is its own."""

    beta: float
    step: int
    mean_infectious: float
    mean_outbreak: float
    std_error: float | None


def simulate_group(contacts: Contacts, process: Process, seeds: np.ndarray) -> list[list[Point]]:
    """For each beta, the curve from step 0 until the last trial has ended. Seeds ascend."""
    curves = []
    for betas in split_by_fit(contacts, process, one_way=False):
        study = _Group(contacts, replace(process, betas=betas), seeds)
        run_trials(study, range(process.trials))
        curves += [_curve(*each, process.trials) for each in zip(betas, study.changes, strict=True)]
    return curves


def curve_rows(curves: list[list[Point]]) -> Rows:
    schema = pa.schema(
        (name, pa.int64() if name == "step" else pa.float64()) for name in Point._fields
    )
    return rows_of(pa.Table.from_pylist([p._asdict() for curve in curves for p in curve], schema))


def _curve(beta: float, changes: np.ndarray, trials: int) -> list[Point]:
    total, *squares, recovered = changes[: _length(changes)].cumsum(axis=0).T
    errors = standard_errors(total, squares, trials).tolist()
    columns = (timeline.STEPS, (total - recovered) / trials, total / trials)
    return [
        Point(beta, step, infectious, outbreak, error if trials > 1 else None)
        for step, infectious, outbreak, error in zip(
            *(column.tolist() for column in columns), errors, strict=False
        )
    ]


def _no_changes(process: Process) -> np.ndarray:
    """By beta and point: the rise in the sums of `add_counts`, and the recoveries."""
    return np.zeros((len(process.betas), len(timeline.STEPS), SUMS + 1), np.int64)


def _length(changes: np.ndarray) -> int:
    return int(np.flatnonzero(changes[:, SUMS])[-1]) + 1


def _add_epidemic(changes: np.ndarray, infections: np.ndarray, recoveries: np.ndarray) -> None:
    sums = np.zeros((len(infections) + 1, SUMS), np.int64)
    add_counts(sums, np.arange(1, len(sums)), infections.cumsum(dtype=float), 1.0)
    changes[: len(infections), :SUMS] += sums[1:] - sums[:-1]
    changes[: len(recoveries), SUMS] += recoveries


class _Group:
    one_way = needs_rows = False

    def __init__(self, contacts: Contacts, process: Process, seeds: np.ndarray) -> None:
        self.contacts, self.process, self.seeds = contacts, process, seeds
        self.is_whole = contacts.fits_one_task
        self.changes = _no_changes(process)

    def in_task(self) -> Callable[[Trials], Iterable[Message]]:
        process, seeds, vertices = self.process, self.seeds, self.contacts.graph.vertices
        gamma, repeated = float(process.gamma), self.contacts.rule == WEIGHTS

        def simulate(trials: Trials) -> Iterator[Message]:
            changes = _no_changes(process)
            for number, key in zip(trials.numbers, process.keys(trials.numbers), strict=True):
                trial = Trial(trials.arcs(number), vertices, seeds)
                for level, beta in enumerate(process.betas):
                    times = trial.times(key, float(beta), gamma, repeated)
                    reached = np.flatnonzero(times < NEVER)
                    keys = np.full(len(reached), key)
                    points = timeline.points(trial.nodes[reached], times[reached], keys, gamma)
                    _add_epidemic(changes[level], *map(np.bincount, points))
            yield Message(CHANGES, 0, {"changes": changes[:, : max(map(_length, changes))]})

        return simulate

    def collect(self, flow: Flow) -> None:
        process = self.process

        def add_up(_: int, inbox: Inbox) -> Iterator[Message]:
            changes = _no_changes(process)
            for part in inbox.each(CHANGES):
                changes[:, : part["changes"].shape[1]] += part["changes"]
            yield summary(changes=changes[:, : max(map(_length, changes))])

        added = flow.group_apply(add_up, 1, streamed=CHANGES)
        changes = self.contacts.graph.engine.save("curve", added).summary["changes"]
        self.changes[:, : changes.shape[1]] += changes

    def over_shards(self, trials: range) -> None:
        betas = len(self.process.betas)
        everything = range(trials.start * betas, trials.stop * betas)
        for layers in pieces(everything, waves.most_layers(self.contacts.graph)):
            numbers, levels = np.divmod(np.asarray(layers), betas)
            events = waves.group_events(self.contacts, self.process, numbers, levels, self.seeds)
            for level, infections, recoveries in zip(levels, *events, strict=True):
                _add_epidemic(self.changes[level], infections, recoveries)
