"""`dismantle`, and its function of the same name."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Unpack

from mcent_spark.engine.sizing import Footprint
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.jobs.dismantle import views
from mcent_spark.jobs.dismantle.attack import attack
from mcent_spark.jobs.dismantle.goal import DEFAULT_TARGET, check_goal, goal_for
from mcent_spark.jobs.dismantle.stretch import Trace
from mcent_spark.jobs.eligibility import find_eligible
from mcent_spark.jobs.selection import (
    BASELINES,
    LIMITS,
    Selection,
    check_exports,
    cost_column,
    limits_of,
    limits_on,
    listed_files,
    selection_answer,
)
from mcent_spark.measures.catalog import BY, MEASURES, check_measure, unread_options
from mcent_spark.measures.options import TOLERANCE, MeasureOptions
from mcent_spark.measures.pagerank import DAMPING
from mcent_spark.measures.paths import SOURCES
from mcent_spark.measures.scoring import Scoring
from mcent_spark.options import (
    SEED,
    WEIGHT,
    Option,
    Options,
    number,
    whole,
)
from mcent_spark.pipeline.calling import call_job
from mcent_spark.pipeline.job import Answer, Implementation, Job, Record
from mcent_spark.pipeline.options import DISTANCE, GraphOptions
from mcent_spark.wording import Named, Text

OPTIONS = {
    "the removals": (
        Option(
            "target",
            number(0, 1, with_ends=False),
            "the share of the vertices that the largest component may keep "
            f"(default: {DEFAULT_TARGET})",
            "SHARE",
            hint="For a largest component of 1% of them, give 0.01.",
        ),
        Option("count", whole(1), "or remove just K vertices", "K"),
        *LIMITS,
        BY.but(help=f"the measure to start from: {', '.join(MEASURES)}"),
        WEIGHT.but(help="the edges' weights, for that measure alone"),
        SEED,
    ),
    "the measure to start from": (DAMPING, DISTANCE, SOURCES, TOLERANCE),
}


def check(options: Options) -> Iterator[Text]:
    check_goal(options.target, options.count, limits_of(options))
    check_measure(options.by, weighted=options.weight is not None)
    check_exports(options, "dismantle")
    for name, readers in unread_options(options, [options.by]).items():
        yield Named(name), " has no effect unless ", Named("by"), f" is {' or '.join(readers)}."


def compute(graph: SimpleGraph, options: Options) -> Answer:
    by, limits = options.by, limits_on(graph, options)
    eligible = find_eligible(graph, limits)
    eligible.most_chosen(options.count, "removals")
    goal = goal_for(graph.vertices, options.target, options.count, limits)
    scoring = Scoring(graph, MeasureOptions.among(options))
    baselines = {name: scoring.score(name) for name in BASELINES}
    start = scoring.score(by)
    with graph.engine.progress.stage("dismantling"):
        best, plain, in_batches = attack(graph, start, baselines, eligible, goal, options.seed)
    scoring.free()
    graph.engine.free(*eligible.steps)

    def described(found: Trace) -> dict[str, Any]:
        figures: Record = {"removals": found.removals, "largest_component": found.largest}
        if limits.cost is not None:
            figures["total_cost"] = found.cost
        return figures | {"area": found.area, "curve": found.curve}

    types = {"largest_component": "bigint"}
    facts = described(best) | {
        "by": by,
        "limit": None if goal.is_capped else goal.limit,
        "in_batches": in_batches,
        "baselines": {name: described(each) for name, each in plain.items()},
    }
    if limits.restricts:
        facts["candidates"] = eligible.count
    if limits.cost is not None:
        types |= {"cost": "double", "total_cost": "double"}
        facts["budget"] = limits.budget
    return selection_answer(graph, [best.values], types, facts)


class Dismantling(Selection):
    """
    Attributes:
        removals: how many vertices to remove.
        largest_component: the vertices that the largest component then has.
        area: the sum of its share of all vertices after each removal. Lower is earlier damage.
        total_cost: of the removals, or None without costs.
    """

    def _describe(self, record: Record) -> None:
        self.removals, self.area = record["removals"], record["area"]
        self.largest_component = record["largest_component"]
        self.total_cost = record.get("total_cost")


JOB = Job(
    name="dismantle",
    footprint=Footprint(vertex_bytes=150, edge_bytes=40),
    options=OPTIONS,
    check=check,
    columns=lambda options: {"weight": options.weight, "position": cost_column(options)},
    further_inputs=listed_files,
    implementation=Implementation(compute),
    result=Dismantling,
    title=lambda _: "Whom to remove",
    sections=views.sections,
    show=views.show,
    scores_every_vertex=False,
)


def dismantle(
    graph: Any,
    *,
    target: float | None = None,
    count: int | None = None,
    candidates: Any = None,
    exclude: Any = None,
    cost: Any = None,
    budget: float | None = None,
    by: str = "m_centrality",
    weight: str | None = None,
    damping: float = 0.85,
    distance: str | None = None,
    sources: int | None = None,
    tolerance: float | None = None,
    seed: int = 0,
    **options: Unpack[GraphOptions],
) -> Dismantling:
    """The vertices to remove, in order, so that the graph falls into small components.

    The fewest such vertices are NP-hard to find, so this is a heuristic. It removes by a ranking
    or by belief propagation, puts back what was not needed, swaps vertices by simulated annealing,
    and orders the rest to do the most damage early. Edges have no direction.

    Args:
        graph: a path, a pandas, Arrow or Spark table of edges, a GraphFrame or a NetworkX graph.
        target: the share of the vertices, rounded up, that the largest component may keep. The
            default is 0.01.
        count: or remove just this many, and leave the largest component as small as possible.
        candidates: remove only these vertices: ids, a table with `id`, a result, or a file.
        exclude: never remove these, given in the same ways.
        cost: what removing each vertex costs: the name of a column of `vertices`, a dict, a Series,
            or a table with `id` and `cost`. A target is then met as cheaply as possible.
        budget: in place of a target, the most that the removals may cost together.
        by: the measure to start from.
        weight: the column of edge weights, for that measure alone.
        damping, distance, sources, tolerance: for that measure too, as in its own function.
        seed: of the random numbers.
        options: `engine`, `src`, `dst`, `vertices` and the rest that all functions share.

    Returns:
        A result whose `scores` has a row for each removal: `id`, `order`, and the size of the
        `largest_component` after it. With costs it also has `cost`, and the `total_cost` so far.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.dismantle(networkx.path_graph(7), count=1, progress=False) as result:
    ...     result.to_pandas().to_numpy().tolist()
    [[3, 1, 3]]
    """
    return call_job(JOB, locals())
