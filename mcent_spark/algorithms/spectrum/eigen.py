"""The adjacency matrix's largest eigenvalue, its eigenvector, and the epidemic threshold.

On a directed graph, (A x)_i sums x over the heads of the arcs out of i.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcent_spark.algorithms.pacing import Reporter, paced
from mcent_spark.algorithms.peeling.rounds import peel_graph
from mcent_spark.algorithms.spectrum.krylov import LocalSpace, ShardedSpace, Space
from mcent_spark.algorithms.spectrum.ritz import Estimate, lanczos, projected_powers
from mcent_spark.algorithms.weighted_copy import arc_weights, each_weighted_copy
from mcent_spark.engine.base import Saved
from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Arrays, Inbox, Message, summary
from mcent_spark.graph.shard import NO_WEIGHTS, VALUES, Shard, send_values
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.graph.whole import fits_one_task
from mcent_spark.kernels.arrays import offsets_of
from mcent_spark.kernels.forest import first_members
from mcent_spark.kernels.walking import neighbour_sums

EIGENVECTOR = "eigenvector"

_MOST_ROUNDS = 200
_MOST_LOCAL_STEPS = 20_000
_MOST_LOCAL_WORK = 1 << 34
_POLISHING_STEPS = 64
# On a mesh the eigenvalues crowd together: the value settles long before the residual falls.
_PATIENT_STEPS = 32
_SETTLED = 1e-4


@dataclass(frozen=True)
class Spectrum:
    """
    Attributes:
        eigenvalue: 0 without edges, and on a directed graph without cycles.
        vector: the column `EIGENVECTOR`, if it was asked for. It is not negative, has length 1,
            and is 0 in components with a lower eigenvalue. It is all 0 if the eigenvalue is.
        vector_sum: the sum of that column.
        has_settled: false if the iteration fell short.
    """

    eigenvalue: float
    vector: Flow | None = None
    vector_sum: float = 0.0
    has_settled: bool = True

    @property
    def threshold(self) -> float | None:
        """1 over the eigenvalue, cut to six digits so that rounding errors do not show in it."""
        return float(f"{1 / self.eigenvalue:.6g}") if self.eigenvalue else None


@dataclass(frozen=True)
class _Goal:
    residual: float
    most_steps: int
    may_settle: bool


def find_spectrum(graph: SimpleGraph, *, vector: bool = False, weighted: bool = False) -> Spectrum:
    """Without `vector`, one task and many take the same steps, and so agree even on a mesh.

    The vector is good to about machine precision if the graph fits a task. Otherwise its residual
    is 1e-10, and entries below 1e-9 are 0. A warning says when an iteration falls short.
    The matrix holds the weights if `weighted`, and otherwise ones.
    """
    engine, directed = graph.engine, graph.direction is not None
    weighted = weighted and graph.weighted
    start = _starting_vector(graph, weighted)
    goal = _Goal(1e-9 if directed else 1e-6, _MOST_ROUNDS, may_settle=True)
    # A hub's long sum is no more exact than this. Steps beyond it make copies of the vector that
    # cancel each other.
    longest = min(start.summary["degree"].max(), engine.sizing.block_arcs)
    rounding = float(longest * np.finfo(float).eps / 2)
    if not start.total("positive"):
        found, saved = {"value": 0.0}, None
    elif fits_one_task(graph):
        if vector:
            affordable = min(_MOST_LOCAL_STEPS, _MOST_LOCAL_WORK // (graph.arcs + graph.vertices))
            residual = 1e-10 if directed else max(1e-14, rounding)
            goal = _Goal(residual, max(_MOST_ROUNDS, affordable), False)
        found, saved = _in_one_task(graph, start[VALUES], weighted, goal, vector)
    else:
        goal = _Goal(max(1e-10, rounding), _MOST_ROUNDS, False) if vector else goal
        found, saved = _over_shards(graph, start[VALUES], weighted, goal, vector)
    if vector and saved is None:
        zeros = graph.each_shard(lambda s: [s.values(**{EIGENVECTOR: np.zeros(len(s))})])
        saved = engine.save("eigenvector", zeros, [VALUES])
    engine.free(start)
    value = found["value"] / (graph.units_per_weight if weighted else 1)
    if not found.get("converged", True):
        engine.progress.warn(
            f"the largest eigenvalue, {value:.6g}, is approximate: its relative residual "
            f"is still {found['residual']:.1e} after {goal.most_steps:,} steps"
        )
    return Spectrum(
        value,
        saved[VALUES] if saved and vector else None,
        float(saved.summary.get("total", np.zeros(1)).sum()) if saved else 0.0,
        bool(found.get("converged", True)),
    )


def mean_field_estimates(graph: SimpleGraph) -> tuple[float | None, float | None]:
    """The threshold as the degrees alone suggest it, where they do.

    The first is <k> / <k^2>, or <k> / <k_in k_out> on a directed graph. The second is
    <k> / (<k^2> - <k>), on an undirected graph.
    """

    def squares(_: int, values: Arrays) -> Iterator[Message]:
        yield summary(walks=np.square(values["degree"], dtype=float).sum())

    def onward(shard: Shard, _: Arrays, dst: Arrays, __: Inbox) -> Iterator[Message]:
        yield summary(walks=dst["degree"][shard.arcs].sum(dtype=float))

    arcs, directed = graph.arcs, graph.direction is not None
    if directed:
        counted = graph.with_neighbours(graph.degrees, onward)
    else:
        counted = graph.each_owner(graph.degrees, squares)
    saved = graph.engine.save("two-arc-walks", counted)
    graph.engine.free(saved)
    walks = saved.total("walks")
    excess = arcs / (walks - arcs) if walks > arcs and not directed else None
    return arcs / walks if walks else None, excess


def _starting_vector(graph: SimpleGraph, weighted: bool) -> Saved:
    """The column `start`: the row sums, or on a directed graph 1 where a cycle can be reached."""
    directed = graph.direction is not None

    def mark(owner: int, values: Arrays) -> Iterator[Message]:
        start = values["coreness"] > 0 if directed else values["strength" if weighted else "degree"]
        yield Message(VALUES, owner, {"start": start.astype(float)})
        yield summary(
            positive=np.count_nonzero(start), degree=0 if directed else values["degree"].max()
        )

    cores = peel_graph(graph, "coreness") if directed else None
    marked = graph.each_owner(cores.values if cores else graph.degrees, mark)
    saved = graph.engine.save("starting-vector", marked, [VALUES])
    if cores:
        graph.engine.free(cores.saved)
    return saved


def _iterate(
    space: Space, directed: bool, goal: _Goal, report: Reporter
) -> tuple[Estimate, dict[str, float]]:
    start = {"start": 1.0}
    estimates = projected_powers(space, start) if directed else lanczos(space, space.extend(start))
    values: list[float] = []
    while True:
        estimate = next(estimates)
        values.append(estimate.value)
        converged = estimate.residual <= goal.residual
        if goal.may_settle and len(values) >= _PATIENT_STEPS:
            recent = values[len(values) // 2 :]
            converged |= max(recent) - min(recent) <= _SETTLED * estimate.value
        if converged or space.steps >= goal.most_steps:
            figures = {"value": estimate.value, "residual": estimate.residual}
            return estimate, figures | {"converged": converged}
        # The residual falls by about the same factor in every step.
        gained = math.log(min(estimate.residual, 0.5)) / math.log(goal.residual)
        report(space.steps, min(goal.most_steps, math.ceil(space.steps / gained)))


def _in_one_task(
    graph: SimpleGraph, given: Flow, weighted: bool, goal: _Goal, vector: bool
) -> tuple[dict[str, float], Saved | None]:
    layout, directed = graph.layout, graph.direction is not None

    def solve(_: int, tails: np.ndarray, heads: np.ndarray, inbox: Inbox) -> Iterator[Message]:
        offsets = offsets_of(np.bincount(tails, minlength=layout.vertices))
        weights = arc_weights(inbox) if weighted else NO_WEIGHTS
        space = LocalSpace(partial(neighbour_sums, offsets, heads, weights), inbox.all(VALUES))
        # Making the vector takes all the steps again.
        estimate, figures = _iterate(
            space, directed, goal, lambda done, total: report(done, 2 * total if vector else total)
        )
        yield summary(**figures)
        if vector:
            steps = space.steps
            entries = space.combine(estimate.terms, lambda again: report(steps + again, 2 * steps))
            components = first_members(tails, heads, layout.vertices)
            entries = _polished(space.multiply, entries, estimate.value, components)
            yield from send_values(layout, np.arange(len(entries)), **{EIGENVECTOR: entries})
            yield summary(total=entries.sum())

    with paced(graph.engine.progress, "step") as report:
        solved = each_weighted_copy(graph, solve, given)
        saved = graph.engine.save("eigenvalue", solved, [VALUES] if vector else [])
    return {name: figure.item() for name, figure in saved.summaries[0].items()}, saved


def _polished(
    multiply: Callable[[np.ndarray], np.ndarray],
    entries: np.ndarray,
    value: float,
    components: np.ndarray,
) -> np.ndarray:
    """Clear the noise from lesser components, and give tiny entries their digits, hop by hop."""
    entries = np.maximum(entries * np.sign(entries.sum()), 0)
    entries[np.bincount(components, entries**2)[components] < 1e-16] = 0
    for _ in range(_POLISHING_STEPS):
        before = entries
        entries = multiply(before) / value
        if np.allclose(entries, before, rtol=1e-14, atol=0):
            break
    return entries / np.linalg.norm(entries)


def _over_shards(
    graph: SimpleGraph, given: Flow, weighted: bool, goal: _Goal, vector: bool
) -> tuple[dict[str, float], Saved | None]:
    space = ShardedSpace(graph, given, weighted, keeping=vector)
    with paced(graph.engine.progress, "round") as report:
        estimate, figures = _iterate(space, graph.direction is not None, goal, report)
    saved = None
    if vector:
        combined = space.combine(estimate.terms, EIGENVECTOR, floor=10 * goal.residual)
        saved = graph.engine.save("eigenvector", combined, [VALUES])
    graph.engine.free(*space.rounds)
    return figures, saved
