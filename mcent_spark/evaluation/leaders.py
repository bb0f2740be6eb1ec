"""The top of each measure's ranking, with ties in order of id."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mcent_spark.evaluation.findings import TopVertex
from mcent_spark.measures.listing import highest_rows, plain_value
from mcent_spark.measures.scoreboard import Scoreboard


class Leaders(NamedTuple):
    vertices: np.ndarray
    listed: list[TopVertex]


def find_leaders(board: Scoreboard, depth: int, listed: int) -> dict[str, Leaders]:
    """The numbers of each measure's top `depth` vertices, and the details of the first `listed`."""
    tops = highest_rows(board.graph.engine, board.keyed_rows(), board.keys, max(depth, listed))
    return {
        name: Leaders(
            np.array(top["vertex"]), [_details(row, key) for row in top[:listed].to_pylist()]
        )
        for name, key, top in zip(board.names, board.keys, tops, strict=True)
    }


def _details(row: dict[str, Any], key: str) -> TopVertex:
    label = plain_value(row.get("label"))
    return {"id": plain_value(row["id"]), "label": label, "score": float(row[key])}
