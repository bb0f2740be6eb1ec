"""Gravity and Collective Influence, the measures that look a few steps around each vertex."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcent_spark.algorithms.peeling.rounds import Cores
from mcent_spark.algorithms.search.running import column_messages, run_search
from mcent_spark.algorithms.search.shells import ExactShells, SketchedShells
from mcent_spark.engine.base import Saved
from mcent_spark.engine.messages import Arrays, Message, summary
from mcent_spark.errors import InputError
from mcent_spark.graph.shard import VALUES
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.graph.whole import fits_one_task
from mcent_spark.kernels.searching import WORD_BITS
from mcent_spark.measures.columns import Columns

REACH_MEASURES = ("gravity", "collective_influence")
LARGEST_RADIUS = 10
_DEFAULT_TOLERANCE = 0.05
_TOLERANCES = (0.001, 0.1)
# These depend on no cluster's size, so that more cores give the same numbers sooner.
_AFFORDABLE_WORD_VISITS = 10**12
_AFFORDABLE_WALKS = 10**10
_AFFORDABLE_SHUFFLE_BYTES = 2 << 30
# Across shards, every task holds the weights of all sources.
_MOST_SHARED_SOURCES = 1 << 20

Shells = ExactShells | SketchedShells


@dataclass(frozen=True)
class Reach:
    """
    Attributes:
        relative_errors: for each measure that was estimated, the root mean square of the
            vertices' standard errors over that of their scores.
    """

    columns: list[Columns]
    relative_errors: dict[str, float]
    saved: Saved


def check_reach(radii: Mapping[str, object], tolerance: object) -> None:
    for name, radius in radii.items():
        if not (isinstance(radius, numbers.Integral) and 1 <= int(radius) <= LARGEST_RADIUS):
            raise InputError(
                f"The radius of {name} must be a whole number from 1 to {LARGEST_RADIUS}, "
                f"not {radius!r}."
            )
    least, most = _TOLERANCES
    in_range = isinstance(tolerance, numbers.Real) and least <= float(tolerance) <= most
    if not in_range and tolerance not in (None, 0):
        raise InputError(
            f"The tolerance must be from {least} to {most}, or 0 for exact scores, not "
            f"{tolerance!r}. Leave it out to get exact scores wherever that is affordable."
        )


def reach(
    graph: SimpleGraph,
    radii: Mapping[str, int],
    cores: Cores | None,
    tolerance: float | None = None,
    seed: int = 0,
) -> Reach:
    """The measures of `REACH_MEASURES` that `radii` names. Gravity needs `cores`."""
    return reach_by(graph, radii, cores, _choose_shells(graph, radii, tolerance, seed))


def reach_by(
    graph: SimpleGraph, radii: Mapping[str, int], cores: Cores | None, shells: Shells
) -> Reach:
    values = graph.degrees if cores is None else graph.degrees + cores.values
    sources = column_messages(graph, values, _weights)
    saved = run_search(graph, shells, sources)
    estimates = partial(_estimates, shells, dict(radii))

    def finish(columns: Arrays) -> Arrays:
        return {name: scores for name, scores, _ in estimates(columns)}

    def sum_squares(_: int, columns: Arrays) -> Iterator[Message]:
        for name, scores, variances in estimates(columns):
            yield summary(**{name: [[variances.sum(), np.square(scores).sum()]]})

    errors = {}
    if isinstance(shells, SketchedShells):
        squares = graph.each_owner(values + saved[VALUES], sum_squares)
        for name, sums in graph.engine.save("reach-error", squares).summary.items():
            variance, square = sums.sum(axis=0)
            errors[name] = math.sqrt(variance / square) if square else 0.0
    columns = [Columns(saved[VALUES], dict.fromkeys(radii, "double"), finish)]
    if cores is not None:
        columns.append(Columns(cores.values, {}, lambda _: {}))
    return Reach(columns, errors, saved)


def _weights(values: Arrays) -> Arrays:
    excess = np.maximum(values["degree"] - 1, 0)
    return {"weights": np.column_stack([values.get("coreness", 0 * excess), excess])}


def _estimates(
    shells: Shells, radii: Mapping[str, int], values: Arrays
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each measure's name, scores and their variances."""
    weights, distances = _weights(values)["weights"], np.arange(shells.radius + 1)
    for name, radius in radii.items():
        side = REACH_MEASURES.index(name)
        factors, unit = (distances == radius).astype(float), 1
        if name == "gravity":
            # Whole factors keep the sums exact, so equal scores are equal doubles.
            unit = math.lcm(*range(1, radius + 1)) ** 2
            factors[1 : radius + 1] = unit // distances[1 : radius + 1] ** 2
        sums, variances = shells.sums(values["shells"][:, :, side], factors)
        own = weights[:, side]
        yield name, own * sums / unit, (own / unit) ** 2 * variances


def _choose_shells(
    graph: SimpleGraph, radii: Mapping[str, int], tolerance: float | None, seed: int
) -> Shells:
    radius, sides = max(radii.values()), tuple(map(REACH_MEASURES.index, radii))
    exact = ExactShells(graph.layout, radius)
    sketched = SketchedShells(
        graph.layout, radius, graph.arcs, tolerance or _DEFAULT_TOLERANCE, seed, sides
    )
    if not fits_one_task(graph) and graph.vertices > _MOST_SHARED_SOURCES:
        if tolerance == 0:
            raise InputError(
                f"Exact {' and '.join(radii)} of {graph.vertices:,} vertices need the graph in one "
                f"task. Raise the block size to {max(graph.edges, graph.vertices):,} edges if the "
                "memory allows, or leave the tolerance out to get estimates."
            )
        return sketched
    if tolerance == 0 or exact.words <= sketched.words:
        return exact
    return exact if tolerance is None and _is_affordable(graph, exact) else sketched


def _is_affordable(graph: SimpleGraph, exact: ExactShells) -> bool:
    if not fits_one_task(graph):
        messages = min(graph.arcs, len(graph.layout) * graph.vertices)
        return messages * exact.words * WORD_BITS // 8 <= _AFFORDABLE_SHUFFLE_BYTES
    if exact.words * graph.arcs * (exact.radius - 1) <= _AFFORDABLE_WORD_VISITS:
        return True

    def count_walks(_: int, values: Arrays) -> Iterator[Message]:
        # The sum of k^r bounds the number of walks of r steps.
        yield summary(walks=(values["degree"].astype(float) ** exact.radius).sum())

    counted = graph.engine.save("walks", graph.each_owner(graph.degrees, count_walks))
    return counted.summary["walks"].sum() <= _AFFORDABLE_WALKS
