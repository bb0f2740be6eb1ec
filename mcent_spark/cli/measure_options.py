"""The flags that set the measures, shared by the jobs that compute them."""

from __future__ import annotations

import argparse
from collections.abc import Collection
from dataclasses import fields

from mcent_spark.measures.catalog import unread_options
from mcent_spark.measures.options import MeasureOptions


def add_measure_options(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--mu", type=float, metavar="X", help="a weight from 0 to 1 (default: from the entropies)")
    add("--as-published", action="store_true", help="use the conventions of the paper's tables")
    add("--mdd-lambda", type=float, metavar="X", help="for mdd (default: 0.7)")
    add("--ink-power", type=float, metavar="X", help="for ink (default: 1)")
    add("--gravity-radius", type=int, metavar="N", help="default: 3")
    add("--ci-radius", type=int, metavar="N", help="of collective_influence (default: 3)")
    add(
        "--tolerance",
        type=float,
        metavar="X",
        help="the relative error to accept in those two, or 0 (default: exact where affordable)",
    )
    add("--context-length", type=int, metavar="N", help="the longest walk in context (default: 6)")
    add(
        "--context-decay",
        type=float,
        metavar="X",
        help="what each further step counts in context (default: near the epidemic threshold)",
    )


def measure_options(args: argparse.Namespace) -> MeasureOptions:
    """It also takes `--position` and `--seed`, in a job that has them."""
    given = {field.name: getattr(args, field.name, None) for field in fields(MeasureOptions)}
    return MeasureOptions(**{name: value for name, value in given.items() if value is not None})


def unread_flags(options: MeasureOptions, names: Collection[str | None]) -> dict[str, str]:
    """Flags that none of these measures reads, each with the measures that do."""
    return {flag_of(option): readers for option, readers in unread_options(options, names).items()}


def flag_of(option: str) -> str:
    return f"--{option.replace('_', '-')}"
