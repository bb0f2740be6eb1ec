"""Exact tau-b between columns of any length, and the ties in them.

Columns too long for a task are cut into ranges of values. A pair of rows then shares a range of
x, or only a range of y, or neither: the first two are counted range by range, and the third
from a table of counts. A value that many rows share becomes a cut, and a range of its own. Its
rows all tie, so they are only counted.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mcent_spark.algorithms.kendall import Ranked, monotonicity, pairs_within, tau_b
from mcent_spark.engine.base import Engine
from mcent_spark.engine.flow import Copies, Flow
from mcent_spark.engine.messages import Inbox, Kind, Message, summary
from mcent_spark.evaluation.noise import figure
from mcent_spark.kernels.arrays import groups

SCORES = Kind("scores")
_ROWS = Kind("rows")
_CELLS = Kind("cells")
_COUNTS = Kind("counts")
_BYTES_PER_CELL = 48
_SAMPLES_PER_RANGE = 64
_MOST_RANGES = 1024
# Each pair shuffles its two columns twice, so this bounds the shuffle files that exist at once.
_CELLS_PER_SAVE = 1 << 32

Pair = tuple[int, int]


@dataclass(frozen=True)
class ScoreBlocks:
    """`SCORES` messages under `keys` keys, each with a matrix `scores` of some of the rows."""

    engine: Engine
    flow: Flow
    keys: int
    rows: int
    columns: int


@dataclass(frozen=True)
class Agreement:
    """
    Attributes:
        tau: for each pair, NaN if either column is constant.
        monotonicity: for each column that is in a pair.
    """

    tau: dict[Pair, float]
    monotonicity: dict[int, float]


def agreement(scores: ScoreBlocks, pairs: Sequence[Pair]) -> Agreement:
    room = scores.engine.sizing.task_bytes // _BYTES_PER_CELL
    if scores.rows * scores.columns <= room:
        counts = _count_whole(scores, pairs)
    else:
        cuts = _cuts(scores, min(_MOST_RANGES, 1 + 3 * scores.rows // room))
        step = max(1, _CELLS_PER_SAVE // (4 * scores.rows))
        batches = (pairs[first : first + step] for first in range(0, len(pairs), step))
        counts = np.concatenate([_count_in_ranges(scores, _Grid(cuts, b)) for b in batches])
    found = Agreement({}, {})
    for pair, (surplus, *tied) in zip(pairs, counts.tolist(), strict=True):
        found.tau[pair] = tau_b(surplus, scores.rows, *tied)
        for column, ties in zip(pair, tied, strict=True):
            found.monotonicity[column] = monotonicity(scores.rows, ties)
    return found


def tau_matrix(
    scores: ScoreBlocks, names: Sequence[str], *, only_diagonal: bool = False
) -> tuple[dict[str, dict[str, float | None]], dict[str, float]]:
    """Tau between each two of the named columns, and the monotonicity of each."""
    places = range(len(names))
    pairs = [] if only_diagonal else list(itertools.combinations(places, 2))
    found = agreement(scores, pairs or [(place, place) for place in places])
    tau = {(x, x): 1.0 if found.monotonicity[x] else math.nan for x in places}
    tau |= found.tau | {(y, x): value for (x, y), value in found.tau.items()}
    matrix = {
        names[x]: {names[y]: figure(tau[x, y]) for y in places if (x, y) in tau} for x in places
    }
    return matrix, {names[x]: found.monotonicity[x] for x in places}


def _counted(pair: int, surplus: int, first_tied: int, second_tied: int) -> Message:
    return summary(pair=pair, counts=np.array([[surplus, first_tied, second_tied]], np.int64))


def _added_up(engine: Engine, flow: Flow, pairs: int) -> np.ndarray:
    found = engine.save("tau", flow).summary
    counts = np.zeros((pairs, 3), np.int64)
    np.add.at(counts, found["pair"], found["counts"])
    return counts


def _count_whole(scores: ScoreBlocks, pairs: Sequence[Pair]) -> np.ndarray:
    sizing = scores.engine.sizing
    tasks = min(len(pairs), sizing.cores, 1 + len(pairs) * scores.rows // sizing.task_arcs)

    def count(task: int, inbox: Inbox) -> Iterator[Message]:
        matrix = inbox.all(SCORES)[SCORES]
        ranked = functools.cache(lambda column: Ranked(matrix[:, column].copy()))
        for place in range(task, len(pairs), tasks):
            x, y = map(ranked, pairs[place])
            yield _counted(place, x.concordance(y), x.tied_pairs, y.tied_pairs)

    return _added_up(
        scores.engine, Copies(scores.flow, tasks).group_apply(count, tasks), len(pairs)
    )


def _block_tasks(scores: ScoreBlocks) -> int:
    return scores.engine.sizing.tasks(scores.keys, scores.rows * scores.columns)


def _cuts(scores: ScoreBlocks, ranges: int) -> list[np.ndarray]:
    share = _SAMPLES_PER_RANGE * ranges / scores.rows

    def draw(key: int, inbox: Inbox) -> Iterator[Message]:
        random = np.random.default_rng(key)
        for block in inbox.each(SCORES):
            yield summary(drawn=block[SCORES][random.random(len(block[SCORES])) < share])

    flow = scores.flow.group_apply(draw, _block_tasks(scores), streamed=SCORES)
    drawn = np.sort(scores.engine.save("tau-ranges", flow).summary["drawn"], axis=0)
    return [np.unique(column[:: max(1, len(drawn) // ranges)]) for column in drawn.T]


def _count_in_ranges(scores: ScoreBlocks, grid: _Grid) -> np.ndarray:
    pairs = len(grid.pairs)
    assigned = scores.flow.group_apply(grid.assign, _block_tasks(scores), streamed=SCORES)
    tasks = scores.engine.sizing.tasks(pairs * grid.width, 2 * pairs * scores.rows)
    # Messages for one pair come together, so that the driver gets one summary for each.
    counted = assigned.group_apply(grid.count, tasks, streamed=_CELLS)
    summed = counted.group_apply(_sum_counts, min(pairs, scores.engine.sizing.cores))
    return _added_up(scores.engine, summed, pairs)


def _sum_counts(pair: int, inbox: Inbox) -> Iterator[Message]:
    yield _counted(pair, *inbox.all(_COUNTS)["counts"].sum(axis=0))


@dataclass(frozen=True)
class _Grid:
    """Range 2i holds the values just below cut i, and range 2i + 1 the cut itself."""

    cuts: list[np.ndarray]
    pairs: Sequence[Pair]

    @property
    def width(self) -> int:
        return 2 * max(map(len, self.cuts)) + 1

    def assign(self, _: int, inbox: Inbox) -> Iterator[Message]:
        """A pair has a key for each even range of x and of y, and a last one for its table."""
        width = self.width
        for block in inbox.each(SCORES):
            columns = block[SCORES].T
            ranges = {c: self._ranges(c, columns[c]) for c in set().union(*self.pairs)}
            for place, (x, y) in enumerate(self.pairs):
                first = place * (width + 2)
                for side, (own, xs) in enumerate([(x, columns[x]), (y, ranges[x])]):
                    for number, rows in groups(ranges[own], width):
                        if number % 2 == 0:
                            held = {"x": xs[rows], "y": columns[y][rows]}
                            yield Message(_ROWS, first + number + side, held)
                cells, counts = np.unique(ranges[x] * width + ranges[y], return_counts=True)
                yield Message(_CELLS, first + width + 1, {"cells": cells, "counts": counts})

    def count(self, key: int, inbox: Inbox) -> Iterator[Message]:
        place, number = divmod(key, self.width + 2)
        if held := inbox.all(_ROWS):
            x, y = Ranked(held["x"]), Ranked(held["y"])
            tied = (0, y.tied_pairs) if number % 2 else (x.tied_pairs, 0)
            counts = (x.concordance(y), *tied)
        else:
            counts = self._count_table(inbox)
        yield Message(_COUNTS, place, {"counts": np.array([counts], np.int64)})

    def _ranges(self, column: int, values: np.ndarray) -> np.ndarray:
        cuts = self.cuts[column]
        return np.searchsorted(cuts, values, "left") + np.searchsorted(cuts, values, "right")

    def _count_table(self, inbox: Inbox) -> tuple[int, int, int]:
        table = np.zeros((self.width, self.width), np.int64)
        for sent in inbox.each(_CELLS):
            table.ravel()[sent["cells"]] += sent["counts"]
        lower_x = np.cumsum(table, axis=0) - table
        up_to_y = np.cumsum(lower_x, axis=1)
        surplus = (table * ((up_to_y - lower_x) - (up_to_y[:, -1:] - up_to_y))).sum()
        return surplus, pairs_within(table.sum(axis=1)[1::2]), pairs_within(table.sum(axis=0)[1::2])
