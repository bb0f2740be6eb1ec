"""Compare rankings, to see which one predicts spreading and which breaks the graph fastest."""

from __future__ import annotations

import argparse
import textwrap
from typing import TYPE_CHECKING

from mcent_spark.cli.job import Record, Run
from mcent_spark.cli.text import format_table, printable
from mcent_spark.errors import InputError
from mcent_spark.evaluation.findings import Findings, Winner
from mcent_spark.evaluation.plan import DEFAULT_TRIALS, SKIPPABLE, Plan
from mcent_spark.measures.catalog import STANDARD, TITLES, VARIANTS

if TYPE_CHECKING:
    from mcent_spark.measures.panel import Panel


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("measures").add_argument
    add(
        "--measures",
        nargs="+",
        type=_measure_names,
        default=[list(STANDARD)],
        metavar="NAME",
        help=f"default: {' '.join(STANDARD)}; there are also {' '.join(VARIANTS)}",
    )
    add("--score", metavar="COLUMN", help="a column of the vertices to judge too; higher is better")
    add("--as-published", action="store_true", help="use the conventions of the paper's tables")
    add("--mu", type=float, metavar="X", help="a fixed weight, in place of the entropy weight")
    add("--mdd-lambda", type=float, default=0.7, metavar="X", help="for mdd (default: 0.7)")
    add("--ink-power", type=float, default=1.0, metavar="X", help="for ink (default: 1)")
    add("--gravity-radius", type=int, default=3, metavar="N", help="default: 3")
    add(
        "--ci-radius", type=int, default=3, metavar="N", help="of collective_influence (default: 3)"
    )
    add(
        "--tolerance",
        type=float,
        metavar="X",
        help="the relative error to accept in those two, or 0 (default: exact where affordable)",
    )
    add = parser.add_argument_group("evaluations").add_argument
    add(
        "--trials",
        type=int,
        default=DEFAULT_TRIALS,
        metavar="T",
        help=f"epidemics from each vertex at each beta (default: {DEFAULT_TRIALS})",
    )
    add("--seed", type=int, default=0, metavar="S", help="of the random numbers (default: 0)")
    add("--remove", type=int, metavar="N", help="top vertices to delete (default: about 5%%)")
    add(
        "--sources",
        type=int,
        metavar="N",
        help="vertices from which efficiency is sampled (default: all on a small graph)",
    )
    add("--skip", nargs="+", choices=SKIPPABLE, default=[], help="evaluations to leave out")


def check(args: argparse.Namespace) -> str | None:
    if args.weight is not None:
        raise InputError(
            "compare does not use weights, since the rival measures are defined without them. "
            "Leave --weight out. To judge a weighted ranking, run rank with it, and pass its "
            "scores here with --vertices and --score."
        )
    _plan(args)
    _panel(args).check_own_names([] if args.score is None else [args.score])
    return args.score


def run(run: Run) -> Record:
    from mcent_spark.evaluation.comparison import compare_measures
    from mcent_spark.measures.facts import Facts
    from mcent_spark.measures.own_scores import listed_score
    from mcent_spark.writing.report import compare_report
    from mcent_spark.writing.tables import write_tables

    args, facts, panel = run.args, Facts(run.graph), _panel(run.args)
    progress = run.graph.engine.progress
    for name, position in panel.recipe.unused(panel.positions).items():
        flag = f"--{name.replace('_', '-')}"
        progress.warn(f"{flag} has no effect without {position} or m_{position} in --measures.")
    own = None if args.score is None else listed_score(run.graph, args.score)
    board, findings = compare_measures(facts, panel, _plan(args), own)
    run.write_scores(board.scores)
    write_tables(run.draft, findings)
    mu = board.mus.get("m_centrality")
    record = {"mu": mu, "rounds": facts.cores.rounds, "findings": findings}
    warnings = {"warnings": progress.warnings}
    run.draft.write_text("report.html", compare_report(run.record | record | warnings))
    return record


def show(record: Record) -> str:
    findings: Findings = record["findings"]
    verdict, spreading, removal = findings["verdict"], findings["spreading"], findings["removal"]
    parts = []
    if overall := verdict["spreading_overall"]:
        parts.append(f"Predicts spreading best: {_answer(overall, 'mean tau')}")
    if removal and verdict["removal"]:
        parts.append(f"Breaks the graph fastest: {_answer(verdict['removal'], 'mean decline')}")
    if (sweep := findings["mu_sweep"]) and sweep["best_mu"] is not None:
        parts.append(f"Best mu for spreading: {sweep['best_mu']:g} (used: {sweep['used_mu']:.4f})")
    tables = [format_table([_summary(findings, m["name"]) for m in findings["measures"]])]
    if spreading:
        points = zip(spreading["betas"], spreading["multiples"], verdict["spreading"], strict=True)
        tables.append(format_table([_best_at(*point) for point in points]))
    return "\n\n".join(filter(None, ["\n".join(parts), *tables, _legend(findings)]))


def _legend(findings: Findings) -> str:
    from mcent_spark.writing.report.compare import NOISE_MARGIN

    notes = ["Monotonicity: 1 if no two vertices tie, and 0 if all do."]
    if findings["spreading"]:
        notes += [
            "SIR: simulated epidemics (susceptible, infected, recovered) from each vertex, in "
            "which an edge transmits with probability beta.",
            "Tau: Kendall's rank correlation of a measure with the size of those outbreaks. 1 is "
            "the same order, and 0 no relation. The verdict goes by its mean over the betas.",
        ]
    if removal := findings["removal"]:
        notes.append(
            "Decline: the share of efficiency (the mean of 1 / distance) lost as the top vertices "
            f"are deleted. The verdict goes by its mean over the steps up to "
            f"{removal['removed'][-1]:,} deleted; the last decline and the components are those "
            "of the last step."
        )
    if findings["spreading"] or removal:
        notes.append(NOISE_MARGIN)
    return "\n".join(textwrap.fill(note, 100, subsequent_indent="  ") for note in notes)


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None


def _measure_names(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",") if name.strip()]
    if not names or not TITLES.keys() >= set(names):
        raise argparse.ArgumentTypeError(f"{text!r} is not among {', '.join(TITLES)}")
    return names


def _panel(args: argparse.Namespace) -> Panel:
    from mcent_spark.measures.mixture import Recipe
    from mcent_spark.measures.panel import Panel

    measures = tuple(dict.fromkeys(name for names in args.measures for name in names))
    recipe = Recipe(args.mu, args.as_published, None, args.mdd_lambda, args.ink_power)
    return Panel(measures, recipe, args.gravity_radius, args.ci_radius, args.tolerance, args.seed)


def _plan(args: argparse.Namespace) -> Plan:
    return Plan(args.top, args.trials, args.remove, args.sources, tuple(args.skip))


def _answer(winner: Winner, figure: str) -> str:
    if winner["best"] is None:
        return "none, since no measure tells the vertices apart"
    close = ", ".join(winner["within_noise"])
    detail = f"{figure} {winner['value']:.3f}" + (f"; within noise: {close}" if close else "")
    return printable(f"{winner['best']} ({detail})")


def _summary(findings: Findings, name: str) -> dict[str, object]:
    first = findings["top"][name][0]
    row: dict[str, object] = {
        "measure": name,
        "top vertex": str(first["label"] or first["id"]),
        "monotonicity": findings["monotonicity"][name],
    }
    if spreading := findings["spreading"]:
        row["mean tau with SIR"] = _mean(spreading["tau"][name]["values"])
    if removal := findings["removal"]:
        left = removal["damage"][name]
        declines = left["efficiency_decline"]["values"]
        row["mean decline"] = _mean(declines[1:])  # the first is that of the whole graph
        row["last decline"] = declines[-1]
        row["components"] = left["components"][-1]
    return row


def _best_at(beta: float, multiple: float, winner: Winner) -> dict[str, object]:
    return {
        "beta": beta,
        "of threshold": f"{multiple:.0%}",
        "best": winner["best"],
        "tau": winner["value"],
        "std error": winner["error"],
        "within noise": ", ".join(winner["within_noise"]),
    }
