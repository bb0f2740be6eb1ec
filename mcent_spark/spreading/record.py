"""What `run.json` says about a simulation. Its size does not grow with the graph."""

from __future__ import annotations

import math
from typing import TypedDict

import numpy as np

from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.listing import plain_value
from mcent_spark.spreading.group import Point
from mcent_spark.spreading.run import Simulation
from mcent_spark.spreading.summary import summarise

_MOST_CURVE_POINTS = 120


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


def spread_record(simulation: Simulation, top: int) -> SpreadRecord:
    graph, spectrum, process = simulation.graph, simulation.spectrum, simulation.process
    seeds = simulation.seeds
    summaries = [s for _, sums in simulation.sweeps for s in summarise(graph, sums, seeds, top)]
    labels = _labels(graph, {vertex for summary in summaries for vertex, _, _ in summary.best})
    sweep = [
        AtBeta(
            beta=beta,
            multiple=spectrum.threshold and float(f"{beta / spectrum.threshold:.6g}"),
            mean_outbreak=summary.mean_outbreak,
            largest_outbreak=summary.best[0][1],
            top=[_spreader(labels, *row) for row in summary.best],
            group=_thinned(simulation.curves[level]) if simulation.curves else None,
        )
        for level, (beta, summary) in enumerate(zip(process.betas, summaries, strict=True))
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
        seed_vertices=graph.vertices if seeds is None else len(seeds),
        sweep=sweep,
    )


def _labels(graph: SimpleGraph, ids: set[int | str]) -> dict[str, str]:
    attributes = graph.attributes

    def look_up() -> dict[str, str]:
        if attributes is None or "label" not in attributes.frame.columns:
            return {}
        texts = attributes.frame.selectExpr("cast(id AS string) id", "cast(label AS string) label")
        rows = texts.where(texts["id"].isin([str(vertex) for vertex in ids])).dropna().collect()
        return {row.id: plain_value(row.label) for row in rows}

    return graph.engine.remember("labels", look_up)


def _spreader(labels: dict[str, str], vertex: int | str, mean: float, error: float) -> Spreader:
    return Spreader(
        id=plain_value(vertex),
        label=labels.get(str(vertex)),
        mean_outbreak=mean,
        std_error=None if math.isnan(error) else error,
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
