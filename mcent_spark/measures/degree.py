"""Degree, strength and degree variation."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from mcent_spark.algorithms.peeling.rule import strength_only
from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Arrays, Inbox, Message
from mcent_spark.graph.shard import Shard
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.kernels.variation import from_digits, variation_sums
from mcent_spark.measures.columns import Columns

if TYPE_CHECKING:
    from mcent_spark.measures.scoring import Scoring


def columns(scoring: Scoring) -> Columns:
    return degree_columns(scoring.graph)


def degree_columns(graph: SimpleGraph) -> Columns:
    if not graph.weighted:
        return Columns(None, {"degree": "bigint"}, lambda values: {"degree": values["degree"]})
    units = graph.units_per_weight
    return Columns(
        None,
        {"degree": "bigint", "strength": "double"},
        lambda values: {"degree": values["degree"], "strength": values["strength"] / units},
    )


def variation_columns(graph: SimpleGraph, sums: Flow | None = None) -> Columns:
    """dD_i = s_i * sum w_ij |s_j - s_i| / sum w_ij s_j, or 0 where that denominator is.

    `sums` are the values from `sum_neighbours`, if another pass over the graph has sent them.
    """
    units = graph.units_per_weight

    def finish(values: Arrays) -> Arrays:
        differences, total = from_digits(values["variation_sums"]).T
        # Multiplying first makes equal fractions equal doubles, so ties stay ties.
        product = strength_only(values)["strength"] * differences
        variation = np.divide(product, total, out=np.zeros(len(total)), where=total > 0)
        return {"degree_variation": variation / units}

    sums = sums or graph.with_neighbours(graph.degrees, sum_neighbours, prepare=strength_only)
    return Columns(sums, {"degree_variation": "double"}, finish)


def sum_neighbours(shard: Shard, src: Arrays, dst: Arrays, _: Inbox) -> Iterator[Message]:
    arrays = (shard.offsets, shard.arcs, shard.weights, src["strength"], dst["strength"])
    yield shard.values(variation_sums=variation_sums(*arrays, shard.weighted))
