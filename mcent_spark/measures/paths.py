"""What the three measures of shortest paths share: their options, and the graph that they search.

A weight is a strength, so these measures never read it. They count steps, or add up the lengths
that `distance` names.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from mcent_spark.algorithms.components import Components, find_components
from mcent_spark.algorithms.paths.sampling import PATH_SCORE, Accuracy, PathScores
from mcent_spark.algorithms.reversal import moved
from mcent_spark.graph.shard import VALUES
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.graph.unweighted import without_weights
from mcent_spark.measures.columns import without_noise
from mcent_spark.measures.options import TOLERANCE
from mcent_spark.measures.scoring import Score, Scoring, score
from mcent_spark.options import SEED, Option, whole
from mcent_spark.pipeline.options import DISTANCE
from mcent_spark.wording import Named

SOURCES = Option(
    "sources",
    whole(1, 10**9),
    "from how many vertices of each component to search for shortest paths (default: from all "
    "where that is affordable)",
    "N",
)
PATH_OPTIONS = (DISTANCE, SOURCES, TOLERANCE, SEED)

Finder = Callable[[SimpleGraph, Components, Accuracy], PathScores]


def path_score(scoring: Scoring, name: str, find: Finder) -> Score:
    graph, options = scoring.graph, scoring.options
    engine, accuracy = graph.engine, Accuracy(options.tolerance, options.sources, options.seed)
    if options.distance is not None:
        searched = graph.lengths
        assert searched is not None
        components = find_components(searched)
        scoring.working(components.saved)
    else:
        searched, components = graph, scoring.components
        if graph.weighted:
            searched = graph.once("unweighted", lambda: without_weights(graph))
            engine.progress.warn(
                f"{name} counts steps and ignores the weights, which are strengths. ",
                ("For lengths, give ", Named("distance")),
            )
    with engine.progress.stage(name):
        found = find(searched, components, accuracy)
    scoring.working(found.saved)
    values = moved(found.saved[VALUES], searched, graph)
    column = score(name, values, lambda own: without_noise(own[PATH_SCORE]), found.error)
    if found.sources is None:
        return column
    return replace(column, method=f"estimated from a sample of {found.sources:,} sources")
