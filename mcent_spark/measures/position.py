"""A vertex's position in the graph: coreness, or a variant of it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from mcent_spark.algorithms.peeling.rounds import Cores, peel_graph
from mcent_spark.engine.messages import Arrays, Inbox, Message, summary
from mcent_spark.errors import InputError
from mcent_spark.graph.shard import Shard
from mcent_spark.graph.simple import SimpleGraph, Visitor
from mcent_spark.kernels.arrays import run_sums
from mcent_spark.kernels.variation import DIGIT_BITS, from_digits, to_digits
from mcent_spark.measures.columns import Columns

_MOST_LAMBDA_DENOMINATOR = 1000
_MANTISSA_BITS = 53
_LARGEST_EXPONENT = 900


def find_cores(graph: SimpleGraph, beside: Visitor | None = None) -> Cores:
    """Coreness: by strength on a weighted graph, and along the arcs on a directed one."""
    with graph.engine.progress.stage("coreness"):
        return peel_graph(graph, "coreness", beside=beside)


def coreness_columns(graph: SimpleGraph, cores: Cores) -> Columns:
    name = "coreness"
    if not graph.weighted:
        return Columns(cores.values, {name: "bigint"}, lambda values: {name: values["coreness"]})
    scale = cores.scale
    return Columns(
        cores.values, {name: "double"}, lambda values: {name: values["coreness"] / scale}
    )


def removed_share(mdd_lambda: float) -> Fraction:
    """Lambda as the fraction that was meant, so that 10 * 0.7 ties with 7."""
    if 0 <= mdd_lambda <= 1:
        share = Fraction(mdd_lambda).limit_denominator(_MOST_LAMBDA_DENOMINATOR)
        if math.isclose(share, mdd_lambda, rel_tol=1e-12):
            return share
    raise InputError(f"Lambda must be from 0 to 1, with at most 3 decimals, not {mdd_lambda}.")


def mixed_degree_columns(graph: SimpleGraph, mdd_lambda: float, name: str) -> Columns:
    """Peel by remaining degree plus lambda times removed degree (Zeng and Zhang 2013)."""
    with graph.engine.progress.stage("mixed degree"):
        cores = peel_graph(graph, "mixed", removed_share(mdd_lambda))
    scale = cores.scale
    return Columns(cores.values, {name: "double"}, lambda values: {name: values["mixed"] / scale})


def neighbour_coreness_columns(
    graph: SimpleGraph, cores: Cores, power: float, name: str
) -> Columns:
    """The sum of the neighbours' coreness, each raised to `power` (Lin et al. 2014).

    The terms are added as exact digits, so the order of the neighbours cannot split a tie.
    """
    # Weights are summed in whole units at power 1, where 0.1 + 0.2 must tie with 0.3.
    before, after = (1.0, cores.scale) if power == 1 else (cores.scale, 1.0)
    lowest, count = _digit_range(graph, cores, power, before)

    def terms(values: Arrays) -> Arrays:
        return {"term": (values["coreness"] / before) ** power}

    def add_up(shard: Shard, _: Arrays, far: Arrays, __: Inbox) -> Iterator[Message]:
        digits = to_digits(far["term"], lowest, count).T
        sums = [run_sums(digit[shard.arcs], shard.offsets) for digit in digits]
        yield shard.values(core_sums=np.stack(sums, axis=1))

    def finish(values: Arrays) -> Arrays:
        return {name: from_digits(values["core_sums"]) * 2.0**lowest / after}

    sums = graph.with_neighbours(cores.values, add_up, prepare=terms)
    return Columns(sums, {name: "double"}, finish)


def _digit_range(graph: SimpleGraph, cores: Cores, power: float, scale: float) -> tuple[int, int]:
    """The lowest bit of any term, and how many digits reach the highest."""

    def largest(_: int, values: Arrays) -> Iterator[Message]:
        yield summary(core=values["coreness"].max())

    found = graph.engine.save("largest-core", graph.each_owner(cores.values, largest))
    top = power * math.log2(max(1, found.summary["core"].max()) / scale)
    bottom = power * math.log2(1 / scale)
    if max(top, -bottom, top - bottom) > _LARGEST_EXPONENT:
        raise InputError(f"Coreness to the power {power} does not fit a double. Lower the power.")
    whole = scale == 1 and power == int(power)
    lowest = 0 if whole else math.floor(min(bottom, 0)) - _MANTISSA_BITS
    return lowest, math.ceil((max(top, 0) + 2 - lowest) / DIGIT_BITS)
