"""Compute the paper's tables from its networks, and print them beside the printed figures."""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from mcent_spark.api.opening import brief_engine
from mcent_spark.cli.text import format_table
from mcent_spark.cluster.session import job_session
from mcent_spark.engine.base import Engine
from mcent_spark.errors import InputError, McentError
from mcent_spark.paper.computing import compute
from mcent_spark.paper.matching import closest_to_m, match, read_printed
from mcent_spark.paper.networks import NETWORKS, network_file
from mcent_spark.paper.variants import judge_variants

Found = TypeVar("Found")


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("networks", type=Path, metavar="NETWORKS", help="the folder of the networks' files")
    add("tables", type=Path, nargs="?", metavar="TABLES", help="the folder of the printed tables")
    add("--only", nargs="+", choices=NETWORKS, default=list(NETWORKS), metavar="NAME")
    add("--variants", action="store_true", help="judge the variants by spreading instead")
    args = parser.parse_args(arguments)
    if args.tables is None and not args.variants:
        parser.error("give the folder of the printed tables, or --variants")
    try:
        paths = {name: network_file(args.networks, name) for name in args.only}
        print(_variants(paths) if args.variants else _tables(paths, args.tables))
    except McentError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


def _for_each(
    paths: dict[str, Path], work: Callable[[Engine, str, Path], Found]
) -> dict[str, Found]:
    found = {}
    with job_session() as spark:
        for name, path in paths.items():
            print(f"computing {name}", file=sys.stderr, flush=True)
            with brief_engine(spark, {"progress": False}) as engine:
                found[name] = work(engine, name, path)
    return found


def _tables(paths: dict[str, Path], folder: Path) -> str:
    printed = {name: read_printed(folder, name) for name in paths}
    removed = {
        name: int(p["components_after_removal"][0]["removed"]) for name, p in printed.items()
    }
    computed = _for_each(paths, lambda work, name, path: compute(work, name, path, removed[name]))
    figures = [(name, f) for name in paths for f in match(printed[name], computed[name], name)]
    listing = [
        {"network": name, **figure._asdict(), "matches": "yes" if figure.matches else "NO"}
        for name, figure in figures
    ]
    closest = [{"closest to M by RBO": name, **closest_to_m(computed[name])} for name in paths]
    matching = Counter(figure.table for _, figure in figures if figure.matches)
    totals = [
        {"table": table, "matching": matching[table], "of": count}
        for table, count in Counter(figure.table for _, figure in figures).items()
    ]
    return "\n\n".join(map(format_table, (listing, closest, totals)))


def _variants(paths: dict[str, Path]) -> str:
    rows = [
        {"network": title, **row}
        for judged in _for_each(paths, judge_variants).values()
        for title, row in judged.items()
    ]
    columns = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    return format_table([{name: row.get(name) for name in columns} for row in rows])
