"""Carry out a request: find the threshold and the seeds, simulate, and shape the scores."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from mcent_spark.algorithms.components import find_components, largest_component
from mcent_spark.algorithms.spectrum.eigen import Spectrum, find_spectrum
from mcent_spark.engine.flow import Keys
from mcent_spark.engine.messages import Arrays
from mcent_spark.graph.attributes import with_attributes
from mcent_spark.graph.shard import send_values
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.listing import highest
from mcent_spark.measures.mixture import Recipe, mix
from mcent_spark.spreading.batches import pieces
from mcent_spark.spreading.cost import expense_warning
from mcent_spark.spreading.group import CURVE_SCHEMA, Point, simulate_group
from mcent_spark.spreading.outbreaks import Outbreaks, betas_at_once, simulate_outbreaks
from mcent_spark.spreading.process import Process
from mcent_spark.spreading.request import Request, choose_betas
from mcent_spark.spreading.seeds import find_seeds, sample_seeds

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


@dataclass(frozen=True)
class Simulation:
    """
    Attributes:
        graph: what the epidemics ran on, which may be the largest component.
        spectrum: that of the whole graph, as in the paper.
        seeds: vertex numbers, or None for all.
        sweeps: the sums, each for some of the betas.
        curves: for each beta, if the seeds were also infected together.
    """

    graph: SimpleGraph
    spectrum: Spectrum
    process: Process
    seeds: np.ndarray | None
    sweeps: list[tuple[tuple[float, ...], Outbreaks]]
    curves: list[list[Point]] | None

    def scores(self) -> DataFrame:
        frames = (_scores(self.graph, self.seeds, *sweep) for sweep in self.sweeps)
        return with_attributes(
            self.graph, functools.reduce(lambda a, b: a.union(b), frames), "label"
        )

    def curve(self) -> DataFrame:
        points = [tuple(point) for curve in self.curves or () for point in curve]
        return self.graph.engine.spark.createDataFrame(points, CURVE_SCHEMA).coalesce(1)


def simulate(
    whole: SimpleGraph, request: Request, check_rows: Callable[[int], None] | None = None
) -> Simulation:
    """`check_rows` may refuse the number of rows that the scores will have, before any trial."""
    progress = whole.engine.progress
    graph = whole
    if request.largest_component:
        with progress.stage("largest component"):
            graph = largest_component(whole, find_components(whole))
            progress.say(f"{graph.vertices:,} vertices, {graph.edges:,} edges")
    seeds = _seeds(graph, request, is_part=graph is not whole)
    with progress.stage("threshold"):
        spectrum = find_spectrum(whole)
        progress.say(f"{spectrum.threshold or 'none'}", threshold=spectrum.threshold)
    betas = choose_betas(request.betas, spectrum.threshold, progress.warn)
    process = Process(betas, int(request.trials), float(request.gamma), int(request.seed))
    count = graph.vertices if seeds is None else len(seeds)
    if check_rows:
        check_rows(count * len(betas))
    if warning := expense_warning(graph, spectrum, process, count):
        progress.warn(warning)
    sweeps, curves = [], None
    with progress.stage("trials"):
        for levels in pieces(range(len(betas)), betas_at_once(graph)):
            some = replace(process, betas=betas[levels.start : levels.stop])
            sweeps.append((some.betas, simulate_outbreaks(graph, some, seeds=seeds)))
    if request.together and seeds is not None:
        with progress.stage("group"):
            curves = simulate_group(graph, process, seeds)
    return Simulation(graph, spectrum, process, seeds, sweeps, curves)


def _seeds(graph: SimpleGraph, request: Request, is_part: bool) -> np.ndarray | None:
    if request.ids is not None:
        place = "the largest component" if is_part else "the graph"
        remedy = "Give ids as the input spells them, not labels"
        remedy += ", or use the whole graph." if is_part else "."
        return find_seeds(graph, request.ids, place, remedy)
    count = request.sample or request.top
    if count is None:
        return None
    if count > graph.vertices:
        graph.engine.progress.warn(
            f"{count:,} seed vertices were asked for, so all {graph.vertices:,} vertices are seeds"
        )
    if request.sample:
        return sample_seeds(graph.vertices, int(count), int(request.seed))
    mixture = mix(graph, Recipe())

    def top() -> list[int]:
        first = highest(mixture.scored(), "m_centrality", count)
        return sorted(row.vertex for row in first.select("vertex").collect())

    return np.array(graph.engine.remember("top-seeds", top), np.int64)


def _scores(
    graph: SimpleGraph, seeds: np.ndarray | None, betas: tuple[float, ...], outbreaks: Outbreaks
) -> DataFrame:
    layout, tally, values = graph.layout, outbreaks.tally, outbreaks.values
    if seeds is not None:
        values += Keys(1).group_apply(
            lambda *_: send_values(layout, seeds, seed=np.ones_like(seeds)), 1
        )

    def finish(sums: Arrays) -> Arrays:
        means = {f"mean{level}": column for level, column in enumerate(tally.means(sums).T)}
        errors = {f"error{level}": column for level, column in enumerate(tally.errors(sums).T)}
        return means | errors | {"seed": sums.get("seed", np.zeros_like(sums["degree"]))}

    types = {
        f"{name}{level}": "double" for level in range(len(betas)) for name in ("mean", "error")
    }
    wide = graph.frame(values, types | {"seed": "bigint"}, finish)
    rows = ", ".join(
        f"named_struct('beta', {beta!r}D, 'mean_outbreak', mean{level}, "
        f"'std_error', nanvl(error{level}, cast(null AS double)))"
        for level, beta in enumerate(betas)
    )
    chosen = wide if seeds is None else wide.where("seed = 1")
    return chosen.selectExpr("id", f"inline(array({rows}))")
