"""Betweenness: for each vertex, the sum over pairs of the share of their shortest paths through it.

It is Brandes' algorithm, with two changes that save work and lessen the noise of a sample:

- In an undirected graph a leaf is folded into its neighbour, which then stands for both. The paths
  that end in a vertex's own leaves all cross it, and are counted without any search.
- A sampled source gives its own neighbours far too much. So a path counts at a vertex by the share
  of its length that lies behind, and the search from its other end supplies the rest: the linear
  scaling of Geisberger, Sanders and Schultes (2008). Here a path's first and last step are left out
  of its length, which takes most of the noise off a small world. A directed graph has half of its
  sources search along the arcs, and half against them.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from mcent_spark.algorithms.components import Components
from mcent_spark.algorithms.paths.distances import reached_share
from mcent_spark.algorithms.paths.in_one_task import search_in_one_task
from mcent_spark.algorithms.paths.levels import dependencies_across_shards
from mcent_spark.algorithms.paths.sampling import (
    VERTEX_VISITS,
    Accuracy,
    PathScores,
    affordable_sources,
    draw_sources,
    finished,
    lanes_of,
    to_accuracy,
)
from mcent_spark.algorithms.reversal import moved, reversed_graph
from mcent_spark.engine.base import Saved
from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Arrays, Inbox, Message, summary
from mcent_spark.graph.shard import VALUES, Shard
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.graph.whole import fits_one_task
from mcent_spark.kernels.arrays import run_sums
from mcent_spark.kernels.paths import dependencies

# In visits of an arc. They depend on the graph alone, so every engine takes the same sources.
_AFFORDABLE_VISITS = 5 * 10**9
_SAMPLE_VISITS = 4 * 10**9
# How much more a search costs if it goes by length.
_BY_LENGTH = 5


def find_betweenness(graph: SimpleGraph, components: Components, accuracy: Accuracy) -> PathScores:
    """A graph with weights, which are lengths, must fit one task."""
    engine, directed = graph.engine, graph.direction is not None
    folded = _fold_leaves(graph, components)
    values = folded[VALUES] + components.values
    population = min(components.largest, folded.total("kept"))

    def sample_size(cost: float) -> int:
        visits, from_all = cost * folded.total("visits"), cost * folded.total("visits_from_all")
        if min(from_all, population * visits) <= _AFFORDABLE_VISITS:
            return population
        return affordable_sources(visits, _SAMPLE_VISITS)

    cost = _BY_LENGTH if graph.weighted else 1.0
    if accuracy.is_open and sample_size(cost) < population:
        cost *= reached_share(graph, components, accuracy.seed)

    def search(count: int | None) -> PathScores:
        if count and directed:
            half, turned = -(-count // 2), reversed_graph(graph)
            against = _from_sources(graph, values, half, accuracy.seed, True)
            there = engine.save("moved", moved(values, graph, turned), [VALUES])
            along = _from_sources(turned, there[VALUES], half, ~accuracy.seed, True)
            steps = [against, along, there, turned.saved]
            sums = _estimates(graph, against) + moved(_estimates(turned, along), turned, graph)
        else:
            steps = [_from_sources(graph, values, count or population, accuracy.seed, bool(count))]
            sums = _estimates(graph, steps[0])
        # Without scaling, an undirected path is counted in full from both of its ends.
        share = 1.0 if count or directed else 0.5
        found = finished(graph, values + sums, partial(_with_leaves, share), count)
        engine.free(*steps)
        return found

    found = to_accuracy(graph, accuracy, population, sample_size(cost), search)
    engine.free(folded)
    return found


def _fold_leaves(graph: SimpleGraph, components: Components) -> Saved:
    """The column `weight`: 1 and a vertex's number of leaves, or 0 if no search need visit it."""
    directed = graph.direction is not None

    def count(shard: Shard, _: Arrays, dst: Arrays, __: Inbox) -> Iterator[Message]:
        yield shard.values(leaves=run_sums(dst["is_leaf"][shard.arcs], shard.offsets))

    def weigh(owner: int, values: Arrays) -> Iterator[Message]:
        leaves, sizes = values.get("leaves", 0), values["component_size"]
        kept = (sizes > 2) & (directed | (values["degree"] > 1))
        yield Message(VALUES, owner, {"weight": np.where(kept, 1 + leaves, 0)})
        visits = np.where(kept, values["degree"] - leaves + VERTEX_VISITS, 0)
        from_all = (visits * sizes.astype(float)).sum()
        yield summary(kept=kept.sum(), visits=visits.sum(), visits_from_all=from_all)

    values = graph.degrees + components.values
    if not directed:
        values += graph.with_neighbours(
            graph.degrees, count, prepare=lambda own: {"is_leaf": own["degree"] == 1}
        )
    return graph.engine.save("leaves", graph.each_owner(values, weigh), [VALUES])


def _from_sources(graph: SimpleGraph, values: Flow, count: int, seed: int, scaled: bool) -> Saved:
    drawn = draw_sources(graph, values, count, seed)
    if fits_one_task(graph):
        search = partial(_search, graph.direction is None, scaled)
        found = search_in_one_task(graph, values + drawn[VALUES], search, 1)
    else:
        found = dependencies_across_shards(graph, values + drawn[VALUES], lanes_of(drawn), scaled)
    graph.engine.free(drawn)
    return found


def _search(
    is_undirected: bool, scaled: bool, compact: Arrays, chosen: np.ndarray
) -> tuple[np.ndarray, int]:
    graph = compact["offsets"], compact["heads"], compact["lengths"], compact["weights"]
    sources = compact["sources"][chosen], compact["components"][chosen], compact["factors"][chosen]
    totals, visits = dependencies(*graph, *sources, is_undirected, scaled)
    return totals, 0 if is_undirected else visits


def _estimates(graph: SimpleGraph, searched: Saved) -> Flow:
    def estimate(owner: int, values: Arrays) -> Iterator[Message]:
        crossing, centre, spread = values["totals"].T
        yield Message(VALUES, owner, {"crossing": crossing, "variance": spread - centre**2})

    return graph.each_owner(searched[VALUES], estimate)


def _with_leaves(share: float, values: Arrays) -> tuple[np.ndarray, np.ndarray]:
    leaves = np.maximum(values["weight"] - 1.0, 0)
    ending_in_leaves = leaves * (values["component_size"] - 1 - leaves) + leaves * (leaves - 1) / 2
    return share * values["crossing"] + ending_in_leaves, values["variance"]
