"""A vertex's position in the graph: coreness, or a variant of it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from mcent_spark.algorithms.peeling.rounds import Cores, peel_graph
from mcent_spark.engine.messages import Arrays, Inbox, Message, summary
from mcent_spark.errors import InputError
from mcent_spark.graph import ids as id_arrays
from mcent_spark.graph.shard import IDS, VALUES, Shard
from mcent_spark.graph.simple import SimpleGraph, Visitor
from mcent_spark.kernels.arrays import run_sums
from mcent_spark.kernels.variation import DIGIT_BITS, from_digits, to_digits
from mcent_spark.measures.columns import Columns
from mcent_spark.measures.listing import LONGEST_TEXT
from mcent_spark.measures.options import MixtureOptions, removed_share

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


def position_columns(
    graph: SimpleGraph, cores: Cores, options: MixtureOptions
) -> tuple[str, list[Columns]]:
    """The name of the column that mu weighs; and `coreness`, with that column if it is another."""
    coreness, scale = coreness_columns(graph, cores), cores.scale
    if graph.direction and graph.arcs and not largest_core(graph, cores):
        graph.engine.progress.warn(
            "the graph has no cycle in this direction, so coreness is 0 everywhere"
        )
    if options.position is None and not graph.weighted and graph.direction is None:
        return "coreness", [coreness]
    if options.position == "mdd":
        position = mixed_degree_columns(graph, options.mdd_lambda, "position")
    elif options.position == "ink":
        position = neighbour_coreness_columns(graph, cores, options.ink_power, "position")
    elif options.own_position is not None:
        position = _own_position(graph, options.own_position)
    else:
        position = Columns(
            cores.values, {"position": "double"}, lambda v: {"position": v["coreness"] / scale}
        )
    return "position", [coreness, position]


def _own_position(graph: SimpleGraph, name: str) -> Columns:
    if graph.positions is None:
        raise InputError(f"The position {name!r} needs a table of vertices with that column.")

    def check(_: int, inbox: Inbox) -> Iterator[Message]:
        values = inbox.all(VALUES)["position"]
        if len(wrong := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))):
            example = min(id_arrays.from_arrays(inbox.all(IDS)).take(wrong[:100]).to_pylist())
            yield summary(unusable=len(wrong), example=str(example)[:LONGEST_TEXT])

    flow = (graph.positions + graph.saved[IDS]).group_apply(check, graph.tasks)
    if count := (checked := graph.engine.save("positions", flow)).total("unusable"):
        raise InputError(
            f"The position column {name!r} must be a finite number of 0 or more for every vertex, "
            f"but is missing or out of range for {count:,}, such as "
            f"{str(checked.summary['example'][0])!r}. Fill those in."
        )
    return Columns(graph.positions, {"position": "double"}, lambda v: {"position": v["position"]})


def largest_core(graph: SimpleGraph, cores: Cores) -> int:
    """In the units of `cores`."""

    def largest(_: int, values: Arrays) -> Iterator[Message]:
        yield summary(core=values["coreness"].max())

    found = graph.engine.save("largest-core", graph.each_owner(cores.values, largest))
    return int(found.summary["core"].max())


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

    def add_up(shard: Shard, _: Arrays, dst: Arrays, __: Inbox) -> Iterator[Message]:
        digits = to_digits(dst["term"], lowest, count).T
        sums = [run_sums(digit[shard.arcs], shard.offsets) for digit in digits]
        yield shard.values(core_sums=np.stack(sums, axis=1))

    def finish(values: Arrays) -> Arrays:
        return {name: from_digits(values["core_sums"]) * 2.0**lowest / after}

    sums = graph.with_neighbours(cores.values, add_up, prepare=terms)
    return Columns(sums, {name: "double"}, finish)


def _digit_range(graph: SimpleGraph, cores: Cores, power: float, scale: float) -> tuple[int, int]:
    """The lowest bit of any term, and how many digits reach the highest."""
    top = power * math.log2(max(1, largest_core(graph, cores)) / scale)
    bottom = power * math.log2(1 / scale)
    if max(top, -bottom, top - bottom) > _LARGEST_EXPONENT:
        raise InputError(f"Coreness to the power {power} does not fit a double. Lower the power.")
    whole = scale == 1 and power == int(power)
    lowest = 0 if whole else math.floor(min(bottom, 0)) - _MANTISSA_BITS
    return lowest, math.ceil((max(top, 0) + 2 - lowest) / DIGIT_BITS)
