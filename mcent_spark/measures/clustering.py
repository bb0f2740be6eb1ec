"""DIL and ClusterRank, the measures that rest on triangles."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import partial

import numpy as np

from mcent_spark.algorithms.triangles import Edges, with_triangles
from mcent_spark.engine.base import Saved
from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Arrays, Inbox, Message
from mcent_spark.graph.layout import Layout
from mcent_spark.graph.shard import VALUES, Shard, send_values
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.kernels.arrays import group_order, run_sums, sorted_distinct
from mcent_spark.kernels.variation import DIGIT_BITS, from_digits, to_digits
from mcent_spark.measures.columns import Columns
from mcent_spark.measures.rounding import without_noise

CLUSTERING_MEASURES = ("dil", "clusterrank")
# DIL's terms are added as digits, so that the order of the neighbours cannot split a tie.
_LOWEST_BIT, _DIGITS = -2 * DIGIT_BITS, 4


def clustering_columns(
    graph: SimpleGraph, names: Collection[str], as_published: bool
) -> tuple[list[Columns], Saved]:
    """The named measures, and the step that they read."""
    by_edge = "dil" in names and not as_published
    sums = with_triangles(graph, partial(_sum_at_ends, graph.layout, by_edge))
    saved = graph.engine.save("triangles", sums, [VALUES])
    columns = []
    if "dil" in names:
        terms: Flow = saved[VALUES]
        if as_published:
            terms = graph.with_neighbours(graph.degrees + terms, _by_vertex, prepare=_triangles)
        columns.append(Columns(terms, {"dil": "double"}, partial(_dil, as_published)))
    if "clusterrank" in names:
        finish = partial(_clusterrank, as_published)
        columns.append(Columns(saved[VALUES], {"clusterrank": "double"}, finish))
    return columns, saved


def _sum_at_ends(layout: Layout, with_dil: bool, edges: Edges) -> Iterator[Message]:
    shared = edges.triangles
    for ends, near, far in zip(edges.ends, edges.degrees, edges.degrees[::-1], strict=True):
        vertices, places = sorted_distinct(ends, layout.vertices)
        order, offsets = group_order(places, len(vertices))
        sums = {
            "corner_arcs": run_sums(shared[order], offsets),
            "neighbour_degrees": run_sums(far[order], offsets),
        }
        if with_dil:
            sums["dil_digits"] = _digit_sums(_dil_terms(near, far, shared, shared)[order], offsets)
        yield from send_values(layout, vertices, **sums)


def _triangles(values: Arrays) -> Arrays:
    """A triangle lies on two edges of each of its corners."""
    corner_arcs = values.get("corner_arcs", 0 * values["degree"])
    return {"degree": values["degree"], "triangles": corner_arcs // 2}


def _by_vertex(shard: Shard, near: Arrays, far: Arrays, _: Inbox) -> Iterator[Message]:
    rows, arcs = shard.tails() - shard.start, shard.arcs
    terms = _dil_terms(
        near["degree"][rows], far["degree"][arcs], near["triangles"][rows], far["triangles"][arcs]
    )
    ends_lone_edge = run_sums(near["degree"][rows] + far["degree"][arcs] == 2, shard.offsets)
    yield shard.values(dil_digits=_digit_sums(terms, shard.offsets), lone=ends_lone_edge)


def _dil_terms(
    near: np.ndarray, far: np.ndarray, near_triangles: np.ndarray, far_triangles: np.ndarray
) -> np.ndarray:
    importance = (
        (near - near_triangles - 1.0) * (far - far_triangles - 1) / (near_triangles / 2 + 1)
    )
    return importance * (near - 1) / np.maximum(near + far - 2, 1)


def _digit_sums(terms: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    digits = to_digits(np.abs(terms), _LOWEST_BIT, _DIGITS)
    digits[terms < 0] *= -1
    return np.stack([run_sums(digit, offsets) for digit in digits.T], axis=1)


def _dil(as_published: bool, values: Arrays) -> Arrays:
    scores = values["degree"].astype(float)
    if "dil_digits" in values:
        scores += from_digits(values["dil_digits"]) * 2.0**_LOWEST_BIT
    if as_published:
        scores[values["lone"] > 0] = 0
    return {"dil": without_noise(scores)}


def _clusterrank(as_published: bool, values: Arrays) -> Arrays:
    degrees = values["degree"]
    clustering = 2 * _triangles(values)["triangles"] / np.maximum(degrees * (degrees - 1.0), 1)
    neighbours = values.get("neighbour_degrees", 0) + degrees
    factor = clustering if as_published else 10.0**-clustering
    return {"clusterrank": without_noise(factor * neighbours)}
