"""`rank`, and its function `m_centrality`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Unpack

from mcent_spark.errors import InputError
from mcent_spark.jobs.rank import views
from mcent_spark.jobs.rank.drift import compare_with_previous
from mcent_spark.jobs.rank.explaining import explain
from mcent_spark.jobs.rank.explanation import Explanation
from mcent_spark.jobs.rank.plain.implementation import PLAIN, refuse_options
from mcent_spark.jobs.rank.ranking import rank_graph
from mcent_spark.jobs.registry import load_job
from mcent_spark.measures.catalog import BY, MEASURES, check_measure, unread_options
from mcent_spark.measures.options import (
    BUILT_IN_POSITIONS,
    POSITION,
    measure_options,
    own_position,
)
from mcent_spark.options import (
    DIRECTION,
    SWITCH,
    TEXT,
    WEIGHT,
    Option,
    Options,
    as_list,
)
from mcent_spark.pipeline.calling import call_job
from mcent_spark.pipeline.engines import Frontend
from mcent_spark.pipeline.job import CHANGE_COLUMNS, Implementation, Job, Record
from mcent_spark.pipeline.options import GraphOptions
from mcent_spark.pipeline.result import Result
from mcent_spark.pipeline.saving import open_folder
from mcent_spark.wording import Advice, Either, Named, Text

if TYPE_CHECKING:
    import pandas as pd

GROUP_BY = Option(
    "group_by",
    TEXT,
    "rank the edges of each value of these columns as a graph of their own",
    "COLUMN",
    many="listed",
    gather=lambda names: [str(name) for name in as_list(names)] or None,
)
CHANGES = Option(
    "changes",
    SWITCH,
    "add previous_rank and rank_change to the scores, from the previous result",
    default=False,
)
# The columns that the scores or the table of groups may have of their own.
_OWN_COLUMNS = (
    *("vertex", "id", "label", "side", "position", "degree_variation", "rank", *MEASURES),
    *(*CHANGE_COLUMNS, "run_date", "vertices", "edges", "mu"),
)
_NOT_BY_GROUP = ("vertices", "distance", "restart", "restart_column")


def _check_groups(options: Options) -> None:
    taken = set(_OWN_COLUMNS)
    for name in options.group_by:
        if name.lower() in taken:
            raise InputError(
                f"The scores would have two columns {name!r}. Name each column of ",
                (Named("group_by"), " once, and rename this one or give its number instead."),
            )
        taken.add(name.lower())
    lacked = [name for name in _NOT_BY_GROUP if options.get(name) is not None]
    if own_position(options):
        lacked.append("position")
    if "graphml" in options.export:
        raise InputError(
            "GraphML holds one graph, and groups are many. Use ", Advice(export="csv"), "."
        )
    if lacked:
        raise InputError(
            (Named(lacked[0]), " is for one graph, and does not go with ", Named("group_by")),
            (". For the vertices' own columns, give ", Named("attributes"), "."),
        )


def check(options: Options) -> Iterator[Text]:
    if options.engine == "graphframes":
        refuse_options(options)
    if options.group_by:
        _check_groups(options)
    if options.changes and options.previous is None:
        raise InputError(
            Named("changes"), " needs ", Named("previous"), ", the result to start from."
        )
    check_measure(options.by, weighted=options.weight is not None, directed=bool(options.direction))
    measures = ["m_centrality", options.position, options.by]
    for name, readers in unread_options(options, measures).items():
        by = Either(f"--by {' or '.join(readers)}", f"by={readers[0]!r}")
        remedy: Text = by
        if readers[0] in BUILT_IN_POSITIONS:
            remedy = Advice(position=readers[0]), ", or ", by
        if options.caller == "command":
            raise InputError(Named(name), " needs ", remedy, ".")
        yield f"{name} has no effect without ", remedy, "."


class Ranking(Result):
    """
    Attributes:
        by: the column that `rank` goes by.
        mu: the weight in `m_centrality` of coreness, or of the chosen position. With groups it is
            None, and `groups` has that of each.
        rounds: how many rounds coreness took.
        drift: how it differs from `previous`, as in `run.json`. None without that.
    """

    def _describe(self, record: Record) -> None:
        self.by, self.mu, self.rounds = record["by"], record["mu"], record["rounds"]
        self.drift = record.get("drift")
        self._order_by, self._group_by = self.by, record["options"].get("group_by") or []

    @property
    def groups(self) -> pd.DataFrame:
        """A row for each group: its columns, `vertices`, `edges` and `mu`."""
        if not self._group_by:
            raise InputError(
                "This ranking is of one graph. For groups, give ", Named("group_by"), "."
            )
        return self._live().answer.tables["groups"].to_pandas()

    def explain(self, id: Any, *, previous: Any = None, group: Any = None) -> Explanation:
        """Why this vertex has its rank, and with a previous result, why that has changed.

        A stored ranking reads its input again for the neighbours, and says if that has changed.

        Args:
            previous: an earlier ranking, or its folder. By default, the folder that this one was
                compared with.
            group: with groups, the value of the group's column, or a tuple for several columns.
                By default it is the group in which the vertex ranks best.

        >>> import networkx, mcent_spark
        >>> ranking = mcent_spark.m_centrality(networkx.krackhardt_kite_graph(), progress=False)
        >>> why = ranking.explain(3)
        >>> why.rank, round(why.shares["degree_variation"], 2), why.neighbours[0]["id"]
        (1, 0.63, 2)
        """
        wanted = None if group is None else list(map(str, as_list(group)))
        if wanted is not None and len(wanted) != len(self._group_by):
            raise InputError(f"group needs a value for each of the columns {self._group_by}.")
        return explain_vertices(self, [id], previous, None, Frontend.for_python(False), {}, wanted)[
            0
        ]

    def _check_one_row_each(self) -> None:
        if self._group_by:
            raise InputError(
                "With groups a vertex can have several rows. Filter `scores` to one group, and "
                "use those."
            )


def explain_vertices(
    ranking: Ranking,
    ids: Sequence[Any],
    previous: Any,
    source: str | None,
    frontend: Frontend,
    running: dict[str, Any],
    group: Sequence[str] | None = None,
) -> list[Explanation]:
    """`explaining.explain`, where `previous` may be a folder, or None for the ranking's own."""
    with ExitStack() as stack:
        named = ranking._record["options"].get("previous")
        if previous is None and named and ranking.drift:
            try:
                folder = ranking._live().from_here(named)
                previous = stack.enter_context(open_folder(folder, running, load_job, frontend))
            except InputError as error:
                frontend.progress.warn("the move cannot be explained. ", error.args)
        elif previous is not None and not isinstance(previous, Result):
            previous = stack.enter_context(open_folder(previous, running, load_job, frontend))
        return explain(ranking, ids, previous, frontend, source, running, group)


JOB = Job(
    name="rank",
    options={
        "the measure": (BY, POSITION, WEIGHT, DIRECTION, *measure_options()),
        "groups and changes": (GROUP_BY, CHANGES),
    },
    check=check,
    columns=lambda options: {"weight": options.weight, "position": own_position(options)},
    implementation=Implementation(rank_graph, compare=compare_with_previous),
    other_engines={"graphframes": PLAIN},
    result=Ranking,
    title=views.title,
    sections=views.sections,
    show=views.show,
)


def m_centrality(
    graph: Any,
    *,
    by: str = "m_centrality",
    mu: float | None = None,
    as_published: bool = False,
    position: str | None = None,
    mdd_lambda: float = 0.7,
    ink_power: float = 1.0,
    weight: str | None = None,
    direction: str | None = None,
    gravity_radius: int = 3,
    ci_radius: int = 3,
    tolerance: float | None = None,
    seed: int = 0,
    context_length: int = 6,
    context_decay: float | None = None,
    damping: float = 0.85,
    restart: Any = None,
    restart_column: str | None = None,
    distance: str | None = None,
    sources: int | None = None,
    group_by: str | Sequence[str] | None = None,
    attributes: Any = None,
    previous: Any = None,
    changes: bool = False,
    **options: Unpack[GraphOptions],
) -> Ranking:
    """Rank vertices by M = mu * coreness + (1 - mu) * degree variation.

    The measure is that of Ibnoulouafi, El Haziti and Cherifi. By default the graph is taken as
    simple and undirected, and mu follows from the entropies of the two parts.

    Args:
        graph: a path, a pandas, Arrow or Spark table of edges, a GraphFrame or a NetworkX graph.
        by: any measure that `compare` knows. It gets a column of its name, and orders `rank`.
        mu: a fixed weight from 0 to 1, in place of the entropy weight.
        as_published: compute mu as the paper's tables did, not as its equations say.
        position: in place of coreness, "mdd", "ink", or a numeric column of the vertices.
        mdd_lambda: the share of its removed degree that a vertex keeps under "mdd".
        ink_power: the power of each neighbour's coreness under "ink".
        weight: the column of edge weights. Strength then replaces degree.
        direction: "out" to follow the edges, or "in" to run against them.
        gravity_radius, ci_radius, tolerance, seed, context_length, context_decay: for `by`, as in
            `compare`.
        damping, restart, restart_column: for `by`, as in `pagerank`.
        distance, sources: for `by`, as in `betweenness`.
        group_by: columns of the edges. Each of their values is a graph of its own, with its own mu
            and ranks, and `scores` starts with those columns.
        attributes: a table or file of vertices, whose columns are added to `scores`.
        previous: an earlier ranking, or its folder, for the result's `drift`.
        changes: add `previous_rank` and `rank_change`, the places that a vertex has risen.
        options: `engine`, `src`, `dst`, `vertices` and the rest that all functions share. Here
            `engine` may also be "graphframes": the plain job, which takes `mu` and `as_published`.

    Returns:
        A result whose `scores` has `id`, `degree`, `coreness`, `degree_variation`, `m_centrality`
        and `rank`.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.m_centrality(networkx.krackhardt_kite_graph(), progress=False) as ranking:
    ...     round(ranking.mu, 6), int(ranking.to_pandas().id[0])
    (0.372634, 3)
    """
    return call_job(JOB, locals())
