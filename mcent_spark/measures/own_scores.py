"""Scores that the user brings. Their columns get plain names, so that no query holds theirs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mcent_spark.engine.base import Table
from mcent_spark.errors import InputError
from mcent_spark.graph.simple import SimpleGraph

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

# A lower rank is a better one, so it would be read upside down.
_NOT_SCORES = ("id", "label", "rank")


@dataclass(frozen=True)
class OwnScores:
    """`frame` has a column of doubles for each of `keys`, and `id` where that is needed."""

    frame: DataFrame
    names: list[str]

    @property
    def keys(self) -> list[str]:
        return [f"own_{place}" for place in range(len(self.names))]


def own_scores(frame: DataFrame, columns: Sequence[str] | None, *, with_id: bool) -> OwnScores:
    """The named columns, or else all that hold numbers, but for `id`, `label` and `rank`."""
    from pyspark.sql.types import NumericType

    present = frame.columns
    numeric = [field.name for field in frame.schema if isinstance(field.dataType, NumericType)]
    if columns is None:
        columns = [name for name in numeric if name.lower() not in _NOT_SCORES]
    names = list(dict.fromkeys([columns] if isinstance(columns, str) else columns))
    if not names:
        raise InputError(f"The scores have no numeric column to compare, only {present}. Add one.")
    for name in ["id"] * with_id + names:
        if present.count(name) != 1:
            raise InputError(
                f"The scores need exactly one column {name!r}, but have {present}. "
                "Rename a column, or name another."
            )
    if text := [name for name in names if name not in numeric]:
        raise InputError(f"The score column {text[0]!r} does not hold numbers. Cast it to double.")
    ids = [f"c{present.index('id')} AS id"] if with_id else []
    casts = [f"cast(c{present.index(name)} AS double) AS own_{n}" for n, name in enumerate(names)]
    numbered = frame.toDF(*(f"c{place}" for place in range(len(present))))
    return OwnScores(numbered.selectExpr(*ids, *casts), names)


def listed_score(graph: SimpleGraph, name: str) -> OwnScores:
    """The column that was read along with the graph's vertices."""
    if graph.attributes is None or "position" not in graph.attributes.frame.columns:
        raise InputError(f"The score {name!r} needs vertices with that column. Add --vertices.")
    return OwnScores(graph.attributes.frame.selectExpr("id", "position AS own_0"), [name])


def unusable(key: str) -> str:
    """SQL for a score that is null, NaN or infinite."""
    return f"NOT coalesce(abs({key}) < double('inf'), false)"


def refuse_unusable(name: str, count: int, example: str = "") -> None:
    if count:
        raise InputError(
            f"The score {name!r} must be one finite number for every vertex, but is missing, "
            f"ambiguous or not finite for {count:,}{example}. Give each id one row, and fill in "
            "the gaps, for example with 0."
        )


def numbered_scores(graph: SimpleGraph, own: OwnScores) -> Table:
    """`vertex`, `id` and the scores, checked. Ids that the graph does not have are left out."""
    from pyspark.sql.functions import expr

    def join() -> DataFrame:
        as_id = expr(f"try_cast(id AS {graph.id_type})")
        # A cast alone would take '007' or 7.5 for the vertex 7.
        is_exact = as_id.cast(own.frame.schema["id"].dataType) == own.frame["id"]
        typed = own.frame.where(is_exact).select(as_id.alias("id"), *own.keys)
        agreed = (expr(f"if(min({k}) = max({k}), min({k}), null) AS {k}") for k in own.keys)
        return graph.frame(graph.degrees, {}).join(typed.groupBy("id").agg(*agreed), "id", "left")

    def gaps() -> list[list]:
        found = (
            f"struct(count_if({bad}), cast(min(if({bad}, id, null)) AS string))"
            for bad in map(unusable, own.keys)
        )
        return [list(gap) for gap in table.frame.selectExpr(*found).collect()[0]]

    table = graph.engine.table("own-scores", join)
    for name, (count, vertex) in zip(own.names, graph.engine.remember("gaps", gaps), strict=True):
        refuse_unusable(name, count, f", such as {vertex!r}")
    return table
