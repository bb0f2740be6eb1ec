"""The flags that say how to read the input, shared by every job."""

from __future__ import annotations

import argparse
from dataclasses import fields

from mcent_spark.reading.options import FORMATS, ReadOptions


def add_input_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "input",
        "The form of the input is found from its content; these flags override that. "
        "A COLUMN is a name, or a number counted from 1.",
    )
    add = group.add_argument
    add("--src", metavar="COLUMN", help="where each edge starts")
    add("--dst", metavar="COLUMN", help="where each edge ends")
    add("--weight", metavar="COLUMN", help="the edges' weights (default: weights are ignored)")
    add(
        "--bipartite",
        action=argparse.BooleanOptionalAction,
        help="whether the two ends are different kinds of vertices, such as user 7 and film 7",
    )
    add(
        "--missing",
        action="append",
        metavar="TEXT",
        help="leave out the rows where an end is this, such as NA, or is empty; may be repeated",
    )
    add("--split", metavar="CHARACTER", help="what separates several ids in one end")
    add("--vertices", metavar="INPUT", help="a file or table of vertices, with or without edges")
    add("--vertex-id", metavar="COLUMN", help="the ids in --vertices")
    add("--format", type=str.lower, choices=FORMATS, metavar="NAME", help=", ".join(FORMATS))
    add("--delimiter", metavar="CHARACTER", help="or comma, semicolon, tab, pipe or space")
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row names the columns",
    )
    add("--encoding", metavar="NAME", help="such as utf-16, cp1251 or shift_jis")
    add("--decimal", choices=("point", "comma"), help="the decimal mark in a number like 1,234")
    add("--sheet", metavar="NAME", help="the workbook's sheet of edges")
    add(
        "--skip-malformed",
        action="store_true",
        help="skip, count and save malformed rows (default: stop)",
    )


def read_options(args: argparse.Namespace, position: str | None = None) -> ReadOptions:
    flags = [field.name for field in fields(ReadOptions) if field.name != "position"]
    return ReadOptions(position=position, **{name: getattr(args, name) for name in flags})
