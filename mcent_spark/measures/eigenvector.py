"""Eigenvector centrality: a vertex counts as much as those that point to it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from mcent_spark.algorithms.reversal import moved, reversed_graph
from mcent_spark.algorithms.spectrum.eigen import EIGENVECTOR as ENTRY
from mcent_spark.algorithms.spectrum.eigen import find_spectrum
from mcent_spark.algorithms.weighted_copy import one_block
from mcent_spark.errors import InputError
from mcent_spark.graph.whole import fits_one_task
from mcent_spark.measures.catalog import Measure
from mcent_spark.measures.columns import without_noise
from mcent_spark.measures.options import TOLERANCE
from mcent_spark.measures.scores import Scores, measured
from mcent_spark.measures.scoring import UNKNOWN_ERROR, Score, Scoring, score
from mcent_spark.pipeline.options import GraphOptions
from mcent_spark.wording import Advice, Text

# An entry's last digits depend on the order of its sums.
_KEPT_BITS = 32


def columns(scoring: Scoring) -> Score:
    graph = solved = scoring.graph
    if graph.direction is None:
        spectrum = scoring.spectrum(vector=True)
    else:
        # The solver sums over the arcs out of a vertex, and here the score arrives along them.
        with graph.engine.progress.stage("eigenvector"):
            solved = reversed_graph(graph)
            spectrum = find_spectrum(solved, vector=True, weighted=True)
        scoring.working(solved.saved)
    assert spectrum.vector is not None
    alike = 0.0 if graph.arcs else 1 / math.sqrt(graph.vertices)
    if graph.arcs and not spectrum.eigenvalue:
        cause = (
            "the graph has no cycle. pagerank needs none"
            if graph.direction
            else "all weights are 0"
        )
        graph.engine.progress.warn(f"eigenvector is 0 everywhere, since {cause}")
    values = moved(spectrum.vector, solved, graph)
    column = score(
        "eigenvector", values, lambda own: without_noise(np.maximum(own[ENTRY], alike), _KEPT_BITS)
    )
    if spectrum.has_settled:
        return column
    _report_unsettled(scoring)
    return replace(column, relative_error=UNKNOWN_ERROR, method="not settled, and maybe far off")


def _report_unsettled(scoring: Scoring) -> None:
    graph = scoring.graph
    cause: Text = "The iteration has not settled, so its entries may be far off"
    if not fits_one_task(graph):
        cause = (
            cause,
            ". It takes more steps in one task, with ",
            Advice(block_edges=one_block(graph)),
        )
    if scoring.options.tolerance == 0:
        raise InputError("eigenvector cannot be exact here. ", cause, ".")
    graph.engine.progress.warn("eigenvector is approximate. ", cause)


EIGENVECTOR = Measure(
    "Eigenvector", columns, (TOLERANCE,), weighted=True, directed=True, standard=False
)


def eigenvector(
    graph: Any,
    *,
    weight: str | None = None,
    direction: str | None = None,
    tolerance: float | None = None,
    **options: Unpack[GraphOptions],
) -> Scores:
    """The leading eigenvector of the adjacency matrix, with a length of 1 (Bonacich 1972).

    It equals NetworkX's `eigenvector_centrality`, and igraph's once the largest entry is made 1.
    Isolated vertices and components with a lower eigenvalue score 0. With a direction, so does a
    vertex that no cycle leads to, and therefore all of a graph without cycles; a vertex with no way
    out keeps what it receives. Without any edge, all score alike. Where several components have the
    highest eigenvalue, any mixture of their vectors is right, and each library gives another.

    Args:
        graph: a path, a pandas, Arrow or Spark table of edges, a GraphFrame or a NetworkX graph.
        weight: the column of the edges' strengths.
        direction: with "out" the score flows along the edges, as in PageRank and in both of those
            libraries. With "in" a vertex draws on those that it points to.
        tolerance: 0 refuses a vector that has not settled, as on a large mesh. By default that
            gets a warning, and a relative error of 1, which stands for an unknown one.
        options: `engine`, `src`, `dst`, `vertices` and the rest that all functions share.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.eigenvector(networkx.star_graph(4), progress=False) as result:
    ...     round(float(result.to_pandas().eigenvector[0]), 4)
    0.7071
    """
    return measured(
        "eigenvector", graph, options, weight=weight, direction=direction, tolerance=tolerance
    )
