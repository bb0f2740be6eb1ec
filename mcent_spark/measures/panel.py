"""Several measures of one graph at once."""

from __future__ import annotations

import numbers
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mcent_spark.engine.base import Saved, Table
from mcent_spark.engine.messages import Arrays, Message
from mcent_spark.errors import InputError
from mcent_spark.graph.attributes import with_attributes
from mcent_spark.graph.shard import VALUES
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures import position
from mcent_spark.measures.catalog import POSITIONS, STANDARD, TITLES
from mcent_spark.measures.clustering import CLUSTERING_MEASURES, clustering_columns
from mcent_spark.measures.columns import Columns, packed
from mcent_spark.measures.degree import degree_columns, variation_columns
from mcent_spark.measures.entropy import Attribute, describe, entropy_weight
from mcent_spark.measures.facts import Facts
from mcent_spark.measures.mixture import Recipe
from mcent_spark.measures.own_scores import OwnScores, numbered_scores
from mcent_spark.measures.pagerank import pagerank_columns
from mcent_spark.measures.reach import check_reach, reach

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

VARIATION = "degree_variation"


@dataclass(frozen=True)
class Panel:
    """Which measures to compute, and how."""

    measures: tuple[str, ...] = STANDARD
    recipe: Recipe = field(default_factory=Recipe)
    gravity_radius: int = 3
    ci_radius: int = 3
    tolerance: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        for name in self.measures:
            if name not in TITLES:
                raise InputError(f"There is no measure {name!r}. Choose from {', '.join(TITLES)}.")
        check_reach(self.radii, self.tolerance)
        if not (isinstance(self.seed, numbers.Integral) and 0 <= self.seed < 1 << 63):
            raise InputError(
                f"The seed must be a whole number from 0 to 2^63 - 1, not {self.seed!r}."
            )

    @property
    def radii(self) -> dict[str, int]:
        return {"gravity": self.gravity_radius, "collective_influence": self.ci_radius}

    @property
    def positions(self) -> list[str]:
        """The measures, with each form of M-Centrality as the position that it mixes in."""
        return [POSITIONS.get(name, name) for name in self.measures]

    def check_own_names(self, names: Collection[str]) -> None:
        taken = {"id", "label", *self.measures}
        for name in names:
            if name.lower() in taken:
                raise InputError(f"The scores already have a column {name!r}. Rename yours.")
            taken.add(name.lower())


@dataclass(frozen=True)
class Scoreboard:
    """
    Attributes:
        names: the measures, and `keys` their columns in `table`, which are safe in SQL.
        parts: the values from which `reader` takes the scores.
        table: `vertex`, `id`, any `label`, and the scores.
        mus: the weight in each form of M-Centrality.
        relative_errors: of the measures that were estimated.
    """

    names: list[str]
    keys: list[str]
    parts: Saved
    table: Table
    mus: dict[str, float]
    relative_errors: dict[str, float]

    def reader(self) -> partial[np.ndarray]:
        """Turns the values of `parts` into a matrix with a column for each measure."""
        return partial(_matrix, self.keys, self.mus)

    def scores(self) -> DataFrame:
        frame = self.table.frame.drop("vertex")
        return frame.toDF(*frame.columns[: -len(self.names)], *self.names)


def mixed(mu: float, positions: np.ndarray, variation: np.ndarray) -> np.ndarray:
    return mu * positions + (1 - mu) * variation


def score_panel(facts: Facts, panel: Panel, own: OwnScores | None = None) -> Scoreboard:
    graph, engine = facts.graph, facts.graph.engine
    names, keys, columns = list(panel.measures), list(panel.measures), [degree_columns(graph)]
    steps: list[Saved | Table] = []
    if own is not None:
        panel.check_own_names(own.names)
        steps.append(given := numbered_scores(graph, own))
        columns.append(_own_columns(graph, given, own.keys))
        names, keys = names + own.names, keys + own.keys
    columns += _position_columns(facts, panel)
    rivals, rival_steps, relative_errors = _rival_columns(facts, panel)
    values, types, finish = packed(graph, *columns, *rivals)

    def keep(owner: int, summed: Arrays) -> Iterator[Message]:
        yield Message(VALUES, owner, finish(summed))

    def build() -> DataFrame:
        wanted = {key: types.get(key, "double") for key in keys}
        frame = graph.frame(parts[VALUES], wanted, partial(_with_mixtures, mus))
        return with_attributes(graph, frame, "label")

    with engine.progress.stage("scores"):
        parts = engine.save("parts", graph.each_owner(values, keep), [VALUES])
        engine.free(*steps, *rival_steps)
        mus = _weights(graph, parts, panel)
        table = engine.table("scores", build)
    return Scoreboard(names, keys, parts, table, mus, relative_errors)


def _own_columns(graph: SimpleGraph, given: Table, keys: list[str]) -> Columns:
    values = graph.values_from(lambda: given.frame.select("vertex", *keys))
    return Columns(values, dict.fromkeys(keys, "double"), lambda v: {key: v[key] for key in keys})


def _position_columns(facts: Facts, panel: Panel) -> list[Columns]:
    graph, recipe = facts.graph, panel.recipe
    wanted = {POSITIONS.get(name, name) for name in panel.measures}
    columns = []
    if "coreness" in wanted:
        columns.append(position.coreness_columns(graph, facts.cores))
    if "mdd" in wanted:
        columns.append(position.mixed_degree_columns(graph, recipe.mdd_lambda, "mdd"))
    if "ink" in wanted:
        power = recipe.ink_power
        columns.append(position.neighbour_coreness_columns(graph, facts.cores, power, "ink"))
    if POSITIONS.keys() & panel.measures:
        columns.append(variation_columns(graph))
    return columns


def _rival_columns(
    facts: Facts, panel: Panel
) -> tuple[list[Columns], list[Saved], dict[str, float]]:
    graph, progress = facts.graph, facts.graph.engine.progress
    columns, steps, errors = [], [], {}
    if radii := {name: int(r) for name, r in panel.radii.items() if name in panel.measures}:
        cores = facts.cores if "gravity" in radii else None
        with progress.stage("neighbourhoods"):
            found = reach(graph, radii, cores, panel.tolerance, panel.seed)
        columns, steps, errors = found.columns, [found.saved], found.relative_errors
        for name, error in errors.items():
            progress.warn(f"{name} is estimated, with a relative standard error of {error:.1%}")
    if names := [name for name in CLUSTERING_MEASURES if name in panel.measures]:
        with progress.stage("triangles"):
            more, saved = clustering_columns(graph, names, panel.recipe.as_published)
        columns, steps = columns + more, [*steps, saved]
    if "ppr" in panel.measures:
        spectrum = facts.spectrum(vector=True)
        with progress.stage("PageRank"):
            walk, saved = pagerank_columns(graph, spectrum, panel.recipe.as_published)
        columns, steps = [*columns, walk], [*steps, saved]
    return columns, steps, errors


def _weights(graph: SimpleGraph, parts: Saved, panel: Panel) -> dict[str, float]:
    forms, recipe = [name for name in panel.measures if name in POSITIONS], panel.recipe
    if recipe.mu is not None or not forms:
        return dict.fromkeys(forms, float(recipe.mu or 0))
    names = [VARIATION, *(POSITIONS[form] for form in forms)]

    def survey() -> list[dict[str, float]]:
        frame = graph.frame(parts[VALUES], dict.fromkeys(names, "double"))
        return [vars(attribute) for attribute in describe(frame, names, graph.vertices)]

    variation, *positions = (
        Attribute(**described).diversity(graph.vertices, recipe.as_published)
        for described in graph.engine.remember("entropy", survey)
    )
    return {f: entropy_weight(p, variation) for f, p in zip(forms, positions, strict=True)}


def _with_mixtures(mus: dict[str, float], values: Arrays) -> Arrays:
    return values | {
        form: mixed(mu, values[POSITIONS[form]], values[VARIATION]) for form, mu in mus.items()
    }


def _matrix(keys: list[str], mus: dict[str, float], values: Arrays) -> np.ndarray:
    columns = _with_mixtures(mus, values)
    return np.column_stack([columns[key] for key in keys]).astype(float, copy=False)
