"""What `run.json` says about a simulation. Its size does not grow with the graph."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from mcent_spark.spreading.group import Point
from mcent_spark.spreading.run import Simulation

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, Row

_MOST_CURVE_POINTS = 120
_LONGEST_TEXT = 200


class Spreader(TypedDict):
    """Long ids and labels are cut short. An error is None after a single trial."""

    id: int | str
    label: str | None
    mean_outbreak: float
    std_error: float | None


class Curve(TypedDict):
    """The group's epidemic at some of its steps, the first and the last among them."""

    step: list[int]
    mean_infectious: list[float]
    mean_outbreak: list[float]
    std_error: list[float | None]


class AtBeta(TypedDict):
    """
    Attributes:
        multiple: beta over the threshold, if there is one.
        mean_outbreak: the mean over the seed vertices.
        largest_outbreak: the highest of the seed vertices' means.
        top: the best spreaders, with ties in order of id.
        group: None unless the seeds were infected together.
    """

    beta: float
    multiple: float | None
    mean_outbreak: float
    largest_outbreak: float
    top: list[Spreader]
    group: Curve | None


class SpreadRecord(TypedDict):
    """
    Attributes:
        threshold: 1 over `eigenvalue`, on the whole graph. None if that is 0.
        mean_field: <k> / <k^2>, or <k> / <k_in k_out> on a directed graph.
        mean_field_excess: <k> / (<k^2> - <k>), on an undirected graph.
        simulated_vertices: of the graph that the epidemics ran on, perhaps the largest component.
        seed_vertices: from how many of them they started.
        sweep: in ascending order of beta.
    """

    eigenvalue: float
    threshold: float | None
    mean_field: float | None
    mean_field_excess: float | None
    gamma: float
    trials: int
    simulated_vertices: int
    simulated_edges: int
    seed_vertices: int
    sweep: list[AtBeta]


def spread_record(simulation: Simulation, scores: DataFrame, top: int) -> SpreadRecord:
    graph, spectrum, process = simulation.graph, simulation.spectrum, simulation.process
    seeds = graph.vertices if simulation.seeds is None else len(simulation.seeds)

    def sweep() -> list[AtBeta]:
        # Decimals add up alike in any order.
        figures = scores.selectExpr("beta", "cast(mean_outbreak AS decimal(28, 9)) AS outbreak")
        totals = dict(map(tuple, figures.groupBy("beta").sum("outbreak").collect()))
        best = _best_rows(scores, process.betas, max(1, top))
        return [
            AtBeta(
                beta=beta,
                multiple=spectrum.threshold and float(f"{beta / spectrum.threshold:.6g}"),
                mean_outbreak=float(totals[beta] / seeds),
                largest_outbreak=best[level][0].mean_outbreak,
                top=[_spreader(row) for row in best[level][:top]],
                group=_thinned(simulation.curves[level]) if simulation.curves else None,
            )
            for level, beta in enumerate(process.betas)
        ]

    return SpreadRecord(
        eigenvalue=float(f"{spectrum.eigenvalue:.8g}"),
        threshold=spectrum.threshold,
        mean_field=spectrum.mean_field,
        mean_field_excess=spectrum.mean_field_excess,
        gamma=process.gamma,
        trials=process.trials,
        simulated_vertices=graph.vertices,
        simulated_edges=graph.edges,
        seed_vertices=seeds,
        sweep=graph.workspace.remember("summary", sweep),
    )


def _best_rows(scores: DataFrame, betas: tuple[float, ...], count: int) -> list[list[Row]]:
    order = (scores["mean_outbreak"].desc(), "id")
    tops = (scores.where(f"beta = {beta!r}D").orderBy(*order).limit(count) for beta in betas)
    rows = functools.reduce(lambda a, b: a.union(b), tops).collect()
    rows.sort(key=lambda row: (-row.mean_outbreak, row.id))
    return [[row for row in rows if row.beta == beta] for beta in betas]


def _spreader(row: Row) -> Spreader:
    label = row.asDict().get("label")
    return Spreader(
        id=row.id[:_LONGEST_TEXT] if isinstance(row.id, str) else int(row.id),
        label=None if label is None else str(label)[:_LONGEST_TEXT],
        mean_outbreak=row.mean_outbreak,
        std_error=row.std_error,
    )


def _thinned(curve: list[Point]) -> Curve:
    places = np.linspace(0, len(curve) - 1, min(len(curve), _MOST_CURVE_POINTS)).round()
    points = [curve[int(place)] for place in places]
    return Curve(
        step=[point.step for point in points],
        mean_infectious=[point.mean_infectious for point in points],
        mean_outbreak=[point.mean_outbreak for point in points],
        std_error=[point.std_error for point in points],
    )
