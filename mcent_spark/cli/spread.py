"""Simulate SIR epidemics: the mean outbreak size from each vertex, with its standard error."""

from __future__ import annotations

import argparse
from typing import Any

from mcent_spark.cli.job import Record, Run
from mcent_spark.cli.text import format_table
from mcent_spark.errors import InputError
from mcent_spark.spreading.request import DEFAULT_TRIALS, Request, nearest_beta, parse_betas


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("epidemic").add_argument
    add(
        "--beta",
        nargs="+",
        metavar="B",
        help="infection probabilities, such as 0.05, or multiples of the epidemic threshold, "
        "such as 1.5x (default: 0.2x to 1.6x in steps of 0.2x)",
    )
    add("--gamma", type=float, default=1.0, metavar="G", help="recovery probability (default: 1)")
    add(
        "--trials",
        type=int,
        default=DEFAULT_TRIALS,
        metavar="T",
        help="epidemics for each vertex and beta (default: %(default)s)",
    )
    add("--seed", type=int, default=0, metavar="S", help="of the random numbers (default: 0)")
    add(
        "--direction",
        choices=("out", "in"),
        help="spread along the edges, or against them (default: both ways)",
    )
    add("--largest-component", action="store_true", help="leave out all other components")
    add = parser.add_argument_group(
        "seed vertices", "By default an epidemic starts from every vertex in turn."
    ).add_argument
    add("--seeds", nargs="+", metavar="ID", help="start only from these vertices")
    add("--top-seeds", type=int, metavar="N", help="or from the top N by M-Centrality")
    add("--sample", type=int, metavar="N", help="or from N vertices chosen at random")
    add(
        "--together",
        action="store_true",
        help="also infect them all at once, and write the outbreak over time to tables/curve.csv",
    )


def check(args: argparse.Namespace) -> None:
    if args.weight is not None:
        raise InputError(
            "spread does not use weights: every edge transmits with the same probability. "
            "Leave out --weight."
        )
    request = _request(args)
    is_partial = request.largest_component or request.ids or request.sample or request.top
    if "graphml" in args.export and (is_partial or len(request.betas or ()) != 1):
        raise InputError(
            "GraphML holds one score for every vertex, so it needs a single --beta, and neither "
            "seed vertices nor --largest-component. Otherwise use --export csv."
        )


def run(run: Run) -> Record:
    from mcent_spark.spreading.group import curves_as_csv
    from mcent_spark.spreading.record import spread_record
    from mcent_spark.spreading.run import simulate
    from mcent_spark.writing.exports import check_size
    from mcent_spark.writing.report import spread_report

    def check_rows(rows: int) -> None:
        if "csv" in run.args.export:
            check_size("csv", rows, run.graph.edges)

    progress = run.graph.engine.progress
    simulation = simulate(run.graph, _request(run.args), check_rows)
    with progress.stage("scores"):
        run.write_scores(simulation.scores)
        if simulation.curves:
            run.draft.write_text("tables/curve.csv", curves_as_csv(simulation.curves))
    with progress.stage("report"):
        found: Record = dict(spread_record(simulation, run.args.top))
        page = spread_report(run.record | found | {"warnings": progress.warnings})
        run.draft.write_text("report.html", page)
    return found


def show(record: Record) -> str:
    from mcent_spark.writing.report.variant import spread_variant

    sweep, threshold = record["sweep"], record["threshold"]
    estimates = [record[name] for name in ("mean_field", "mean_field_excess") if record[name]]
    heading = "no epidemic threshold" if threshold is None else f"epidemic threshold {threshold:g}"
    if estimates:
        heading += f" (mean field: {', '.join(f'{estimate:.6g}' for estimate in estimates)})"
    heading += (
        f"\n{record['trials']:,} trials from each of {record['seed_vertices']:,} of "
        f"{record['simulated_vertices']:,} vertices, gamma {record['gamma']:g}"
        f"\n{spread_variant(record['options'])}"
    )
    sizes = format_table([_summary(at_beta) for at_beta in sweep])
    parts = [heading, f"outbreak size in vertices, as a mean over the trials\n{sizes}"]
    betas = [at_beta["beta"] for at_beta in sweep]
    nearest = sweep[betas.index(nearest_beta(betas, threshold))]
    if top := nearest["top"]:
        shown = [name for name in top[0] if any(row[name] is not None for row in top)]
        table = format_table([{name: row[name] for name in shown} for row in top])
        parts.append(f"best spreaders at beta {nearest['beta']:g}\n{table}")
    return "\n\n".join(parts)


def _summary(at_beta: dict[str, Any]) -> dict[str, object]:
    from mcent_spark.writing.report.spread import multiple

    row: dict[str, object] = {"beta": f"{at_beta['beta']:.6g}"}
    if times := multiple(at_beta):
        row["of threshold"] = times
    row["mean over the seeds"] = at_beta["mean_outbreak"]
    row["best seed's mean"] = at_beta["largest_outbreak"]
    if group := at_beta["group"]:
        row["seeds together"] = group["mean_outbreak"][-1]
        row["std error of together"] = group["std_error"][-1]
    return row


def _request(args: argparse.Namespace) -> Request:
    return Request(
        parse_betas(args.beta),
        args.gamma,
        args.trials,
        args.seed,
        args.largest_component,
        ids=args.seeds,
        sample=args.sample,
        top=args.top_seeds,
        together=args.together,
    )
