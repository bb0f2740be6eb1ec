"""How a ranking differs from an earlier one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from mcent_spark.evaluation.overlap import rank_biased_overlap
from mcent_spark.measures.listing import plain_value

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

# Far down a ranking, a trifle moves a vertex by millions of places. Movers come from near the top.
WATCHED = 1000
PERSISTENCE = 0.9


def rank_drift(before: DataFrame, after: DataFrame, top: int) -> dict[str, Any]:
    """Who entered and left the first `top` of the listing, who moved most, and the overlap."""
    from pyspark.sql.functions import broadcast

    # One odd id turns a text file's integers into strings, so ids are matched as text.
    sides = [
        frame.selectExpr("cast(id AS string) AS key", "id", "rank", _label(frame))
        for frame in (before, after)
    ]
    heads = [side.orderBy("rank", "id").limit(max(top, WATCHED)) for side in sides]
    listings = [[row.key for row in head.collect()] for head in heads]
    watched = broadcast(heads[0].select("key").union(heads[1].select("key")))
    earlier, later = (
        {row.key: row for row in side.join(watched, "key", "left_semi").collect()} for side in sides
    )

    def change(key: str) -> dict[str, Any]:
        row = later.get(key) or earlier[key]
        return {
            "id": plain_value(row.id),
            **({"label": plain_value(row.label)} if "label" in after.columns else {}),
            "rank_before": earlier[key].rank if key in earlier else None,
            "rank": later[key].rank if key in later else None,
        }

    def moved(key: str) -> float:
        """By ratio: from 10th to 2nd is more news than from 900th to 800th."""
        ranks = earlier[key].rank, later[key].rank
        return max(ranks) / min(ranks)

    old_top, new_top = (dict.fromkeys(listing[:top]) for listing in listings)
    movers = sorted(key for key in earlier.keys() & later.keys() if moved(key) > 1)
    return {
        "entered": [change(key) for key in new_top if key not in old_top],
        "left": [change(key) for key in old_top if key not in new_top],
        "movers": [change(key) for key in sorted(movers, key=moved, reverse=True)[:top]],
        "rank_biased_overlap": rank_biased_overlap(listings[0], listings[1], PERSISTENCE),
    }


def _label(frame: DataFrame) -> str:
    return "label" if "label" in frame.columns else "cast(NULL AS string) AS label"
