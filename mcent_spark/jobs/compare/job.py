"""`compare`, and its function of the same name."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

from mcent_spark.engine.rows import Rows
from mcent_spark.engine.sizing import Footprint
from mcent_spark.errors import InputError
from mcent_spark.evaluation.findings import Findings
from mcent_spark.evaluation.options import MOST_LEADERS, SKIPPABLE
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.graph.unweighted import without_weights
from mcent_spark.jobs.compare import printout, report
from mcent_spark.jobs.compare.comparison import compare_measures
from mcent_spark.jobs.compare.options import (
    EPIDEMICS,
    REMOVE,
    SCORES,
    evaluation_options,
    weight_column,
)
from mcent_spark.jobs.compare.study import NetworkStudy, as_networks, run_study
from mcent_spark.jobs.compare.tables import as_pandas, table_files, tables
from mcent_spark.measures.catalog import (
    MEASURES,
    check_own_names,
    standard_measures,
    undefined_measures,
    unread_options,
)
from mcent_spark.measures.given_scores import given_scores, holds_scores
from mcent_spark.measures.options import MeasureOptions, measure_options
from mcent_spark.measures.own_scores import listed_score
from mcent_spark.measures.scores import Scores
from mcent_spark.measures.scoring import Scoring
from mcent_spark.options import (
    DIRECTION,
    TEXT,
    WEIGHT,
    Domain,
    Option,
    Options,
    one_of,
    whole,
)
from mcent_spark.pipeline.calling import call_job
from mcent_spark.pipeline.job import Answer, Implementation, Job, Record
from mcent_spark.pipeline.options import TOP, GraphOptions
from mcent_spark.reading.options import ReadOptions
from mcent_spark.redaction import redact
from mcent_spark.wording import Advice, Either, Named, Text, flag

if TYPE_CHECKING:
    import pandas as pd


def _listed_in(words: Iterable[str]) -> list[str]:
    """Names may be separated by commas too."""
    return [name.strip() for word in words for name in word.split(",") if name.strip()]


def _names_measures(word: object) -> bool:
    names = _listed_in([word]) if isinstance(word, str) else []
    return bool(names) and all(name in MEASURES for name in names)


OPTIONS = {
    "the measures": (
        Option(
            "measures",
            Domain(f"among {', '.join(MEASURES)}", holds=_names_measures),
            f"default: {' '.join(standard_measures())}; there are also "
            + " ".join(name for name in MEASURES if name not in standard_measures()),
            "NAME",
            many="listed",
        ),
        Option(
            "score",
            TEXT,
            "a column of the vertices to judge too; higher is better",
            "COLUMN",
            many="repeated",
            only="command",
        ),
        SCORES,
        WEIGHT,
        DIRECTION,
        *measure_options(),
    ),
    "the evaluations": (
        *EPIDEMICS,
        REMOVE,
        Option("skip", one_of(*SKIPPABLE), "spreading or removal", "NAME", (), many="listed"),
        TOP.but(domain=whole(1, MOST_LEADERS), help="how many vertices to list for each measure"),
    ),
}


def _own_names(options: Options) -> list[str]:
    """A result's columns are not among them: those give way to the measures."""
    if options.scores is not None and not options.scores.answers:
        return options.scores.names
    return list(dict.fromkeys(options.score or ()))


def _names(options: Options) -> tuple[str, ...]:
    if options.measures is None:
        # A column of the user's keeps its name, and takes the place of a measure that has it.
        own = {name.lower() for name in _own_names(options)}
        return tuple(n for n in standard_measures(options.weight is not None) if n not in own)
    return tuple(dict.fromkeys(_listed_in(options.measures)))


def check(options: Options) -> Iterator[Text]:
    if not (names := _names(options)):
        raise InputError(
            "Name at least one measure, or leave out ", Named("measures"), " to get the usual ones."
        )
    evaluation_options(options)
    undefined_measures(names, weighted=options.weight is not None, directed=bool(options.direction))
    check_own_names(_own_names(options), names)
    if options.measures is None and (yours := set(standard_measures()) - set(names)):
        yield f"your own scores take the place of the built-in {' and '.join(sorted(yours))}."
    unread = unread_options(options, names)
    if "removal" not in options.skip:
        unread.pop("sources", None)
    for name, readers in unread.items():
        among = Either("in --measures", "among the measures")
        yield (
            Either(flag(name), name),
            f" has no effect without {' or '.join(readers)} ",
            among,
            ".",
        )


def compute(graph: SimpleGraph, options: Options) -> Answer:
    names = _names(options)
    own = options.scores
    if options.score:
        own = given_scores([listed_score(graph, name) for name in _own_names(options)])
    # A column of probabilities is read as weights, but is not meant for the measures.
    measured = without_weights(graph) if options.weight is None else graph
    scoring = Scoring(measured, MeasureOptions.among(options), planned=names)
    board, findings = compare_measures(graph, scoring, names, evaluation_options(options), own)
    spreading, best = findings["spreading"], findings["verdict"]["recommended"]
    known = [tau for tau in spreading["reliabilities"] if tau is not None] if spreading else []
    facts = {
        "mu": board.scores["m_centrality"].mu if "m_centrality" in board.keys else None,
        "rounds": scoring.cores.rounds,
        "findings": findings,
        "estimator": spreading and spreading["estimator"],
        "reliability": min(known, default=None),
    }

    def summarise(_: Rows, options: Options) -> Record:
        return {"command": best and _command(options, best)}

    return Answer(board.rows(), facts, summarise, files=table_files(findings))


def _command(options: Options, name: str) -> str | None:
    """The `rank` that reads the input as this run did, and gives this measure the same scores."""
    if options.output is None or not options.is_repeatable:
        return None
    passed_on = [field.name for field in fields(ReadOptions)]
    passed_on += [option.name for option in (*MEASURES[name].options, DIRECTION)]
    changed = options.changed()
    flags = Advice(**{each: changed[each] for each in passed_on if each in changed}).words()
    output = f"{options.output.rstrip('/')}-{name}"
    return redact(
        shlex.join(["mcent", "rank", options.input, "--by", name, *flags, "--output", output])
    )


class Comparison(Scores):
    """`scores` has a column for each measure, and `top` goes by the first.

    Attributes:
        mu: the weight of coreness in `m_centrality`, if that is among the measures.
        findings: everything that the evaluations found, as JSON values.
    """

    def _describe(self, record: Record) -> None:
        self.mu = record["mu"]
        self.findings: Findings = record["findings"]
        measures = self.findings["measures"]
        self._order_by = measures[0]["name"]
        self.relative_errors = {
            each["name"]: each["estimate"]["relative_error"]
            for each in measures
            if each["estimate"]
        }

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The findings as pandas DataFrames: `verdict`, `network`, `measures`, `top`,
        `kendall_tau`, `overlap`, `spreading`, `mu_sweep` and `removal`.
        """
        return {name: as_pandas(table) for name, table in tables(self.findings).items()}


JOB = Job(
    name="compare",
    footprint=Footprint(vertex_bytes=250, edge_bytes=46),
    options=OPTIONS,
    check=check,
    columns=lambda options: {
        "weight": weight_column(options),
        "position": options.score[0] if options.score else None,
    },
    further_columns=lambda options: options.score or (),
    implementation=Implementation(compute),
    result=Comparison,
    title=lambda _: "Which ranking to trust",
    sections=report.sections,
    show=printout.show,
    score_column=lambda record: report.leading_measures(record["findings"])[0],
    sections_before_picture=4,
    run_several=run_study,
)


def compare(
    graph: Any,
    *,
    measures: Iterable[str] | None = None,
    scores: Any = None,
    weight: str | None = None,
    direction: str | None = None,
    as_published: bool = False,
    mu: float | None = None,
    mdd_lambda: float = 0.7,
    ink_power: float = 1.0,
    gravity_radius: int = 3,
    ci_radius: int = 3,
    tolerance: float | None = None,
    context_length: int = 6,
    context_decay: float | None = None,
    damping: float = 0.85,
    restart: Any = None,
    restart_column: str | None = None,
    distance: str | None = None,
    beta: float | str | Iterable[float | str] | None = None,
    gamma: float = 1.0,
    probability: str | None = None,
    trials: int | None = None,
    estimator: str = "auto",
    precision: float | None = None,
    max_trials: int | None = None,
    remove: int | None = None,
    sources: int | None = None,
    skip: Iterable[str] = (),
    top: int = 15,
    seed: int = 0,
    **options: Unpack[GraphOptions],
) -> Comparison | Any:  # or a NetworkStudy, which callers with one graph need not rule out
    """Compute several measures, and judge them by their ties, by spreading and by removal.

    Args:
        graph: a path, a pandas, Arrow or Spark table of edges, a GraphFrame or a NetworkX graph.
            A list of those, or a dict by name, gives a `NetworkStudy`, with one table of all.
        measures: by default m_centrality, degree, coreness, gravity, dil, clusterrank, ppr,
            collective_influence, context, m_context, pagerank, betweenness and harmonic, and with
            weights strength. There are also closeness, eigenvector, h_index, mdd and ink,
            and M on the last two: m_mdd and m_ink.
        scores: your own, to be judged too: a table of `id` and numeric columns, a result, a Series
            or a dict by vertex, or a list of those. A higher score is a better one. For a study,
            a dict by network gives each its own.
        weight, direction: as in `m_centrality`. The epidemics follow them too. Measures that have
            no definition with them are left out, and named in `findings["left_out"]`.
        as_published: the conventions of the paper's tables, not the standard definitions.
        mu, mdd_lambda, ink_power: as in `m_centrality`.
        gravity_radius, ci_radius, tolerance: as in `gravity` and `collective_influence`.
        context_length, context_decay: as in `context`.
        damping, restart, restart_column: as in `pagerank`.
        distance: as in `betweenness`.
        beta, gamma, probability, estimator, precision, max_trials: as in `spread`.
        trials: by default 1,000 on a small graph, falling to 100 on a large one.
        remove: as in `removal`.
        sources: as in `betweenness`, and in `removal`.
        skip: "spreading" or "removal", or both.
        top: how many vertices to list for each measure.
        seed: of the epidemics, and of any estimate.
        options: `engine`, `src`, `dst`, `vertices` and the rest that all functions share.

    >>> import networkx, mcent_spark
    >>> kite, chosen = networkx.krackhardt_kite_graph(), ["degree", "gravity"]
    >>> with mcent_spark.compare(kite, measures=chosen, skip="spreading", progress=False) as found:
    ...     found.findings["top"]["degree"][0], found.findings["network"]["max_coreness"]
    ({'id': 3, 'label': None, 'score': 6.0}, 3)
    """
    arguments = dict(locals())
    if (networks := as_networks(graph)) is None:
        return call_job(JOB, arguments)
    by_name = {str(key): own for key, own in scores.items()} if isinstance(scores, Mapping) else {}
    each_its_own = any(name in networks and holds_scores(own) for name, own in by_name.items())
    if each_its_own and (unknown := sorted(by_name.keys() - networks.keys())):
        raise InputError(f"The scores name {unknown[0]!r}, but the networks are {list(networks)}.")

    def compare_one(name: str) -> Comparison:
        own = by_name.get(name) if each_its_own else scores
        return call_job(JOB, arguments | {"graph": networks[name], "scores": own})

    return NetworkStudy(networks, compare_one)
