"""The entropy weight mu."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

# Bits below the leading one that are kept: all of a double's, even if log2 is off by one.
_KEPT_BITS = 54
_LOW_BITS = 27


@dataclass(frozen=True)
class Attribute:
    """A column of values that are not negative.

    Attributes:
        divergence: ln n - H, where H = -sum r ln r. It is 0 for a constant column.
    """

    least: float
    greatest: float
    divergence: float

    def diversity(self, vertices: int, as_published: bool) -> float:
        """1 - E."""
        if not as_published:
            return self.divergence / math.log(vertices) if self.divergence else 0.0
        divergence = self.divergence if self.least > 0 else 0.0
        return (divergence + math.log(2)) / math.log(2 * vertices)


def entropy_weight(position_diversity: float, variation_diversity: float) -> float:
    total = position_diversity + variation_diversity
    return position_diversity / total if total else 0.5


def describe(frame: DataFrame, columns: Sequence[str], vertices: int) -> list[Attribute]:
    """Two aggregations, whose results do not depend on the partitioning to the last bit."""
    totals = _exact_sums(frame, [f"cast({column} AS double)" for column in columns])
    terms = [
        _divergence_term(column, float(total / vertices)) if least < greatest else "0D"
        for column, (total, least, greatest) in zip(columns, totals, strict=True)
    ]
    return [
        Attribute(least, greatest, float(divergence / vertices))
        for (_, least, greatest), (divergence, _, _) in zip(
            totals, _exact_sums(frame, terms), strict=True
        )
    ]


def _divergence_term(column: str, mean: float) -> str:
    """y ln y - y + 1 for y = x / mean. No term is negative, so nothing cancels in their sum."""
    excess = f"(({column} - {mean!r}D) / {mean!r}D)"
    series = f"{excess} * {excess} * (1D / 2 - {excess} * (1D / 6 - {excess} / 12))"
    return (
        f"CASE WHEN {excess} <= -1 THEN 1D WHEN abs({excess}) < 1e-4D THEN {series} "
        f"ELSE (1 + {excess}) * log1p({excess}) - {excess} END"
    )


def _exact_sums(frame: DataFrame, values: list[str]) -> list[tuple[Fraction, float, float]]:
    """The sum, least and greatest of each expression. Mantissas are added up by exponent."""
    from pyspark.sql.functions import expr

    stacked = frame.selectExpr(f"posexplode(array({', '.join(values)})) AS (attribute, x)")
    shift = f"if(x > 0, least({_KEPT_BITS} - floor(log2(x)), 1023), 0)"
    split = stacked.selectExpr(
        "attribute", "x", f"{shift} AS shift", f"cast(x * pow(2D, {shift}) AS bigint) AS mantissa"
    )
    groups = split.groupBy("attribute", "shift").agg(
        expr(f"sum(shiftright(mantissa, {_LOW_BITS})) AS high"),
        expr(f"sum(mantissa % {1 << _LOW_BITS}) AS low"),
        expr("min(x) AS least"),
        expr("max(x) AS greatest"),
    )
    sums = [(Fraction(0), math.inf, -math.inf)] * len(values)
    for row in groups.collect():
        total, least, greatest = sums[row.attribute]
        total += ((row.high << _LOW_BITS) + row.low) / Fraction(2) ** row.shift
        sums[row.attribute] = (total, min(least, row.least), max(greatest, row.greatest))
    return sums
