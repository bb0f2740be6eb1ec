"""Ranks without a single-partition window: cut the scores into ranges, and rank inside each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING

from mcent_spark.engine.base import Engine

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_SAMPLES_PER_RANGE = 100
_MOST_RANGES = 2048
# Spark sorts and spills rows itself, so ranges need not shrink with very small blocks.
_FEWEST_RANGE_ROWS = 1 << 16


def with_ranks(
    engine: Engine, build: Callable[[], DataFrame], score: str, rows: int
) -> Callable[[], DataFrame]:
    """Add `rank`: 1 + the number of rows with a higher `score`. The frame needs a `vertex`."""
    sizing = engine.sizing
    range_rows = min(sizing.task_arcs, max(sizing.block_edges, _FEWEST_RANGE_ROWS))
    ranges = min(_MOST_RANGES, max(2, sizing.cores, -(-rows // range_rows)))

    def measure_ranges() -> tuple[list[float], list[int]]:
        frame = build()
        share = min(1.0, _SAMPLES_PER_RANGE * ranges / rows)
        drawn = sorted(
            row[0] for row in frame.select(score).sample(fraction=share, seed=1).collect()
        )
        cuts = sorted(set(drawn[len(drawn) // ranges :: max(1, len(drawn) // ranges)] or [0.0]))
        numbered = frame.selectExpr(f"{_range_number(score, cuts)} AS number")
        counts = {row[0]: row[1] for row in numbered.groupBy("number").count().collect()}
        return cuts, [counts.get(number, 0) for number in range(2 * len(cuts) + 1)]

    cuts, counts = engine.remember("rank-ranges", measure_ranges)
    above = ", ".join(f"{rows - up_to}L" for up_to in accumulate(counts))

    def ranked() -> DataFrame:
        from pyspark.sql.functions import expr

        frame = build()
        numbered = frame.withColumn("_range", expr(_range_number(score, cuts)))
        # A value that many rows share is drawn as a cut. Its rows all tie, so they can spread out.
        spread = numbered.withColumn("_share", expr(f"if(_range % 2 = 1, vertex % {ranges}, 0)"))
        within = f"rank() OVER (PARTITION BY _range, _share ORDER BY {score} DESC)"
        parts = spread.repartition(ranges, "_range", "_share")
        return parts.select(*frame.columns, expr(f"array({above})[_range] + {within} AS rank"))

    return ranked


def _range_number(score: str, cuts: Sequence[float], first: int = 0) -> str:
    """A binary search in SQL. Cut i is number 2i + 1, and the scores just below it are 2i."""
    if not cuts:
        return str(2 * first)
    middle = len(cuts) // 2
    cut = f"{float(cuts[middle])!r}D"
    below = _range_number(score, cuts[:middle], first)
    above = _range_number(score, cuts[middle + 1 :], first + middle + 1)
    at = 2 * (first + middle) + 1
    return f"if({score} < {cut}, {below}, if({score} > {cut}, {above}, {at}))"
