"""Which vertices to search from, and how many.

Each component has a sample of its own, so a small one is exact even beside a giant one. Searches
in different components never meet, so the i-th sources of all components share a lane: one bit,
or one number, at each vertex.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mcent_spark.algorithms.weighted_copy import one_block
from mcent_spark.engine.base import Saved
from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Arrays, Inbox, Kind, Message, summary
from mcent_spark.engine.scatter import scatter
from mcent_spark.errors import InputError
from mcent_spark.graph.shard import VALUES, send_values
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.graph.whole import fits_one_task
from mcent_spark.kernels.arrays import group_order, run_starts
from mcent_spark.kernels.hashing import hash_integers
from mcent_spark.wording import Advice, Named

PATH_SCORE = "path_score"

# Across shards, one task holds all the sources of a component.
MOST_SHARED_SOURCES = 1 << 20
FEWEST_SOURCES, _MOST_SOURCES = 256, 4096
# What a vertex costs a search, in visits of an arc.
VERTEX_VISITS = 4
_PILOT_SOURCES = 128
# A sample's error is itself an estimate, so the next sample is a little larger than it suggests.
_MARGIN = 1.2
_CANDIDATES = Kind("candidates")


@dataclass(frozen=True)
class Accuracy:
    """
    Attributes:
        tolerance: the relative error to accept. 0 insists on exact scores.
        sources: or how many to sample in each component. Without either, the work decides.
    """

    tolerance: float | None = None
    sources: int | None = None
    seed: int = 0

    @property
    def is_open(self) -> bool:
        """Whether the number of sources is still to be chosen."""
        return self.sources is None and self.tolerance != 0


@dataclass(frozen=True)
class PathScores:
    """
    Attributes:
        saved: values with the column `PATH_SCORE`.
        sources: how many were sampled in each component, or None if the scores are exact.
        error: the root mean square of the vertices' standard errors over that of their scores,
            or None if they are exact.
    """

    saved: Saved
    sources: int | None
    error: float | None


def affordable_sources(visits: float, allowed_visits: int) -> int:
    """The size of a default sample, if a search makes so many visits. It is a power of two."""
    power = 1 << max(1, int(allowed_visits / visits)).bit_length() - 1
    return min(max(power, FEWEST_SOURCES), _MOST_SOURCES)


def finished(
    graph: SimpleGraph,
    values: Flow,
    estimate: Callable[[Arrays], tuple[np.ndarray, np.ndarray]],
    sources: int | None,
) -> PathScores:
    """Save the scores that `estimate(values)` gives, along with their variances."""

    def finish(owner: int, columns: Arrays) -> Iterator[Message]:
        scores, variances = estimate(columns)
        yield Message(VALUES, owner, {PATH_SCORE: scores})
        yield summary(variance=np.maximum(variances, 0).sum(), square=np.square(scores).sum())

    saved = graph.engine.save("path-scores", graph.each_owner(values, finish), [VALUES])
    variance, square = (saved.summary[name].sum() for name in ("variance", "square"))
    # Cut short, so that the order of the sums does not show, and decides nothing.
    error = float(f"{math.sqrt(variance / square):.6g}") if square else 0.0
    return PathScores(saved, sources, error if sources else None)


def to_accuracy(
    graph: SimpleGraph,
    accuracy: Accuracy,
    population: int,
    by_default: int,
    search: Callable[[int | None], PathScores],
) -> PathScores:
    """Call `search(sources)`, with None for all, until the scores are as accurate as was asked.

    Args:
        population: no component has more possible sources.
        by_default: the sample to take if the user asked for nothing.
    """
    tolerance = None if accuracy.sources and accuracy.tolerance else accuracy.tolerance
    count = accuracy.sources or (by_default if tolerance is None else _PILOT_SOURCES)
    # With a direction or lengths, a small sample can miss the few sources that matter, and then
    # shows no error. So that risk is not taken where exact scores are affordable.
    is_risky = accuracy.is_open and (graph.direction is not None or graph.weighted)
    if tolerance == 0 or (is_risky and by_default >= population):
        count = population
    while True:
        if min(count, population) > MOST_SHARED_SOURCES and not fits_one_task(graph):
            raise InputError(
                f"Searching from {min(count, population):,} vertices needs the graph in one task. "
                "Give ",
                Advice(block_edges=one_block(graph)),
                " if the memory allows, or accept a larger ",
                Named("tolerance"),
                " or fewer ",
                Named("sources"),
                ".",
            )
        found = search(count if count < population else None)
        error = found.error or 0.0
        if accuracy.sources and error > (accuracy.tolerance or math.inf):
            fixed = Named("sources"), " fixes the sample, so ", Named("tolerance"), " is not met"
            graph.engine.progress.warn(fixed)
        if not tolerance or error <= tolerance:
            return found
        graph.engine.free(found.saved)
        # The variance goes with 1 / count - 1 / population.
        wanted = (1 / count - 1 / population) * (tolerance / error) ** 2 / _MARGIN
        graph.engine.progress.say(f"{count:,} sources leave an error of {error:.2%}; taking more")
        count = math.ceil(1 / (wanted + 1 / population))


def draw_sources(graph: SimpleGraph, values: Flow, count: int, seed: int) -> Saved:
    """Up to `count` sources in each component, drawn in proportion to their `weight`.

    This is priority sampling (Duffield, Lund and Thorup 2007). `values` has the graph's components
    and weights that add up to each one's size. A vertex of weight 0 is never drawn.

    Returns:
        The column `lane`, which counts a component's sources from 1 and is 0 elsewhere, and three
        `factors` a, b and c. If y is what a source finds, the sum of a y estimates the sum of
        weight times y over all vertices, with a variance of sum(c y^2) - sum(b y)^2.
    """
    layout = graph.layout
    key = hash_integers(np.array([seed])).view(np.int64)

    def propose(owner: int, columns: Arrays) -> Iterator[Message]:
        size, rows = layout.size(owner), np.flatnonzero(columns["weight"])
        yield Message(_CANDIDATES, owner, {})
        own = {name: columns[name][rows] for name in ("component", "component_size", "weight")}
        own["vertex"] = layout.starts[owner] + rows
        own["priority"] = own["weight"] / (1.0 + hash_integers(own["vertex"] ^ key)) * 2.0**64
        if size > count:
            own = _foremost(own, count + 1)
            del own["place"]
        order, offsets = group_order(own["component"] % len(layout), len(layout))
        yield from scatter(_CANDIDATES, (offsets, {name: c[order] for name, c in own.items()}))

    def choose(bucket: int, inbox: Inbox) -> Iterator[Message]:
        size = layout.size(bucket)
        blank = {"lane": np.zeros(size, np.int64), "factors": np.zeros((size, 3))}
        yield Message(VALUES, layout.owner(bucket), blank)
        if proposed := inbox.all(_CANDIDATES):
            best = _foremost(proposed, count + 1)
            drawn, factors = best["place"] < count, _factors(best, count)
            lanes = best["place"][drawn] + 1
            yield from send_values(
                layout, best["vertex"][drawn], lane=lanes, factors=factors[drawn]
            )
            yield summary(lanes=lanes.max())

    chosen = graph.each_owner(values, propose).group_apply(choose, graph.tasks)
    return graph.engine.save("sources", chosen, [VALUES])


def lanes_of(drawn: Saved) -> int:
    """The most sources that a component has."""
    return int(drawn.summary["lanes"].max()) if drawn.summaries else 0


def _foremost(candidates: Arrays, count: int) -> Arrays:
    """Each component's candidates of highest priority, with their `place` among those."""
    order = np.argsort(-candidates["priority"])
    order = order[np.argsort(candidates["component"][order], kind="stable")]
    is_first = run_starts(candidates["component"][order])
    places = np.arange(len(order)) - np.flatnonzero(is_first)[np.cumsum(is_first) - 1]
    kept = order[places < count]
    return {name: c[kept] for name, c in candidates.items()} | {"place": places[places < count]}


def _factors(best: Arrays, count: int) -> np.ndarray:
    """A vertex heavier than the first priority that missed out was sure to be drawn.

    It stands for itself, and the other sources share the rest of their component evenly.
    """
    group, weight, drawn = np.cumsum(best["place"] == 0) - 1, best["weight"], best["place"] < count

    def in_component(column: np.ndarray) -> np.ndarray:
        return np.bincount(group, column)[group]

    bar = in_component(np.where(drawn, 0, best["priority"]))
    by_chance = drawn & (weight < bar)
    others = in_component(by_chance)
    rest = best["component_size"] - in_component(np.where(drawn & ~by_chance, weight, 0))
    expansion = np.where(by_chance, rest / np.maximum(others, 1), weight)
    missing = np.where(by_chance, 1 - weight / np.maximum(bar, 1), 0)
    missing *= others / np.maximum(others - 1, 1)
    centre = missing / np.sqrt(np.maximum(in_component(missing), 1e-300)) * (others > 1)
    return np.column_stack([expansion, expansion * centre, expansion**2 * missing])
