"""The top of each measure's ranking, with ties in order of id."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mcent_spark.engine.base import Engine
from mcent_spark.evaluation.findings import TopVertex
from mcent_spark.measures.listing import LONGEST_TEXT, highest, plain_value
from mcent_spark.measures.panel import Scoreboard

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


class Leaders(NamedTuple):
    vertices: np.ndarray
    listed: list[TopVertex]


def best_rows(frame: DataFrame, keys: Sequence[str], depth: int, *kept: str) -> list[list[Any]]:
    """For each score column, its `depth` best rows of `id`, `score` and the kept expressions."""
    columns = (
        frame.selectExpr(f"{place} AS place", "id", f"cast({key} AS double) AS score", *kept)
        for place, key in enumerate(keys)
    )
    tops = (highest(column, "score", depth) for column in columns)
    lists: list[list[Any]] = [[] for _ in keys]
    rows = functools.reduce(lambda a, b: a.union(b), tops).collect()
    for row in sorted(rows, key=lambda row: (-row.score, row.id)):
        lists[row.place].append(row)
    return lists


def find_leaders(engine: Engine, board: Scoreboard, depth: int, listed: int) -> dict[str, Leaders]:
    """The numbers of each measure's top `depth` vertices, and the details of the first `listed`."""

    def collect() -> list[tuple[list[int], list[TopVertex]]]:
        frame = board.table.frame
        label = "label" if "label" in frame.columns else "cast(null AS string)"
        kept = ("vertex", f"substring({label}, 1, {LONGEST_TEXT + 1}) AS label")
        return [
            ([row.vertex for row in rows], [_details(row) for row in rows[:listed]])
            for rows in best_rows(frame, board.keys, max(depth, listed), *kept)
        ]

    found = zip(board.names, engine.remember("leaders", collect), strict=True)
    return {name: Leaders(np.array(best, np.int64), details) for name, (best, details) in found}


def _details(row: Any) -> TopVertex:
    return {"id": plain_value(row.id), "label": plain_value(row.label), "score": row.score}
