"""Run a search: in tasks that each hold the graph, or else one shuffle for each distance."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcent_spark.algorithms.pacing import Reporter, in_rounds, paced
from mcent_spark.algorithms.search.wave import Search, Wave
from mcent_spark.engine.base import Saved
from mcent_spark.engine.flow import Copies, Flow
from mcent_spark.engine.messages import Arrays, Inbox, Kind, Message, summary
from mcent_spark.graph.layout import Layout
from mcent_spark.graph.shard import ADJACENCY, VALUES, Shard
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.graph.whole import each_copy, fits_one_task
from mcent_spark.kernels.arrays import group_order, offsets_of, run_positions, runs
from mcent_spark.kernels.searching import WORD_BITS, merge_bits, quarter_counts

COLUMNS = Kind("columns")
_TOTALS = Kind("totals")
_SEEN = Kind("seen")
_BITS = Kind("bits")
# Wider rows fall out of the processor's caches.
_CACHED_WIDTH = 16
# Seen, arrived and fresh bits, those on their way out, and their packed copies.
_BYTES_PER_WORD = 8 * 8
_DISTANCES_PER_SAVE = 4


def column_messages(graph: SimpleGraph, values: Flow, prepare: Callable[[Arrays], Arrays]) -> Flow:
    """What a search's counters read. Copies of these messages arrive in vertex order."""
    return graph.each_owner(values, lambda owner, own: [Message(COLUMNS, owner, prepare(own))])


def run_search(graph: SimpleGraph, search: Search, columns: Flow | None = None) -> Saved:
    """Save the counters' values and summaries. `columns` are those of `column_messages`."""
    if not fits_one_task(graph):
        with paced(graph.engine.progress, "wave") as report:
            return _across_shards(graph, search, columns, report)
    width = min(_CACHED_WIDTH, _widest(graph, graph.vertices))
    passes = _passes(search, width)

    def run(shares: list[range]) -> Flow:
        work = partial(_within_task, search, graph.vertices, width, shares)
        return each_copy(graph, len(shares), work, columns)

    # On a mesh, every search of a pass may find a vertex at a different distance.
    levels = min(search.radius, width * WORD_BITS, math.isqrt(graph.vertices))
    visits = len(passes) * levels * _visits(width, graph.vertices, graph.arcs)
    return in_rounds(graph, run, len(passes), visits, (len(passes), "wave"))


def _visits(width: int, rows: int, arcs: int) -> int:
    """The work of a step, in the time that a plain search takes for an arc."""
    return width * (arcs // 2 + 4 * rows)


def _widest(graph: SimpleGraph, rows: int) -> int:
    return max(1, graph.engine.sizing.task_bytes // (_BYTES_PER_WORD * rows))


def _passes(search: Search, width: int) -> list[range]:
    words = range(search.words)
    return [words[first : first + width] for first in words[::width]]


def _within_task(
    search: Search,
    vertices: int,
    width: int,
    shares: list[range],
    task: int,
    tails: np.ndarray,
    heads: np.ndarray,
    inbox: Inbox,
) -> Iterator[Message]:
    offsets, heads = offsets_of(np.bincount(tails, minlength=vertices)), heads.astype(np.uint32)
    counter, wave = search.counter(range(vertices), inbox.all(COLUMNS)), Wave(vertices, width)
    passes, visits = _passes(search, width), 0
    for words in (passes[number] for number in shares[task]):
        counter.start(words, wave)
        for distance in itertools.count():
            rows, bits = wave.advance()
            counter.count(words, distance, rows, bits)
            if distance == search.radius or not len(rows):
                visits += _visits(width, len(rows), 0)
                break
            visits += _visits(width, len(rows), wave.push(offsets, rows, heads, bits))
        wave.clear()
    yield summary(visits=visits)
    yield from counter.messages()


def _across_shards(
    graph: SimpleGraph, search: Search, columns: Flow | None, report: Reporter
) -> Saved:
    engine, layout = graph.engine, graph.layout
    width = _widest(graph, int((layout.stops - layout.starts).max()))
    passes = _passes(search, width)
    if columns is not None and search.reads_every_vertex:
        columns = Copies(columns, len(layout))
    elif columns is not None and layout.pieces.max() > 1:
        columns = columns.group_apply(partial(_to_pieces, layout), graph.tasks)
    state = columns
    held: list[Saved] = []
    for number, words in enumerate(passes, 1):
        distance = 0
        while True:
            steps = int(min(_DISTANCES_PER_SAVE, search.radius + 1 - distance))
            for place in range(1, steps + 1):
                joined = graph.saved[ADJACENCY] + state if state else graph.saved[ADJACENCY]
                step = _Step(layout, search, words, distance, is_saved=place == steps)
                state, distance = (
                    joined.group_apply(step, graph.tasks, streamed=_BITS),
                    distance + 1,
                )
            assert state is not None
            saved = engine.save("wave", state, [COLUMNS, _TOTALS, _SEEN, _BITS])
            engine.free(*held)
            state, held = saved[COLUMNS] + saved[_TOTALS], [saved]
            if not saved.total("reached"):
                break
            share = max(_seen_share(saved, graph.vertices), distance / (search.radius + 1))
            report(number - 1 + min(share, 0.99), len(passes))
            state += saved[_SEEN] + saved[_BITS]
        report(number, len(passes))
    assert state is not None
    found = engine.save(
        "search", state.group_apply(partial(_end, layout, search), graph.tasks), [VALUES]
    )
    engine.free(*held)
    return found


def _seen_share(saved: Saved, vertices: int) -> float:
    """Of the pairs of a search and a vertex, those that have met. Other components never do."""
    searches = np.bitwise_or.reduce(saved.summary["searches"])
    return saved.total("seen") / max(1, vertices * int(quarter_counts(searches[None]).sum()))


def _to_pieces(layout: Layout, owner: int, inbox: Inbox) -> Iterator[Message]:
    columns = inbox.all(COLUMNS)
    return (Message(COLUMNS, owner + piece, columns) for piece in range(layout.pieces[owner]))


@dataclass(frozen=True)
class _Step:
    """Every piece of a hub follows the wave, since each has arcs to push along.

    Only a step that `is_saved` gives a summary: the next step would drop that of any other.
    """

    layout: Layout
    search: Search
    words: range
    distance: int
    is_saved: bool

    def __call__(self, number: int, inbox: Inbox) -> Iterator[Message]:
        shard = Shard.unpack(self.layout, number, inbox.all(ADJACENCY))
        wave = Wave(len(shard), len(self.words), inbox.all(_SEEN).get("seen"))
        columns = inbox.all(COLUMNS)
        counter = self.search.counter(range(shard.start, shard.start + len(shard)), columns)
        counter.totals += inbox.all(_TOTALS).get("totals", 0)
        if self.distance == 0:
            counter.start(self.words, wave)
        for sent in inbox.each(_BITS):
            wave.receive(sent["rows"], sent["bits"])
        rows, bits = wave.advance()
        counter.count(self.words, self.distance, rows, bits)
        yield Message(COLUMNS, number, columns)
        yield Message(_TOTALS, number, {"totals": counter.totals})
        if self.distance < self.search.radius:
            yield Message(_SEEN, number, {"seen": wave.seen})
            if self.is_saved:
                searches, seen = np.bitwise_or.reduce(wave.seen), quarter_counts(wave.seen).sum()
                yield summary(reached=len(rows), seen=seen, searches=searches[None])
            yield from _send(self.layout, shard, rows, bits)


def _send(layout: Layout, shard: Shard, rows: np.ndarray, bits: np.ndarray) -> Iterator[Message]:
    """Bits for the same vertex are merged before they leave."""
    order, offsets = group_order(
        shard.arcs[run_positions(shard.offsets, rows)], len(shard.neighbours)
    )
    tails = np.repeat(np.arange(len(rows), dtype=np.int32), np.diff(shard.offsets)[rows])[order]
    places = np.flatnonzero(np.diff(offsets))
    reached, offsets = shard.neighbours[places], np.append(offsets[places], len(tails))
    for owner, run in runs(layout.owner_runs(reached)):
        merged = merge_bits(offsets[run.start : run.stop + 1], tails, bits)
        sent = {"rows": reached[run] - layout.starts[owner], "bits": merged}
        for piece in range(owner, owner + layout.pieces[owner]):
            yield Message(_BITS, piece, sent)


def _end(layout: Layout, search: Search, number: int, inbox: Inbox) -> Iterator[Message]:
    if layout.owner(number) == number:
        vertices = range(layout.starts[number], layout.stops[number])
        counter = search.counter(vertices, inbox.all(COLUMNS))
        counter.totals += inbox.all(_TOTALS)["totals"]
        yield from counter.messages()
