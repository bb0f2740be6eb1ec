"""The measures that M-Centrality is compared with. By default the graph is simple and undirected.

Below, k is degree, Ks coreness and d distance, and j runs over the neighbours of i unless stated.
"""

from __future__ import annotations

from typing import Any, Unpack

from mcent_spark.api.opening import GraphOptions, with_graph
from mcent_spark.api.result import Result
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.options import MeasureOptions
from mcent_spark.measures.scoreboard import Scoreboard, fill_board
from mcent_spark.measures.scoring import Scoring


class Scores(Result):
    """`scores` has `id`, any `label`, and a column named after the measure.

    Attributes:
        relative_errors: the relative standard error of each column that was estimated. Exact
            columns are not in it.
    """

    def __init__(self, board: Scoreboard) -> None:
        self.relative_errors = board.relative_errors
        super().__init__(board.graph, board.keyed_rows(), board.names[0])
        self._tables["scores"] = board.rows()  # in which a user's column may be named `vertex`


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
        graph: a path, a pandas, Arrow or Spark table of edges, a GraphFrame or a NetworkX graph.
        tolerance: the relative standard error to accept for the sake of speed, or 0 for exact
            scores. By default they are exact where that is affordable, and else within 0.05.
        seed: of the estimate's random numbers.
        options: `engine`, `src`, `dst`, `vertices` and the rest that all functions share.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.gravity(networkx.star_graph(4), progress=False) as result:
    ...     float(result.to_pandas().gravity[0]), result.relative_errors
    (4.0, {})
    """
    chosen = MeasureOptions(gravity_radius=radius, tolerance=tolerance, seed=seed)
    return _scores(graph, "gravity", chosen, options)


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
    ...     float(result.to_pandas().collective_influence[0])
    2.0
    """
    chosen = MeasureOptions(ci_radius=radius, tolerance=tolerance, seed=seed)
    return _scores(graph, "collective_influence", chosen, options)


def dil(graph: Any, *, as_published: bool = False, **options: Unpack[GraphOptions]) -> Scores:
    """Degree and importance of lines (Liu et al. 2016).

    DIL_i = k_i + sum of (k_i - t - 1)(k_j - t - 1) / (t/2 + 1) * (k_i - 1) / (k_i + k_j - 2),
    where t counts the triangles on the edge ij. With `as_published`, t counts those at the vertex
    (at j in the second factor, else at i), and both ends of a lone edge score 0.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.dil(networkx.cycle_graph(5), progress=False) as result:
    ...     float(result.to_pandas().dil[0])
    3.0
    """
    return _scores(graph, "dil", MeasureOptions(as_published=as_published), options)


def clusterrank(
    graph: Any, *, as_published: bool = False, **options: Unpack[GraphOptions]
) -> Scores:
    """10^-c_i times the sum of k_j + 1, with c the clustering coefficient (Chen et al. 2013).

    c is 0 below degree 2. With `as_published`, the factor is c_i itself.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.clusterrank(networkx.star_graph(4), progress=False) as result:
    ...     float(result.to_pandas().clusterrank[0])
    8.0
    """
    return _scores(graph, "clusterrank", MeasureOptions(as_published=as_published), options)


def ppr(graph: Any, *, as_published: bool = False, **options: Unpack[GraphOptions]) -> Scores:
    """Personalized PageRank: a walk that restarts with probability 0.15, by hub score.

    The hub score is the adjacency matrix's leading eigenvector. The scores sum to 1, and are 0 in
    components with a lower eigenvalue. With `as_published`, the walk restarts with probability
    0.85.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.ppr(networkx.cycle_graph(4), progress=False) as result:
    ...     round(float(result.to_pandas().ppr[0]), 6)
    0.25
    """
    return _scores(graph, "ppr", MeasureOptions(as_published=as_published), options)


def context(
    graph: Any,
    *,
    length: int = MeasureOptions.context_length,
    decay: float | None = None,
    direction: str | None = None,
    **options: Unpack[GraphOptions],
) -> Scores:
    """How much can be reached from a vertex: the sum of decay^(l-1) W_l over the lengths l.

    W_l counts the walks of length l from the vertex that never step straight back. The measure is
    this project's extension, on the known idea of non-backtracking walks, and not the paper's.

    Args:
        graph: as in `gravity`.
        length: that of the longest walks.
        decay: the probability of infection to rank for, if you know it. By default it is 0.9 over
            the factor by which walks multiply in a step, and so near the epidemic threshold.
        direction: "out" to follow the edges, or "in" to run against them.

    >>> import networkx, mcent_spark
    >>> ring = networkx.cycle_graph(9)
    >>> with mcent_spark.context(ring, length=3, decay=0.5, progress=False) as result:
    ...     float(result.to_pandas().context[0])
    3.5
    """
    chosen = MeasureOptions(context_length=length, context_decay=decay)
    return _scores(graph, "context", chosen, options, direction)


def m_context(
    graph: Any,
    *,
    mu: float | None = None,
    length: int = MeasureOptions.context_length,
    decay: float | None = None,
    direction: str | None = None,
    **options: Unpack[GraphOptions],
) -> Scores:
    """mu * Ks + (1 - mu) * context: M-Centrality with `context` in place of degree variation.

    mu is the entropy weight of the two, unless it is given. The other arguments are those of
    `context`. Like that, it is this project's extension and not the paper's.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.m_context(networkx.krackhardt_kite_graph(), progress=False) as result:
    ...     int(result.to_pandas().id[0])
    3
    """
    chosen = MeasureOptions(mu, context_length=length, context_decay=decay)
    return _scores(graph, "m_context", chosen, options, direction)


def _scores(
    graph: Any,
    name: str,
    chosen: MeasureOptions,
    options: GraphOptions,
    direction: str | None = None,
) -> Scores:
    def compute(simple: SimpleGraph) -> Scores:
        return Scores(fill_board(Scoring(simple, chosen), [name]))

    return with_graph(graph, options, compute, direction=direction)
