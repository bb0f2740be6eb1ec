"""M-Centrality and its two parts."""

from __future__ import annotations

import warnings
from collections.abc import Collection
from typing import Any, Unpack

from mcent_spark.api.opening import GraphOptions, opened_graph
from mcent_spark.api.result import Result
from mcent_spark.engine.base import Table
from mcent_spark.graph.attributes import with_attributes
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.columns import Columns, frame_of
from mcent_spark.measures.degree import degree_columns, variation_columns
from mcent_spark.measures.mixture import Mixture, Recipe, mix, ranked_scores
from mcent_spark.measures.position import coreness_columns, find_cores
from mcent_spark.writing.report.markup import Html
from mcent_spark.writing.report.rank import rank_sections


class Ranking(Result):
    """
    Attributes:
        mu: the weight of coreness, or of the chosen position.
        rounds: how many rounds coreness took.
    """

    def __init__(
        self, graph: SimpleGraph, scores: Table, mixture: Mixture, variant: dict[str, Any]
    ) -> None:
        self.mu, self.rounds = mixture.mu, mixture.rounds
        self._plotted, self._variant = mixture.plotted_columns, variant
        super().__init__(graph, scores, "m_centrality")

    def _sections(self) -> list[Html]:
        return rank_sections(
            self._portrait(self._plotted) | {"mu": self.mu, "options": self._variant}
        )


def m_centrality(
    graph: Any,
    *,
    mu: float | None = None,
    as_published: bool = False,
    position: str | None = None,
    mdd_lambda: float = 0.7,
    ink_power: float = 1.0,
    weight: str | None = None,
    direction: str | None = None,
    **options: Unpack[GraphOptions],
) -> Ranking:
    """Rank vertices by M = mu * coreness + (1 - mu) * degree variation.

    The measure is that of Ibnoulouafi, El Haziti and Cherifi. By default the graph is taken as
    simple and undirected, and mu follows from the entropies of the two parts.

    Args:
        graph: a GraphFrame, a Spark or pandas DataFrame of edges, or a NetworkX graph.
        mu: a fixed weight from 0 to 1, in place of the entropy weight.
        as_published: compute mu as the paper's tables did, not as its equations say.
        position: in place of coreness, "mdd", "ink", or a numeric column of the vertices.
        mdd_lambda: the share of its removed degree that a vertex keeps under "mdd".
        ink_power: the power of each neighbour's coreness under "ink".
        weight: the column of edge weights. Strength then replaces degree.
        direction: "out" to follow the edges, or "in" to run against them.
        options: `src`, `dst`, `vertices`, `block_edges`, `scratch` and `progress`.

    Returns:
        A result whose `scores` has `id`, `degree`, `coreness`, `degree_variation`, `m_centrality`
        and `rank`.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.m_centrality(networkx.krackhardt_kite_graph(), progress=False) as ranking:
    ...     round(ranking.mu, 6), ranking.top(1).first().id
    (0.372634, 3)
    """
    recipe = Recipe(mu, as_published, position, mdd_lambda, ink_power)
    warn_of_unused(recipe, [position], 'position="{}"')
    with opened_graph(
        graph, options, weight=weight, direction=direction, position=recipe.own_position
    ) as simple:
        mixture = mix(simple, recipe)
        with simple.engine.progress.stage("ranks"):
            scores = simple.engine.table("scores", ranked_scores(simple, mixture))
        variant = vars(recipe) | {"weight": weight, "direction": direction}
        return Ranking(simple, scores, mixture, variant)


def warn_of_unused(recipe: Recipe, positions: Collection[str | None], remedy: str) -> None:
    """Warn the public function's caller. `remedy` has a place for the position's name."""
    for name, position in recipe.unused(positions).items():
        warnings.warn(f"{name} has no effect without {remedy.format(position)}.", stacklevel=3)


def coreness(
    graph: Any,
    *,
    weight: str | None = None,
    direction: str | None = None,
    **options: Unpack[GraphOptions],
) -> Result:
    """The largest k such that a vertex lies in a subgraph where every degree is at least k.

    The arguments are those of `m_centrality`. `scores` has `id`, `degree` and `coreness`.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.coreness(networkx.complete_graph(5), progress=False) as result:
    ...     result.top(1).first().coreness
    4
    """
    with opened_graph(graph, options, weight=weight, direction=direction) as simple:
        cores = coreness_columns(simple, find_cores(simple))
        return column_result(simple, "coreness", degree_columns(simple), cores)


def degree_variation(
    graph: Any,
    *,
    weight: str | None = None,
    direction: str | None = None,
    **options: Unpack[GraphOptions],
) -> Result:
    """dD_i = k_i * sum |k_j - k_i| / sum k_j over the neighbours j, and 0 without neighbours.

    The arguments are those of `m_centrality`. `scores` has `id`, `degree` and `degree_variation`.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.degree_variation(networkx.star_graph(4), progress=False) as result:
    ...     result.top(1).first().degree_variation
    12.0
    """
    with opened_graph(graph, options, weight=weight, direction=direction) as simple:
        columns = (degree_columns(simple), variation_columns(simple))
        return column_result(simple, "degree_variation", *columns)


def column_result(graph: SimpleGraph, order_by: str, *columns: Columns) -> Result:
    scores = graph.engine.table(
        "scores", lambda: with_attributes(graph, frame_of(graph, *columns), "label").drop("vertex")
    )
    return Result(graph, scores, order_by)
