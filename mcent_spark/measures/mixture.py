"""M-Centrality: position and degree variation, mixed by their entropy weights."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mcent_spark.algorithms.peeling.rounds import Cores
from mcent_spark.engine.base import Table
from mcent_spark.errors import InputError
from mcent_spark.graph.attributes import with_attributes
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures import position as positions
from mcent_spark.measures.columns import Columns, frame_of
from mcent_spark.measures.degree import degree_columns, sum_neighbours, variation_columns
from mcent_spark.measures.entropy import Attribute, describe, entropy_weight
from mcent_spark.measures.ranks import with_ranks

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

BUILT_IN_POSITIONS = ("coreness", "mdd", "ink")


@dataclass(frozen=True)
class Recipe:
    """
    Attributes:
        mu: the weight of position, or None for the entropy weight.
        position: one of `BUILT_IN_POSITIONS`, the name of the user's column, or None for coreness.
    """

    mu: float | None = None
    as_published: bool = False
    position: str | None = None
    mdd_lambda: float = 0.7
    ink_power: float = 1.0

    def __post_init__(self) -> None:
        if self.mu is not None and not (isinstance(self.mu, numbers.Real) and 0 <= self.mu <= 1):
            raise InputError(
                f"mu must be a number from 0 to 1, not {self.mu!r}. "
                "Leave it out to use the entropy weight."
            )
        positions.removed_share(self.mdd_lambda)
        if not 0 <= self.ink_power < math.inf:
            raise InputError(f"The power for ink must be 0 or more, not {self.ink_power}.")

    @property
    def own_position(self) -> str | None:
        return None if self.position in BUILT_IN_POSITIONS else self.position

    def unused(self, used: Collection[str | None]) -> dict[str, str]:
        """Settings that were changed for a position that is not used, each with that position."""
        return {
            name: position
            for name, position in (("mdd_lambda", "mdd"), ("ink_power", "ink"))
            if position not in used and getattr(self, name) != getattr(Recipe, name)
        }


@dataclass(frozen=True)
class Mixture:
    """
    Attributes:
        parts: `vertex`, `id`, any `label`, and every column that comes before `m_centrality`.
        position_column: the column of `parts` that mu weighs.
        entropies: E of that column and of `degree_variation`.
    """

    parts: Table
    position_column: str
    mu: float
    entropies: dict[str, float]
    rounds: int

    @property
    def plotted_columns(self) -> list[str]:
        return ["degree", self.position_column, "degree_variation", "m_centrality"]

    def scored(self) -> DataFrame:
        formula = f"{self.mu!r}D * {self.position_column} + {1 - self.mu!r}D * degree_variation"
        return self.parts.frame.selectExpr("*", f"{formula} AS m_centrality")


def mix(graph: SimpleGraph, recipe: Recipe) -> Mixture:
    engine = graph.engine
    cores = positions.find_cores(graph, beside=sum_neighbours)
    columns = [degree_columns(graph), positions.coreness_columns(graph, cores)]
    is_plain = recipe.position is None and not graph.weighted and graph.direction is None
    position_column = "coreness" if is_plain else "position"
    if not is_plain and recipe.own_position is None:
        columns.append(_position_columns(graph, recipe, cores))
    with engine.progress.stage("degree variation"):
        columns.append(variation_columns(graph, cores.values))
        parts = engine.table("parts", lambda: _parts(graph, recipe, columns))
    with engine.progress.stage("entropy weight"):
        if recipe.own_position is not None:
            _check_own_position(graph, parts, recipe.own_position)
        names = list(dict.fromkeys([position_column, "degree_variation", "coreness"]))
        described = engine.remember(
            "entropy", lambda: [vars(a) for a in describe(parts.frame, names, graph.vertices)]
        )
        attributes = {name: Attribute(**a) for name, a in zip(names, described, strict=True)}
        diversities = {
            name: attributes[name].diversity(graph.vertices, recipe.as_published)
            for name in names[:2]
        }
        if recipe.mu is None and not any(attributes[name].divergence for name in diversities):
            engine.progress.warn(
                f"{position_column} and degree variation are both the same for every vertex, so "
                "entropy cannot weigh them: mu is 0.5, and all vertices tie"
            )
        if graph.direction and graph.arcs and not attributes["coreness"].greatest:
            engine.progress.warn(
                "the graph has no cycle in this direction, so coreness is 0 everywhere"
            )
    mu = entropy_weight(*diversities.values()) if recipe.mu is None else float(recipe.mu)
    entropies = {name: 1 - diversity for name, diversity in diversities.items()}
    return Mixture(parts, position_column, mu, entropies, cores.rounds)


def ranked_scores(graph: SimpleGraph, mixture: Mixture) -> Callable[[], DataFrame]:
    """The `scores` table, for the caller to write."""
    ranked = with_ranks(graph.engine, mixture.scored, "m_centrality", graph.vertices)
    return lambda: ranked().drop("vertex")


def _position_columns(graph: SimpleGraph, recipe: Recipe, cores: Cores) -> Columns:
    if recipe.position == "mdd":
        return positions.mixed_degree_columns(graph, recipe.mdd_lambda, "position")
    if recipe.position == "ink":
        return positions.neighbour_coreness_columns(graph, cores, recipe.ink_power, "position")
    scale = cores.scale
    return Columns(
        cores.values, {"position": "double"}, lambda v: {"position": v["coreness"] / scale}
    )


def _parts(graph: SimpleGraph, recipe: Recipe, columns: list[Columns]) -> DataFrame:
    own = [] if recipe.own_position is None else ["position"]
    frame = with_attributes(graph, frame_of(graph, *columns), "label", *own)
    order = ("vertex", "id", "label", "degree", "strength", "coreness", "position")
    return frame.select(*(name for name in order if name in frame.columns), "degree_variation")


def _check_own_position(graph: SimpleGraph, parts: Table, name: str) -> None:
    def unusable() -> tuple[int, str | None]:
        usable = "position >= 0 AND position < double('inf')"
        wrong = parts.frame.where(f"NOT coalesce({usable}, false)")
        count, example = wrong.selectExpr("count(*)", "cast(min(id) AS string)").collect()[0]
        return count, example

    if graph.attributes is None:
        raise InputError(f"The position {name!r} needs a table of vertices with that column.")
    count, example = graph.engine.remember("positions", unusable)
    if count:
        raise InputError(
            f"The position column {name!r} must be a finite number of 0 or more for every vertex, "
            f"but is missing or out of range for {count:,}, such as {example!r}. Fill those in."
        )
