"""Each vertex's distances to some sources, from one search against the arcs for each of those."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcent_spark.algorithms.components import Components
from mcent_spark.algorithms.paths.in_one_task import search_in_one_task
from mcent_spark.algorithms.paths.sampling import (
    FEWEST_SOURCES,
    VERTEX_VISITS,
    draw_sources,
    lanes_of,
)
from mcent_spark.algorithms.reversal import moved, reversed_graph
from mcent_spark.algorithms.search.running import column_messages, run_search
from mcent_spark.algorithms.search.wave import Wave
from mcent_spark.algorithms.weighted_copy import one_block
from mcent_spark.engine.base import Saved
from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Arrays, Message, summary
from mcent_spark.engine.sizing import SMALLEST_DEFAULT_EDGES
from mcent_spark.graph.layout import Layout
from mcent_spark.graph.shard import VALUES, send_values
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.graph.whole import fits_one_task
from mcent_spark.kernels import searching
from mcent_spark.kernels.paths import SOURCES_AT_ONCE, add_lengths_from, add_steps_from
from mcent_spark.kernels.searching import MOMENTS, WORD_BITS


def distance_totals(
    graph: SimpleGraph, components: Components, count: int, seed: int, *, by_length: bool
) -> tuple[Flow, list[Saved]]:
    """The `MOMENTS` of `count` sources in each component as `totals`, and the steps to free."""

    def weigh(owner: int, values: Arrays) -> Iterator[Message]:
        yield Message(VALUES, owner, {"weight": (values["component_size"] > 1).astype(np.int64)})

    weighed = graph.engine.save("weights", graph.each_owner(components.values, weigh), [VALUES])
    values = weighed[VALUES] + components.values
    drawn = draw_sources(graph, values, count, seed)
    if fits_one_task(graph):
        search, together = partial(_search, by_length), 1 if by_length else SOURCES_AT_ONCE
        totals = search_in_one_task(graph, values + drawn[VALUES], search, together)
        return totals[VALUES], [weighed, drawn, totals]
    turned = reversed_graph(graph) if graph.direction else graph
    lanes = moved(drawn[VALUES], graph, turned)
    columns = column_messages(turned, lanes, lambda own: {"lane": own["lane"]})
    totals = run_search(turned, _FromLanes(turned.layout, lanes_of(drawn)), columns)
    if turned is not graph:
        graph.engine.free(turned.saved)
    return moved(totals[VALUES], turned, graph), [weighed, drawn, totals]


def reached_share(graph: SimpleGraph, components: Components, seed: int) -> float:
    """How much of its component a search visits. In a hierarchy or among citations it is little.

    A graph that may take several blocks counts as 1, since there every search costs whole passes.
    """
    if graph.direction is None or one_block(graph) > SMALLEST_DEFAULT_EDGES:
        return 1.0

    def count(_: int, values: Arrays) -> Iterator[Message]:
        visits, totals = values["degree"] + VERTEX_VISITS, values["totals"].astype(np.int64)
        reached = totals[:, searching.NEAR] + totals[:, searching.FAR]
        searches = np.minimum(values["component_size"], FEWEST_SOURCES)
        yield summary(visited=(visits * reached).sum(), most=(visits * searches).sum())

    totals, steps = distance_totals(graph, components, FEWEST_SOURCES, seed, by_length=False)
    values = graph.degrees + components.values + totals
    found = graph.engine.save("reach", graph.each_owner(values, count))
    graph.engine.free(*steps)
    return found.total("visited") / found.total("most")


def _search(by_length: bool, compact: Arrays, chosen: np.ndarray) -> tuple[np.ndarray, int]:
    totals, sources = np.zeros((len(compact["weights"]), len(MOMENTS))), compact["sources"][chosen]
    arcs = compact["offsets"], compact["heads"]
    if by_length:
        return totals, 2 * add_lengths_from(*arcs, compact["lengths"], sources, totals)
    return totals, 2 * add_steps_from(*arcs, sources, totals)


@dataclass(frozen=True)
class _FromLanes:
    """A search across shards, from the vertices that have a `lane`."""

    layout: Layout
    lanes: int
    radius = math.inf
    reads_every_vertex = False

    @property
    def words(self) -> int:
        return max(1, -(-self.lanes // WORD_BITS))

    def counter(self, vertices: range, columns: Arrays) -> _DistanceCounter:
        return _DistanceCounter(self.layout, vertices, columns["lane"])


class _DistanceCounter:
    def __init__(self, layout: Layout, vertices: range, lanes: np.ndarray) -> None:
        self.layout, self.vertices, self.lanes = layout, vertices, lanes
        self.totals = np.zeros((len(vertices), len(MOMENTS)))

    def start(self, words: range, wave: Wave) -> None:
        word, place = np.divmod(self.lanes - 1, WORD_BITS)
        rows = np.flatnonzero((word >= words.start) & (word < words.stop))
        bits = np.zeros((len(rows), wave.seen.shape[1]), np.uint64)
        own = np.uint64(1) << place[rows].astype(np.uint64)
        bits[np.arange(len(rows)), word[rows] - words.start] = own
        wave.receive(rows, bits)

    def count(self, words: range, distance: int, rows: np.ndarray, bits: np.ndarray) -> None:
        searching.add_arrivals(rows, bits, distance, self.totals)

    def messages(self) -> Iterator[Message]:
        vertices = np.arange(self.vertices.start, self.vertices.stop)
        return send_values(self.layout, vertices, totals=self.totals)
