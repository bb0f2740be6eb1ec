"""Brandes' algorithm on a graph of many blocks, for as many sources at once as a task has room for.

A level is the vertices at one distance from the sources. On the way out, owners tell the shards
how many paths lead to their neighbours in the last level, and the shards add those up to find the
next. On the way back, each shard adds up what its rows owe to their neighbours one level nearer.
A level is saved once and read twice, so no step carries the state of a whole search.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcent_spark.algorithms.pacing import Reporter, paced
from mcent_spark.algorithms.weighted_copy import one_block
from mcent_spark.engine.base import Saved
from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Arrays, Inbox, Kind, Message, summary
from mcent_spark.engine.scatter import COUNT, SENDER, scatter
from mcent_spark.errors import InputError
from mcent_spark.graph.layout import Layout
from mcent_spark.graph.shard import REQUESTS, VALUES, Shard
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.kernels import path_levels as kernels
from mcent_spark.kernels.arrays import group_order, offsets_of, run_positions, run_starts
from mcent_spark.kernels.paths import scaled_steps
from mcent_spark.kernels.searching import WORD_BITS
from mcent_spark.wording import Advice

# A shard's arcs, by the neighbour that they reach.
_BY_NEIGHBOUR = Kind("by_neighbour")
# Between owners and the task that knows the sources of a component.
_ASKED, _SOURCES = Kind("asked"), Kind("sources")
# What an owner needs on the way back: its vertices' weights, and the factors of their sources.
_FACTORS = Kind("factors")
# Alternate levels differ in kind, since an owner reads two at a time.
_LEVELS = (Kind("even_level"), Kind("odd_level"))
# To the shards: their own rows' state, and their neighbours' part of a level.
_ROWS, _NEIGHBOURS = Kind("rows"), Kind("neighbours")
_ONWARD = Kind("onward")

# Two tables of doubles, and packed copies on their way in and out.
_BYTES_PER_LANE = 40
# More lanes than a word holds are taken only while a level of them stays this small.
_MOST_ARC_LANES = 1 << 28
_MOST_PATHS = 1e290


def dependencies_across_shards(graph: SimpleGraph, values: Flow, lanes: int, scaled: bool) -> Saved:
    """The column `totals` of `dependencies`, against the arcs, from `draw_sources`' values."""
    engine, layout = graph.engine, graph.layout
    room = engine.sizing.task_bytes // (_BYTES_PER_LANE * int((layout.stops - layout.starts).max()))
    width = max(1, min(room, max(WORD_BITS, _MOST_ARC_LANES // max(1, graph.arcs))))
    width -= width % WORD_BITS if width > WORD_BITS else 0
    arcs = engine.save("by-neighbour", graph.each_shard(_by_neighbour), [_BY_NEIGHBOUR])
    zeros = graph.each_shard(lambda shard: [shard.values(totals=np.zeros((len(shard), 3)))])
    totals = engine.save("dependencies", zeros, [VALUES])
    with paced(engine.progress, "source") as report:
        for first in range(0, lanes, width):
            search = _Search(layout, range(first, min(lanes, first + width)), lanes, scaled)
            totals = _out_and_back(graph, search, arcs[_BY_NEIGHBOUR], values, totals, report)
    engine.free(arcs)
    return totals


def _out_and_back(
    graph: SimpleGraph,
    search: _Search,
    arcs: Flow,
    values: Flow,
    totals: Saved,
    report: Reporter,
) -> Saved:
    engine, tasks, requests = graph.engine, graph.tasks, graph.saved[REQUESTS]

    def step(name: str, flow: Flow, handler: Callable, streamed: Kind, *kinds: Kind) -> Saved:
        return engine.save(name, flow.group_apply(handler, tasks, streamed=streamed), kinds)

    def level(distance: int) -> Flow:
        return levels[distance][_LEVELS[distance % 2]]

    start = engine.save("start", graph.each_owner(values, search.start), [_LEVELS[0], _ROWS])
    asked = graph.each_owner(values, search.ask).group_apply(search.answer, tasks)
    factors = engine.save("factors", asked, [_FACTORS, _SOURCES])
    levels, told, found = [start], start, 0
    while levels[-1].total("reached"):
        distance, before = len(levels) - 1, told
        known = level(distance) + told[_ROWS] + requests
        told = step("tell", known, partial(search.tell, distance), REQUESTS, _ROWS, _NEIGHBOURS)
        heard = told[_ROWS] + told[_NEIGHBOURS] + arcs
        if before is not start:
            engine.free(before)
        extend = partial(search.extend, distance + 1)
        levels.append(step("level", heard, extend, _NEIGHBOURS, _LEVELS[(distance + 1) % 2]))
        if levels[-1].summary["most_paths"].max() > _MOST_PATHS:
            raise InputError(
                "This graph has too many shortest paths to count in blocks, as a large grid has. "
                "Give ",
                Advice(block_edges=one_block(graph)),
                ", so that one task holds it.",
            )
        # The way out is half of the work, and ends when every source has found every vertex.
        found += levels[-1].total("pairs")
        report(search.lanes.start + found / graph.vertices / 2, search.all_lanes)
    engine.free(told, levels.pop())

    deepest, owed = len(levels) - 1, None
    for distance in range(deepest, 0, -1):
        known = level(distance) + factors[_FACTORS] + factors[_SOURCES] + totals[VALUES]
        known = known + owed[_ONWARD] if owed else known
        settle = partial(search.settle, distance)
        settled = step("settle", known, settle, _ONWARD, VALUES, _ROWS)
        engine.free(totals, levels.pop(), *([owed] if owed else []))
        totals, owed = settled, None
        if distance > 1:
            name = partial(search.name_level, distance - 1)
            named = (level(distance - 1) + requests).group_apply(name, tasks, streamed=REQUESTS)
            owed = step("owe", named + settled[_ROWS] + arcs, search.owe, _NEIGHBOURS, _ONWARD)
        report(
            search.lanes.stop - len(search.lanes) * (distance - 1) / (2 * deepest), search.all_lanes
        )
    engine.free(factors, *levels)
    return totals


def _by_neighbour(shard: Shard) -> Iterator[Message]:
    order, offsets = group_order(shard.arcs, len(shard.neighbours))
    rows = np.repeat(np.arange(len(shard), dtype=np.uint32), np.diff(shard.offsets))[order]
    arrays = {"neighbours": shard.neighbours, "counts": np.diff(offsets), "rows": rows}
    yield Message(_BY_NEIGHBOUR, shard.number, arrays)


@dataclass(frozen=True)
class _Search:
    """The handlers, for the sources in some lanes. `kernels/path_levels.py` explains the arrays."""

    layout: Layout
    lanes: range
    all_lanes: int
    scaled: bool

    def start(self, owner: int, values: Arrays) -> Iterator[Message]:
        rows, lanes = self._own_sources(values)
        bits, seen = self._no_bits(len(rows)), self._no_bits(self.layout.size(owner))
        word, place = np.divmod(lanes, WORD_BITS)
        bits[np.arange(len(rows)), word] = np.uint64(1) << place.astype(np.uint64)
        seen[values["weight"] == 0] = ~np.uint64(0)
        yield Message(_LEVELS[0], owner, {"rows": rows, "bits": bits, "values": np.ones(len(rows))})
        yield Message(_ROWS, owner, {"seen": seen})
        yield summary(reached=len(rows))

    def ask(self, owner: int, values: Arrays) -> Iterator[Message]:
        """Tell each component's task which of its sources are here, and ask it for all of them."""
        rows, lanes = self._own_sources(values)
        components = values["component"]
        yield Message(_FACTORS, owner, {"component": components, "weight": values["weight"]})
        own = {"component": components[rows], "lane": lanes, "factors": values["factors"][rows]}
        wanted = np.unique(components[values["weight"] > 0])
        asked = {"component": wanted, "asker": np.full(len(wanted), owner)}
        for kind, arrays in ((_SOURCES, own), (_ASKED, asked)):
            order, offsets = group_order(arrays["component"] % len(self.layout), len(self.layout))
            yield from scatter(kind, (offsets, {name: a[order] for name, a in arrays.items()}))

    def answer(self, key: int, inbox: Inbox) -> Iterator[Message]:
        if inbox.has(_FACTORS):  # on their way to storage
            yield Message(_FACTORS, key, inbox.all(_FACTORS))
        if not inbox.has(_SOURCES):
            return
        sources, asked = _in_order(inbox.all(_SOURCES)), inbox.all(_ASKED)
        firsts = np.flatnonzero(run_starts(sources["component"]))
        known, runs = sources["component"][firsts], np.append(firsts, len(sources["lane"]))
        places = np.minimum(np.searchsorted(known, asked["component"]), len(known) - 1)
        found = known[places] == asked["component"]
        order, offsets = group_order(asked["asker"][found], len(self.layout))
        places = places[found][order]
        chosen = run_positions(runs, places)
        offsets = offsets_of(np.diff(runs)[places])[offsets]
        yield from scatter(_SOURCES, (offsets, {name: a[chosen] for name, a in sources.items()}))

    def tell(self, distance: int, owner: int, inbox: Inbox) -> Iterator[Message]:
        if self.layout.owner(owner) != owner:
            return
        held, paths = self._added(owner, inbox.each(_LEVELS[distance % 2]))
        yield from self._to_pieces(owner, {"seen": inbox.all(_ROWS)["seen"] | held})
        values = _narrowed(kernels.packed(np.arange(len(held)), held, paths))
        del paths
        yield from self._to_neighbours(owner, inbox, held, values)

    def extend(self, distance: int, number: int, inbox: Inbox) -> Iterator[Message]:
        arcs, seen = inbox.all(_BY_NEIGHBOUR), inbox.all(_ROWS)["seen"]
        offsets, (held, paths) = offsets_of(arcs["counts"]), self._added(number, ())
        for told in inbox.each(_NEIGHBOURS):
            places = np.searchsorted(arcs["neighbours"], told["vertices"])
            arriving = (places, told["bits"], told["values"].astype(float, copy=False))
            kernels.extend_paths(offsets, arcs["rows"], *arriving, seen, held, paths)
        level = _packed(held, paths)
        counts = level["values"]
        yield summary(
            reached=len(level["rows"]), pairs=len(counts), most_paths=counts.max(initial=0)
        )
        level["values"] = _narrowed(counts)
        yield Message(_LEVELS[distance % 2], self.layout.owner(number), level)

    def settle(self, distance: int, owner: int, inbox: Inbox) -> Iterator[Message]:
        own, totals = inbox.all(_FACTORS), inbox.all(VALUES)
        held, paths = self._added(owner, inbox.each(_LEVELS[distance % 2]))
        _, onward = self._added(owner, inbox.each(_ONWARD))
        sums = np.zeros((len(held), 3))
        if sources := inbox.all(_SOURCES):
            sources = _in_order(sources)
            firsts = np.searchsorted(sources["component"], own["component"])
            scale = (*scaled_steps(distance), distance > 2) if self.scaled else (1.0, 1.0, True)
            kernels.settle_level(
                held, paths, onward, own["weight"], *scale, firsts, sources["factors"], sums
            )
        del paths
        # The first totals come from every piece of a hub.
        yield Message(VALUES, owner, {"totals": totals["totals"][: len(sums)] + sums})
        if distance > 1:
            yield from self._to_pieces(owner, _packed(held, onward))

    def name_level(self, distance: int, owner: int, inbox: Inbox) -> Iterator[Message]:
        held = self._no_bits(self.layout.size(owner))
        for part in inbox.each(_LEVELS[distance % 2]):
            held[part["rows"]] |= part["bits"]
        return self._to_neighbours(owner, inbox, held, None)

    def owe(self, number: int, inbox: Inbox) -> Iterator[Message]:
        layout, arcs = self.layout, inbox.all(_BY_NEIGHBOUR)
        offsets, (held, onward) = offsets_of(arcs["counts"]), self._added(number, inbox.each(_ROWS))
        for told in inbox.each(_NEIGHBOURS):
            order = np.argsort(told["vertices"], kind="stable")
            vertices, bits = told["vertices"][order], told["bits"][order]
            places = np.searchsorted(arcs["neighbours"], vertices)
            values = kernels.sum_onward(offsets, arcs["rows"], places, bits, held, onward)
            counts = kernels.lane_counts(bits)
            vertices, bits, counts = (array[counts > 0] for array in (vertices, bits, counts))
            runs = layout.owner_runs(vertices)
            rows = vertices - np.repeat(layout.starts, np.diff(runs))
            packed = offsets_of(counts)[runs], {"values": values}
            yield from scatter(_ONWARD, (runs, {"rows": rows, "bits": bits}), packed)

    def _own_sources(self, values: Arrays) -> tuple[np.ndarray, np.ndarray]:
        lanes = values["lane"] - 1 - self.lanes.start
        rows = np.flatnonzero((lanes >= 0) & (lanes < len(self.lanes)))
        return rows, lanes[rows]

    def _no_bits(self, rows: int) -> np.ndarray:
        return np.zeros((rows, -(-len(self.lanes) // WORD_BITS)), np.uint64)

    def _added(self, shard: int, parts: Iterable[Arrays]) -> tuple[np.ndarray, np.ndarray]:
        """The bits and the table of a shard's rows, from packed parts."""
        size = self.layout.size(shard)
        held, table = self._no_bits(size), np.zeros((size, len(self.lanes)))
        for part in parts:
            values = part["values"].astype(float, copy=False)
            kernels.add_packed(part["rows"], part["bits"], values, held, table)
        return held, table

    def _to_pieces(self, owner: int, arrays: Arrays) -> Iterator[Message]:
        return (Message(_ROWS, owner + piece, arrays) for piece in range(self.layout.pieces[owner]))

    def _to_neighbours(
        self, owner: int, inbox: Inbox, held: np.ndarray, values: np.ndarray | None
    ) -> Iterator[Message]:
        """Send the rows that have bits to the shards that have them as neighbours."""
        counts = kernels.lane_counts(held)
        places = offsets_of(counts)
        for request in inbox.each(REQUESTS):
            found = np.flatnonzero(counts[request["rows"]])
            rows, runs = request["rows"][found], np.searchsorted(found, offsets_of(request[COUNT]))
            vertices = self.layout.starts[owner] + rows.astype(np.int64)
            sections = [(runs, {"vertices": vertices, "bits": held[rows]})]
            if values is not None:
                chosen = {"values": values.take(run_positions(places, rows))}
                sections.append((offsets_of(counts[rows])[runs], chosen))
            yield from scatter(_NEIGHBOURS, *sections, keys=request[SENDER])


def _packed(held: np.ndarray, table: np.ndarray) -> Arrays:
    rows = np.flatnonzero(held.any(axis=1))
    return {"rows": rows, "bits": held[rows], "values": kernels.packed(rows, held[rows], table)}


def _narrowed(paths: np.ndarray) -> np.ndarray:
    """Counts of paths are most of what is copied and sent, and in a small world they are small."""
    most = paths.max(initial=0)
    return paths.astype(np.uint16 if most < 2**16 else np.uint32) if most < 2**32 else paths


def _in_order(sources: Arrays) -> Arrays:
    order = np.lexsort((sources["lane"], sources["component"]))
    return {name: array[order] for name, array in sources.items()}
