"""Rank the vertices by M-Centrality."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from mcent_spark.cli.job import Record, Run
from mcent_spark.cli.text import format_table, printable
from mcent_spark.errors import InputError

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from mcent_spark.measures.mixture import Recipe


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the measure").add_argument
    add("--mu", type=float, metavar="X", help="a weight from 0 to 1 (default: from the entropies)")
    add("--as-published", action="store_true", help="compute mu as the paper's tables did")
    add("--position", metavar="NAME", help="coreness (default), mdd, ink, or a vertex column")
    add("--mdd-lambda", type=float, metavar="X", help="for --position mdd (default: 0.7)")
    add("--ink-power", type=float, metavar="X", help="for --position ink (default: 1)")
    add("--direction", choices=("out", "in"), help="follow the edges, or run against them")


def _recipe(args: argparse.Namespace) -> Recipe:
    from mcent_spark.measures.mixture import Recipe

    given = {name: vars(args)[name] for name in ("mdd_lambda", "ink_power")}
    given = {name: value for name, value in given.items() if value is not None}
    for name in given:
        if not name.startswith(f"{args.position}_"):
            raise InputError(f"--{name.replace('_', '-')} needs --position {name[:3]}.")
    return Recipe(args.mu, args.as_published, args.position, **given)


def check(args: argparse.Namespace) -> str | None:
    return _recipe(args).own_position


def run(run: Run) -> Record:
    from mcent_spark.evaluation.portrait import distributions, neighbourhood, top_rows
    from mcent_spark.measures.mixture import mix, ranked_scores
    from mcent_spark.writing.report import rank_report

    graph, engine = run.graph, run.graph.engine
    if run.previous and run.previous["job"] != "rank":
        raise InputError(f"--previous must be a result of rank, not of {run.previous['job']}.")
    mixture = mix(graph, _recipe(run.args))
    with engine.progress.stage("ranks"):
        scores = run.write_scores(ranked_scores(graph, mixture))
    with engine.progress.stage("report"):
        count = run.args.top
        top = engine.remember("top", lambda: top_rows(mixture.scored(), "m_centrality", count))
        shown = mixture.plotted_columns
        found: Record = {
            "mu": mixture.mu,
            "rounds": mixture.rounds,
            "entropies": mixture.entropies,
            "neighbourhood": neighbourhood(graph, [row.pop("vertex") for row in top]),
            "top": top,
            "distributions": engine.remember("bins", lambda: distributions(scores, shown)),
        }
        if run.previous:
            found["drift"] = _drift(run, run.previous, scores, mixture.mu)
        warnings = {"warnings": engine.progress.warnings}
        run.draft.write_text("report.html", rank_report(run.record | found | warnings))
    return found


def _drift(run: Run, previous: Record, scores: DataFrame, mu: float) -> Record:
    from mcent_spark.evaluation.drift import rank_drift
    from mcent_spark.storage.files import storage_for

    spark, folder = run.graph.engine.spark, run.args.previous
    before = spark.read.parquet(storage_for(spark, folder).for_spark_reader(f"{folder}/scores"))
    now = run.record | {"mu": mu}
    sizes = {
        name: {"before": previous[name], "now": now[name]} for name in ("vertices", "edges", "mu")
    }
    return sizes | rank_drift(before, scores, run.args.top)


def show(record: Record) -> str:
    from mcent_spark.writing.report.rank import drift_sentence, drift_tables, with_whole_numbers
    from mcent_spark.writing.report.variant import rank_variant

    parts = [
        format_table(with_whole_numbers(record["top"])),
        f"mu = {record['mu']:.6f}   ({record['vertices']:,} vertices, {record['edges']:,} edges)\n"
        + printable(rank_variant(record["options"])),
    ]
    if drift := record.get("drift"):
        parts.append(drift_sentence(drift))
        parts += [f"{title}\n{format_table(rows)}" for title, rows in drift_tables(drift)]
    return "\n\n".join(parts)
