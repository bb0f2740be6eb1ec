"""The options that every job has."""

from __future__ import annotations

import argparse
import datetime
import importlib
import math
import os
import re
from collections.abc import Callable, Collection, Sequence
from typing import Any, NoReturn, cast

from mcent_spark.api.choosing import ENGINES
from mcent_spark.cli import inspect
from mcent_spark.cli.config import configured_defaults
from mcent_spark.cli.dates import PLACEHOLDER, parse_date, with_date
from mcent_spark.cli.input_options import add_input_options
from mcent_spark.cli.job import Job, Record
from mcent_spark.engine.sizing import LARGEST_BLOCK_EDGES
from mcent_spark.errors import InputError
from mcent_spark.version import VERSION

JOBS = ("rank", "spread", "compare", "seed", "dismantle")
MOST_TOP = 10_000

_DATED = ("input", "vertices", "output", "previous")
# These change how a run goes, but not what it produces.
_OPERATIONAL = (
    "config",
    "output",
    "overwrite",
    "recompute",
    "scratch",
    "log_format",
    "verbose",
    "engine",
    "defaults",
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def load_job(name: str) -> Job:
    return cast(Job, importlib.import_module(f"mcent_spark.cli.{name}"))


def number_between(kind: type, least: float, most: float) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            noun = "whole number" if kind is int else "number"
            raise argparse.ArgumentTypeError(f"{text!r} is not a {noun} from {least} to {most:,}")
        return value

    return parse


def parse_arguments(arguments: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="mcent",
        description="Find the most influential vertices of a graph, and check the ranking.",
        epilog="To try it: mcent rank example:lesmis --output lesmis",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"mcent-spark {VERSION}")
    chooser = parser.add_subparsers(dest="job", metavar="JOB", required=True)
    for name in JOBS:
        job = load_job(name)
        summary = (job.__doc__ or "").splitlines()[0]
        own = chooser.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        _add_result_options(own)
        job.add_options(own)
        add_input_options(own)
        _add_running_options(own, getattr(job, "ENGINES", ENGINES))
    inspect.register(chooser)
    args, unknown = parser.parse_known_args(arguments)
    own = chooser.choices[args.job]
    if unknown:
        own.error(f"unrecognized arguments: {' '.join(unknown)}")
    if args.job == "inspect":
        return args
    defaults = vars(own.parse_args([]))
    if args.config:
        own.set_defaults(**configured_defaults(args.config, own, args.job, JOBS))
        args = parser.parse_args(arguments)
    if not args.input or not args.output:
        raise InputError(
            f"{args.job} needs an input and --output DIR. To try the bundled example: "
            f"mcent {args.job} example:lesmis --output lesmis"
        )
    _fill_in_date(args)
    args.defaults = defaults
    return args


def defining_options(args: argparse.Namespace, known: Collection[str] | None = None) -> Record:
    """The options on which the result depends, as JSON values.

    With `known`, as the release that had just those would have listed them.
    """
    chosen = {name: value for name, value in vars(args).items() if name not in _OPERATIONAL}
    if known is not None:
        chosen = {n: v for n, v in chosen.items() if n in known or v != args.defaults.get(n)}
    return chosen | {"run_date": args.run_date and args.run_date.isoformat()}


def _add_result_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", nargs="?", metavar="INPUT", help="a file, folder, glob or table of edges")
    add("--output", metavar="DIR", help="the folder for scores, run.json and report.html")
    add("--overwrite", action="store_true", help="replace an earlier, different result there")
    add(
        "--top",
        type=number_between(int, 1, MOST_TOP),
        default=15,
        metavar="N",
        help="how many vertices to list (default: 15)",
    )
    add(
        "--export",
        nargs="+",
        action="extend",
        choices=("csv", "graphml"),
        default=[],
        help="also write scores.csv for a spreadsheet, or graph.graphml for Gephi",
    )


def _add_running_options(parser: argparse.ArgumentParser, engines: Sequence[str]) -> None:
    add = parser.add_argument_group("engines, clusters and schedules").add_argument
    add(
        "--engine",
        choices=engines,
        default="auto",
        help="auto (the default) is local for a file that fits this machine, and else spark",
    )
    add(
        "--block-edges",
        type=number_between(int, 1, LARGEST_BLOCK_EDGES),
        metavar="N",
        help="the most edges that one task holds (default: from the executors' memory)",
    )
    add(
        "--scratch",
        default=os.environ.get("MCENT_SCRATCH"),
        metavar="DIR",
        help="a shared folder for temporary data (default: MCENT_SCRATCH, or inside the output)",
    )
    add("--config", metavar="FILE", help="a TOML file of options; flags win over it")
    add(
        "--run-date",
        type=parse_date,
        metavar="DATE",
        help="fills {date} in paths, and names the table's partition (default: today in UTC)",
    )
    add("--table", metavar="NAME", help="also write the scores to this catalog table")
    add("--table-format", type=_format_name, metavar="NAME", help="of a new table, such as delta")
    add("--previous", metavar="DIR", help="an earlier result to report drift against")
    add(
        "--max-shrink",
        type=number_between(float, 0, 1),
        metavar="SHARE",
        help="fail if the graph has lost more than this share of its vertices or edges",
    )
    add("--recompute", action="store_true", help="do not reuse a finished or interrupted run")
    add("--log-format", choices=("text", "json"), default="text", help="of progress and errors")
    add("--verbose", action="store_true", help="show Spark's warnings, and tracebacks")


def _format_name(text: str) -> str:
    if not re.fullmatch(r"[\w.]+", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a format name such as delta or parquet")
    return text


def _fill_in_date(args: argparse.Namespace) -> None:
    dated = [name for name in _DATED if PLACEHOLDER.search(getattr(args, name) or "")]
    if args.run_date is None and (dated or args.table):
        args.run_date = datetime.datetime.now(datetime.UTC).date()
    for name in dated:
        setattr(args, name, with_date(getattr(args, name), args.run_date))
