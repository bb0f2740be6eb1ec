"""Long work in rounds, with a bar on a terminal and forecasts in the log."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from mcent_spark.engine.base import Saved
from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Message
from mcent_spark.graph.shard import VALUES
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.progress import Progress, duration

_FIRST_LINE_SECONDS = 3.0
_LINE_SECONDS = 15.0
_LONGEST_SILENCE_SECONDS = 60.0
# In visits of an arc: a few seconds of a task's work, and the least that is worth another task.
_ROUND_VISITS = 10**9
_LEAST_TASK_VISITS = 3 * 10**7
# Every round loads the graph again, so it goes over the graph at least this often.
_LEAST_PASSES = 200

# Is told how much is done in all, and how much there now seems to be.
Reporter = Callable[[float, int], None]


class _Pace:
    """One handler may call it too. A copy that goes to another process says nothing."""

    def __init__(self, progress: Progress, advance: Callable[[int], object], unit: str) -> None:
        self._progress, self._advance, self._unit = progress, advance, unit
        self._started, self._shown = time.monotonic(), 0
        self._next_line = self._started + _FIRST_LINE_SECONDS

    def __call__(self, done: float, total: int) -> None:
        now, percent = time.monotonic(), min(100, int(100 * done / max(1, total)))
        if percent > self._shown:
            self._advance(percent - self._shown)
            self._shown = percent
        # The first steps of a search find next to nothing, which would forecast hours.
        is_telling = done >= 1 or percent >= 5 or now - self._started > _LONGEST_SILENCE_SECONDS
        if now >= self._next_line and 0 < done < total and is_telling:
            self._next_line = now + _LINE_SECONDS
            left = (now - self._started) * (total - done) / done
            counted = f"{int(done):,} of {total:,} {self._unit}s" if done >= 1 else f"{percent}%"
            said = f"{counted}, about {duration(left)} left"
            self._progress.say(said, done=int(done), total=total, seconds_left=round(left))

    def __reduce__(self) -> tuple:
        return _silent, ()


def _silent() -> Reporter:
    return lambda done, total: None


@contextmanager
def paced(progress: Progress, unit: str) -> Iterator[Reporter]:
    """Work that ends within a few seconds says nothing."""
    with progress.bar(100, "part") as advance:
        yield _Pace(progress, advance, unit)


def in_rounds(
    graph: SimpleGraph,
    run: Callable[[list[range]], Flow],
    pieces: int,
    visits: float,
    shown: tuple[int, str],
) -> Saved:
    """Share out pieces of work among tasks, in rounds short enough to report on and resume from.

    The rounds go by the work and not by the clock, so that a run which resumes takes the same.

    Args:
        run: gives the flow in which each task does one range of the pieces.
        visits: at most about how many arcs all the pieces visit. If the tasks count their own in
            a summary `visits`, those of the first round decide how long the others are.
        shown: the whole work for readers, as a count and a unit.

    Returns:
        The sum of the tasks' values, and all their summaries.
    """
    engine, (count, unit) = graph.engine, shown
    tasks = min(pieces, engine.sizing.cores, 1 + int(visits // _LEAST_TASK_VISITS))
    round_visits = tasks * max(_ROUND_VISITS, _LEAST_PASSES * (graph.arcs + graph.vertices))

    def rounds_of(work: range, visits: float) -> list[list[range]]:
        """Every task takes pieces from all over, so that the rounds take equally long."""
        rounds = max(1, min(len(work) // tasks, math.ceil(visits / round_visits)))
        shares = [work[first :: rounds * tasks] for first in range(min(len(work), rounds * tasks))]
        return [shares[first : first + tasks] for first in range(0, len(shares), tasks)]

    first = max(tasks, int(pieces * min(1, round_visits / max(visits, 1))))
    with paced(engine.progress, unit) as report:
        total = engine.save("search", run(rounds_of(range(first), 0)[0]), [VALUES])
        done, each = first, total.total("visits") / first or visits / pieces
        for shares in rounds_of(range(first, pieces), each * (pieces - first)):
            report(count * done / pieces, count)
            found = engine.save("search", run(shares), [VALUES])
            both = total[VALUES] + found[VALUES]
            added = graph.each_owner(both, lambda owner, own: [Message(VALUES, owner, own)])
            summed = engine.save("sum", added, [VALUES])
            engine.free(total, found)
            total = replace(summed, summaries=total.summaries + found.summaries)
            done += sum(map(len, shares))
    return total
