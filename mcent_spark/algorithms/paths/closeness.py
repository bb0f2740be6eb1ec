"""Harmonic centrality and closeness, from each vertex's distances to the others.

With a sample of sources (Eppstein and Wang 2004), a vertex counts its neighbours exactly, and takes
the sources that lie further away to stand for the rest of its component. By length, a neighbour may
be nearer than its edge says, so harmonic centrality counts each edge's 1 / length exactly, and the
sources for what they add to that.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from mcent_spark.algorithms.components import Components
from mcent_spark.algorithms.paths.distances import distance_totals, reached_share
from mcent_spark.algorithms.paths.sampling import (
    VERTEX_VISITS,
    Accuracy,
    PathScores,
    affordable_sources,
    finished,
    to_accuracy,
)
from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Arrays, Message, summary
from mcent_spark.graph.shard import Shard
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.kernels import searching
from mcent_spark.kernels.paths import SOURCES_AT_ONCE

# In visits of an arc. They depend on the graph alone, so every engine takes the same sources.
_AFFORDABLE_VISITS = 2 * 10**9
_SAMPLE_VISITS = 10**9
# How much more a search costs if it goes by length.
_BY_LENGTH = 2
# Sources that are searched together visit a vertex once for each distance at which they find it.
# That is about this many times the standard deviation of its distances.
_LEVELS_PER_DEVIATION = 4


def find_closeness(
    graph: SimpleGraph, components: Components, accuracy: Accuracy, *, harmonic: bool
) -> PathScores:
    """A graph with weights, which are lengths, must fit one task."""
    engine, population, by_length = graph.engine, components.largest, graph.weighted

    def count_visits(_: int, values: Arrays) -> Iterator[Message]:
        visits = values["degree"] + float(VERTEX_VISITS)
        yield summary(visits=visits.sum(), from_all=(visits * values["component_size"]).sum())

    known = graph.degrees + components.values
    work = engine.save("visits", graph.each_owner(known, count_visits))
    cost = _BY_LENGTH if by_length else 1.0

    def sample_size() -> int:
        visits, from_all = cost * work.total("visits"), cost * work.total("from_all")
        if from_all <= _AFFORDABLE_VISITS:
            return population
        return affordable_sources(visits, _SAMPLE_VISITS)

    def search(count: int | None) -> PathScores:
        nonlocal cost
        sources = count or population
        sums, steps = distance_totals(
            graph, components, sources, accuracy.seed, by_length=by_length
        )
        values = known + sums + _inverse_lengths(graph) if by_length else known + sums
        estimate = partial(_estimate, harmonic, graph.vertices, bool(graph.direction), sources)
        found = finished(graph, values, estimate, count)
        if count and not by_length:
            cost = min(cost, _shared_cost(graph, sums))
        engine.free(*steps)
        return found

    if accuracy.is_open and sample_size() < population:
        cost *= reached_share(graph, components, accuracy.seed)
    first = sample_size()
    found = to_accuracy(graph, accuracy, population, first, search)
    # That sample has shown how much work the searches share, which may afford many more.
    if accuracy.is_open and accuracy.tolerance is None and sample_size() > 2 * first:
        engine.free(found.saved)
        found = to_accuracy(graph, accuracy, population, sample_size(), search)
    return found


def _inverse_lengths(graph: SimpleGraph) -> Flow:
    """The column `inverse_lengths`: the sum of 1 / length over a vertex's arcs."""
    units = graph.units_per_weight

    def add_up(shard: Shard) -> Iterator[Message]:
        rows = shard.tails() - shard.start
        yield shard.values(inverse_lengths=np.bincount(rows, units / shard.weights, len(shard)))

    return graph.each_shard(add_up)


def _shared_cost(graph: SimpleGraph, sums: Flow) -> float:
    """What a source costs among others, as a share of what it costs alone. It is 1 on a mesh."""

    def deviations(_: int, values: Arrays) -> Iterator[Message]:
        totals = values["totals"]
        far = np.maximum(totals[:, searching.FAR], 1)
        variance = totals[:, searching.SQUARES] / far - (totals[:, searching.DISTANCES] / far) ** 2
        levels = 1 + _LEVELS_PER_DEVIATION * np.sqrt(np.maximum(variance, 0))
        yield summary(levels=np.minimum(levels, SOURCES_AT_ONCE).astype(np.int64).sum())

    levels = graph.engine.save("levels", graph.each_owner(sums, deviations)).total("levels")
    return levels / graph.vertices / SOURCES_AT_ONCE


def _estimate(
    harmonic: bool, vertices: int, directed: bool, count: int, values: Arrays
) -> tuple[np.ndarray, np.ndarray]:
    near, far, distances, squares, inverses, inverse_squares = values["totals"].T
    sizes, degrees = values["component_size"], values["degree"]
    neighbours = 0 if "inverse_lengths" in values else degrees
    of_arcs = values.get("inverse_lengths", degrees)
    # The other vertices of the component, and how many of them were sources. Any that could not
    # be reached count as sampled all the same.
    others = sizes - 1.0 - neighbours
    sampled = np.where(sizes > 1, np.minimum(sizes, count) - near, 0)
    expansion = others / np.maximum(sampled, 1)

    def variance(sums: np.ndarray, sums_of_squares: np.ndarray) -> np.ndarray:
        spread = (sums_of_squares - sums**2 / np.maximum(sampled, 1)) / np.maximum(sampled - 1, 1)
        return expansion * (others - sampled) * spread

    two_arcs = 2 * _ratio(degrees, of_arcs)
    if harmonic:
        scores, variances = of_arcs + expansion * inverses, variance(inverses, inverse_squares)
        with_one_more = scores + _ratio(expansion, two_arcs)
    else:
        reached, total = neighbours + expansion * far, neighbours + expansion * distances
        # It is reached^2 / total / (n - 1). Its error follows from its slope in each of those two.
        ratio, all_others = _ratio(reached, total), max(1, vertices - 1)
        by_reach, by_total = 2 * ratio / all_others, -(ratio**2) / all_others
        effects = by_reach * far + by_total * distances
        squared = by_reach**2 * far + 2 * by_reach * by_total * distances + by_total**2 * squares
        scores, variances = ratio * reached / all_others, variance(effects, squared)
        with_one_more = (
            _ratio((reached + expansion) ** 2, total + expansion * two_arcs) / all_others
        )
    if directed:
        # A vertex that reaches few sources shows no spread, though it might have reached one more.
        doubt = np.where(degrees > 0, _ratio(others - sampled, others) / (1 + far), 0)
        variances = variances + doubt * (with_one_more - scores) ** 2
    # One source shows no spread, so all that was not sampled is then in doubt.
    return scores, np.where(sampled > 1, variances, (scores * (others - sampled) / sizes) ** 2)


def _ratio(numerators: np.ndarray, denominators: np.ndarray) -> np.ndarray:
    """0 where there is nothing to divide by."""
    return np.divide(numerators, denominators, np.zeros(len(denominators)), where=denominators > 0)
