"""Rank the vertices by M-Centrality."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from mcent_spark.cli.job import Record, Run
from mcent_spark.cli.text import format_table, printable
from mcent_spark.errors import InputError
from mcent_spark.measures.options import MixtureOptions

if TYPE_CHECKING:
    from mcent_spark.engine.rows import Rows


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the measure").add_argument
    add("--mu", type=float, metavar="X", help="a weight from 0 to 1 (default: from the entropies)")
    add("--as-published", action="store_true", help="compute mu as the paper's tables did")
    add("--position", metavar="NAME", help="coreness (default), mdd, ink, or a vertex column")
    add("--mdd-lambda", type=float, metavar="X", help="for --position mdd (default: 0.7)")
    add("--ink-power", type=float, metavar="X", help="for --position ink (default: 1)")
    add("--direction", choices=("out", "in"), help="follow the edges, or run against them")


def _options(args: argparse.Namespace) -> MixtureOptions:
    given = {name: vars(args)[name] for name in ("mdd_lambda", "ink_power")}
    given = {name: value for name, value in given.items() if value is not None}
    for name in given:
        if not name.startswith(f"{args.position}_"):
            raise InputError(f"--{name.replace('_', '-')} needs --position {name[:3]}.")
    return MixtureOptions(args.mu, args.as_published, args.position, **given)


def check(args: argparse.Namespace) -> str | None:
    return _options(args).own_position


def run(run: Run) -> Record:
    from mcent_spark.api.ranking import m_centrality
    from mcent_spark.api.result import record_of, table_of
    from mcent_spark.writing.report.rank import rank_report

    progress = run.graph.engine.progress
    if run.previous and run.previous["job"] != "rank":
        raise InputError(f"--previous must be a result of rank, not of {run.previous['job']}.")
    ranking = m_centrality(run.graph, **vars(_options(run.args)))
    scores = run.write_scores(table_of(ranking))
    with progress.stage("report"):
        found = record_of(ranking, run.args.top)
        if run.previous:
            found["drift"] = drift(run, run.previous, scores, ranking.mu)
        page = rank_report(run.record | found | {"warnings": progress.warnings})
        run.draft.write_text("report.html", page)
    return found


def drift(run: Run, previous: Record, scores: Rows, mu: float) -> Record:
    from mcent_spark.evaluation.drift import rank_drift
    from mcent_spark.storage.files import storage_for

    engine, folder = run.graph.engine, run.args.previous
    before = engine.read(storage_for(engine.spark, folder), f"{folder}/scores")
    now = run.record | {"mu": mu}
    sizes = {
        name: {"before": previous[name], "now": now[name]} for name in ("vertices", "edges", "mu")
    }
    return sizes | rank_drift(engine, before, scores, run.args.top)


def show(record: Record) -> str:
    from mcent_spark.writing.report.rank import drift_sentence, drift_tables, with_whole_numbers
    from mcent_spark.writing.report.variant import rank_variant

    parts = [
        format_table(with_whole_numbers(record["top"])),
        f"mu = {record['mu']:.6f}   ({record['vertices']:,} vertices, {record['edges']:,} edges)\n"
        + printable(rank_variant(record["options"])),
    ]
    if moved := record.get("drift"):
        parts.append(drift_sentence(moved))
        parts += [f"{title}\n{format_table(rows)}" for title, rows in drift_tables(moved)]
    return "\n\n".join(parts)
