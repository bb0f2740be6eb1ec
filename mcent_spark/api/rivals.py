"""The measures that M-Centrality is compared with. The graph is taken as simple and undirected.

Below, k is degree, Ks coreness and d distance, and j runs over the neighbours of i unless stated.
"""

from __future__ import annotations

from typing import Any, Unpack

from mcent_spark.api.opening import GraphOptions, opened_graph
from mcent_spark.api.result import Result
from mcent_spark.engine.base import Table
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.facts import Facts
from mcent_spark.measures.mixture import Recipe
from mcent_spark.measures.panel import Panel, Scoreboard, score_panel


class Scores(Result):
    """`scores` has `id`, any `label`, and a column named after the measure.

    Attributes:
        relative_errors: the relative standard error of each column that was estimated. Exact
            columns are not in it.
    """

    def __init__(self, graph: SimpleGraph, board: Scoreboard) -> None:
        self.relative_errors = board.relative_errors
        super().__init__(graph, Table(board.table.path, board.scores), board.names[0])


def gravity(
    graph: Any,
    *,
    radius: int = 3,
    tolerance: float | None = None,
    seed: int = 0,
    **options: Unpack[GraphOptions],
) -> Scores:
    """The sum of Ks_i * Ks_j / d^2 over all vertices j within `radius` steps (Ma et al. 2016).

    Args:
        graph: a GraphFrame, a Spark or pandas DataFrame of edges, or a NetworkX graph.
        tolerance: the relative standard error to accept for the sake of speed, or 0 for exact
            scores. By default they are exact where that is affordable, and else within 0.05.
        seed: of the estimate's random numbers.
        options: `src`, `dst`, `vertices`, `block_edges`, `scratch` and `progress`.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.gravity(networkx.star_graph(4), progress=False) as result:
    ...     result.top(1).first().gravity, result.relative_errors
    (4.0, {})
    """
    panel = Panel(("gravity",), gravity_radius=radius, tolerance=tolerance, seed=seed)
    return _scores(graph, panel, options)


def collective_influence(
    graph: Any,
    *,
    radius: int = 3,
    tolerance: float | None = None,
    seed: int = 0,
    **options: Unpack[GraphOptions],
) -> Scores:
    """(k_i - 1) times the sum of k_j - 1 over the vertices j exactly `radius` steps away.

    The measure is that of Morone and Makse (2015), computed once, on the intact graph. The
    arguments are those of `gravity`. An estimate is the difference of two, each within the
    tolerance, so its own error can be larger; `relative_errors` states it.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.collective_influence(networkx.cycle_graph(9), progress=False) as result:
    ...     result.top(1).first().collective_influence
    2.0
    """
    panel = Panel(("collective_influence",), ci_radius=radius, tolerance=tolerance, seed=seed)
    return _scores(graph, panel, options)


def dil(graph: Any, *, as_published: bool = False, **options: Unpack[GraphOptions]) -> Scores:
    """Degree and importance of lines (Liu et al. 2016).

    DIL_i = k_i + sum of (k_i - t - 1)(k_j - t - 1) / (t/2 + 1) * (k_i - 1) / (k_i + k_j - 2),
    where t counts the triangles on the edge ij. With `as_published`, t counts those at the vertex
    (at j in the second factor, else at i), and both ends of a lone edge score 0.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.dil(networkx.cycle_graph(5), progress=False) as result:
    ...     result.top(1).first().dil
    3.0
    """
    return _scores(graph, Panel(("dil",), Recipe(as_published=as_published)), options)


def clusterrank(
    graph: Any, *, as_published: bool = False, **options: Unpack[GraphOptions]
) -> Scores:
    """10^-c_i times the sum of k_j + 1, with c the clustering coefficient (Chen et al. 2013).

    c is 0 below degree 2. With `as_published`, the factor is c_i itself.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.clusterrank(networkx.star_graph(4), progress=False) as result:
    ...     result.top(1).first().clusterrank
    8.0
    """
    return _scores(graph, Panel(("clusterrank",), Recipe(as_published=as_published)), options)


def ppr(graph: Any, *, as_published: bool = False, **options: Unpack[GraphOptions]) -> Scores:
    """Personalized PageRank: a walk that restarts with probability 0.15, by hub score.

    The hub score is the adjacency matrix's leading eigenvector. The scores sum to 1, and are 0 in
    components with a lower eigenvalue. With `as_published`, the walk restarts with probability
    0.85.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.ppr(networkx.cycle_graph(4), progress=False) as result:
    ...     round(result.top(1).first().ppr, 6)
    0.25
    """
    return _scores(graph, Panel(("ppr",), Recipe(as_published=as_published)), options)


def _scores(graph: Any, panel: Panel, options: GraphOptions) -> Scores:
    with opened_graph(graph, options) as simple:
        return Scores(simple, score_panel(Facts(simple), panel))
