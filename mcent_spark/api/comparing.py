"""Which ranking to trust on a graph."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Unpack

from mcent_spark.api.frames import as_pandas, spark_frame
from mcent_spark.api.opening import GraphOptions, opened_graph
from mcent_spark.api.ranking import warn_of_unused
from mcent_spark.api.rivals import Scores
from mcent_spark.errors import InputError
from mcent_spark.evaluation.comparison import compare_measures
from mcent_spark.evaluation.findings import Findings
from mcent_spark.evaluation.plan import DEFAULT_TRIALS, Plan
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.catalog import STANDARD
from mcent_spark.measures.facts import Facts
from mcent_spark.measures.mixture import Recipe
from mcent_spark.measures.own_scores import own_scores
from mcent_spark.measures.panel import Panel, Scoreboard
from mcent_spark.writing.report.compare import compare_sections
from mcent_spark.writing.report.markup import Html
from mcent_spark.writing.tables import tables

if TYPE_CHECKING:
    import pandas as pd


class Comparison(Scores):
    """`scores` has a column for each measure, and `top` goes by the first.

    Attributes:
        mu: the weight of coreness in `m_centrality`, if that is among the measures.
        findings: everything that the evaluations found, as JSON values.
        tables: the same as pandas DataFrames: `verdict`, `network`, `measures`, `top`,
            `kendall_tau`, `overlap`, `spreading`, `mu_sweep` and `removal`.
    """

    def __init__(self, graph: SimpleGraph, board: Scoreboard, findings: Findings) -> None:
        self.mu, self.findings = board.mus.get("m_centrality"), findings
        self.tables: dict[str, pd.DataFrame] = {
            name: as_pandas(rows) for name, rows in tables(findings).items()
        }
        super().__init__(graph, board)

    def _sections(self) -> list[Html]:
        return compare_sections(self.findings)


def compare(
    graph: Any,
    *,
    measures: Iterable[str] = STANDARD,
    scores: Any = None,
    as_published: bool = False,
    mu: float | None = None,
    mdd_lambda: float = 0.7,
    ink_power: float = 1.0,
    gravity_radius: int = 3,
    ci_radius: int = 3,
    tolerance: float | None = None,
    trials: int = DEFAULT_TRIALS,
    remove: int | None = None,
    sources: int | None = None,
    skip: Iterable[str] = (),
    top: int = 15,
    seed: int = 0,
    **options: Unpack[GraphOptions],
) -> Comparison:
    """Compute several measures, and judge them by their ties, by spreading and by removal.

    The graph is taken as simple and undirected.

    Args:
        graph: a GraphFrame, a Spark or pandas DataFrame of edges, or a NetworkX graph.
        measures: by default m_centrality, degree, coreness, gravity, dil, clusterrank, ppr and
            collective_influence. There are also mdd and ink, and M on those: m_mdd and m_ink.
        scores: a DataFrame of `id` and numeric columns of your own, to be judged too. A higher
            score is a better one.
        as_published: the conventions of the paper's tables, not the standard definitions.
        mu, mdd_lambda, ink_power: as in `m_centrality`.
        gravity_radius, ci_radius, tolerance: as in `gravity` and `collective_influence`.
        trials: as in `spreading_tau`.
        remove, sources: as in `removal`.
        skip: "spreading" or "removal", or both.
        top: how many vertices to list for each measure.
        seed: of the epidemics, and of any estimate.
        options: `src`, `dst`, `vertices`, `block_edges`, `scratch` and `progress`.

    >>> import networkx, mcent_spark
    >>> kite, chosen = networkx.krackhardt_kite_graph(), ["degree", "gravity"]
    >>> with mcent_spark.compare(kite, measures=chosen, skip="spreading", progress=False) as found:
    ...     found.findings["top"]["degree"][0], found.findings["network"]["max_coreness"]
    ({'id': 3, 'label': None, 'score': 6.0}, 3)
    """
    recipe = Recipe(mu, as_published, None, mdd_lambda, ink_power)
    panel = Panel(_names(measures), recipe, gravity_radius, ci_radius, tolerance, seed)
    plan = Plan(top, trials, remove, sources, _names(skip))
    if not panel.measures:
        raise InputError(
            "Name at least one measure, or leave `measures` out to get the usual ones."
        )
    warn_of_unused(recipe, panel.positions, '"{0}" or "m_{0}" among the measures')
    with opened_graph(graph, options) as simple:
        own = None
        if scores is not None:
            own = own_scores(spark_frame(scores, simple.engine.spark), None, with_id=True)
        return Comparison(simple, *compare_measures(Facts(simple), panel, plan, own))


def _names(names: Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(dict.fromkeys(names))
