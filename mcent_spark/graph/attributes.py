"""Labels and positions that the input gave to vertices."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mcent_spark.engine.base import Table
from mcent_spark.errors import InputError
from mcent_spark.graph.simple import SimpleGraph

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def merged_attributes(graph: SimpleGraph, listed: Table, columns: list[str]) -> Table | None:
    """One row for each listed id. A vertex may be listed twice, but not with different values."""
    from pyspark.sql.functions import expr

    names = [name for name in ("label", "position") if name in columns]
    if not names:
        return None
    engine = graph.engine

    def merge() -> DataFrame:
        typed = listed.frame.selectExpr(f"cast(id AS {graph.id_type}) AS id", *names)
        values = [expr(f"min({name}) AS {name}") for name in names]
        return typed.groupBy("id").agg(*values, expr(f"{differs} AS conflicting"))

    def first_conflict() -> list[str]:
        return [str(row.id) for row in merged.frame.where("conflicting").limit(1).collect()]

    differs = " OR ".join(f"min({name}) != max({name})" for name in names)
    merged = engine.table("attributes", merge)
    for vertex in engine.remember("conflicts", first_conflict):
        raise InputError(
            f"The vertex {vertex!r} is listed more than once, with a different "
            f"{' or '.join(names)}. Keep one row for each id."
        )
    return Table(merged.path, lambda: merged.frame.drop("conflicting"))


def with_attributes(graph: SimpleGraph, frame: DataFrame, *names: str) -> DataFrame:
    """Add those of the named attributes that the graph has, right after `id`."""
    if graph.attributes is None:
        return frame
    present = [name for name in names if name in graph.attributes.frame.columns]
    if not present:
        return frame
    joined = frame.join(graph.attributes.frame.select("id", *present), "id", "left")
    return joined.select("id", *present, *(f"`{c}`" for c in frame.columns if c != "id"))
