"""How every list of top vertices is ordered, and how it spells their ids and labels."""

from __future__ import annotations

from decimal import Decimal
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

LONGEST_TEXT = 500


def highest(frame: DataFrame, score: str, count: int) -> DataFrame:
    """The `count` rows with the highest score, and ties in order of id."""
    return frame.orderBy(frame[score].desc(), "id").limit(count)


def plain_value(value: Any) -> Any:
    """An id or label as JSON can hold it, cut short if it is very long."""
    if isinstance(value, Decimal):
        return int(value)
    if isinstance(value, str) and len(value) > LONGEST_TEXT:
        return value[:LONGEST_TEXT] + "..."
    return value
