"""Run trials in saved batches, at whichever of three sizes they fit.

1. The graph fits a task: each task takes a copy, and draws its own trials.
2. A trial's open arcs fit: the shards draw them, and send each trial's to one task.
3. Neither does: the study spreads each trial over the shards.
"""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from mcent_spark.engine.flow import Flow, Keys
from mcent_spark.engine.messages import Inbox, Message, concatenate, summary
from mcent_spark.graph.shard import Shard
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.graph.whole import each_copy, fits_one_task
from mcent_spark.kernels.arrays import sorted_distinct
from mcent_spark.spreading.process import Lottery, OpenArcs, Process

# Work is counted in draws, of about a nanosecond each.
_BATCH_WORK_PER_TASK_ARC = 2048
_TASK_WORK_PER_TASK_ARC = 16
_WORK_PER_OPEN_ARC = 20
_WORK_PER_PASS = 20_000
_MOST_SENT_TRIALS = 4096
_MOST_SHARDED_LAYERS = 128
_SCRATCH_GRAPHS = 8
_NO_ARCS = OpenArcs(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.int16))


class Trials(NamedTuple):
    """One task's trials. `vertices` ascend, and include the ends of all their open arcs."""

    numbers: range
    vertices: np.ndarray
    arcs: Callable[[int], OpenArcs]


class Study(Protocol):
    """What to learn from the trials. With `one_way`, it needs only one arc of each edge."""

    graph: SimpleGraph
    process: Process
    one_way: bool

    def in_task(self) -> Callable[[Trials], Iterable[Message]]: ...

    def collect(self, flow: Flow) -> None:
        """Save and add up what the tasks made of a batch."""

    def over_shards(self, trials: range) -> None: ...


def run_trials(study: Study) -> None:
    graph, process = study.graph, study.process
    sizing, progress = graph.engine.sizing, graph.engine.progress
    drawn = graph.edges if study.one_way else graph.arcs
    opened = [drawn * process.transmissibility(beta) for beta in process.betas]
    work = drawn + _WORK_PER_OPEN_ARC * sum(opened) + _WORK_PER_PASS * len(opened)
    size = sizing.cores * max(1, int(_BATCH_WORK_PER_TASK_ARC * sizing.task_arcs / work))
    scratch = _SCRATCH_GRAPHS * max(drawn, sizing.cores * sizing.block_edges)
    sharded = max(1, min(_MOST_SHARDED_LAYERS // len(opened), int(scratch / (1 + sum(opened)))))
    is_whole, is_sent = fits_one_task(graph), opened[-1] <= sizing.block_edges
    if not is_whole:
        size = min(size, _MOST_SENT_TRIALS, int(scratch / (1 + opened[-1]))) if is_sent else sharded
    started = time.monotonic()
    for trials in pieces(range(process.trials), size):
        if is_whole:
            tasks = math.ceil(len(trials) * work / (_TASK_WORK_PER_TASK_ARC * sizing.task_arcs))
            _on_copies(study, trials, min(tasks, sizing.cores))
        elif not (is_sent and _on_open_arcs(study, trials)):
            for few in pieces(trials, sharded):
                study.over_shards(few)
        left = (time.monotonic() - started) * (process.trials / trials.stop - 1)
        progress.say(
            f"{trials.stop:,} of {process.trials:,} trials"
            + (f", about {left:,.0f} s left" if left else ""),
            trials=trials.stop,
        )


def pieces(numbers: range, size: int) -> Iterator[range]:
    return (numbers[start : start + size] for start in range(0, len(numbers), size))


def _on_copies(study: Study, trials: range, tasks: int) -> None:
    process, one_way, simulate = study.process, study.one_way, study.in_task()
    vertices = study.graph.vertices
    shares = list(pieces(trials, math.ceil(len(trials) / tasks)))

    def visit(task: int, tails: np.ndarray, heads: np.ndarray, _: Inbox) -> Iterable[Message]:
        lottery = Lottery(process, tails, heads, one_way)
        return simulate(Trials(shares[task], np.arange(vertices), lottery.draw))

    study.collect(each_copy(study.graph, len(shares), visit))


def _on_open_arcs(study: Study, trials: range) -> bool:
    """False, with nothing done, if chance opened more arcs in some trial than a task holds."""
    graph, process, one_way, simulate = study.graph, study.process, study.one_way, study.in_task()
    engine, bound = graph.engine, graph.vertices
    sizing = engine.sizing

    def draw(shard: Shard) -> Iterator[Message]:
        lottery = Lottery(process, shard.tails(), shard.heads(), one_way)
        counts = np.zeros(len(trials), np.int64)
        for place, trial in enumerate(trials):
            arcs = lottery.draw(trial)
            counts[place] = len(arcs.tails)
            if counts[place]:
                yield Message("open", place, arcs._asdict() | {"trial": np.array([trial])})
        yield summary(open=counts[np.newaxis])

    def handle(first: int, inbox: Inbox) -> Iterable[Message]:
        parts = defaultdict(list)
        for message in inbox.each("open"):
            parts[int(message.pop("trial")[0])].append(message)
        held = {trial: OpenArcs(**concatenate(parts.pop(trial))) for trial in list(parts)}
        ends = np.concatenate([end for arcs in (_NO_ARCS, *held.values()) for end in arcs[:2]])
        vertices = sorted_distinct(ends, bound)[0]
        numbers = trials[first : first + fold]
        return simulate(Trials(numbers, vertices, lambda trial: held.get(trial, _NO_ARCS)))

    drawn = engine.save("open-arcs", graph.each_shard(draw), ["open"])
    fitting = sizing.block_edges // max(1, int(drawn.summary["open"].sum(axis=0).max()))
    if fitting:
        fold = min(fitting, math.ceil(len(trials) / sizing.cores))
        tasks = sizing.tasks(
            math.ceil(len(trials) / fold), len(process.betas) * drawn.total("open")
        )
        study.collect((drawn["open"] + Keys(len(trials))).group_apply(handle, tasks, fold=fold))
    engine.free(drawn)
    return fitting > 0
