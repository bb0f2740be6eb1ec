"""A ranking in a few figures, whose number does not grow with the graph."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mcent_spark.engine.messages import Message, summary
from mcent_spark.graph.shard import Shard
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.listing import highest, plain_value

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

DRAWN_VERTICES = 15
DRAWN_NEIGHBOURS = 12


def top_rows(frame: DataFrame, score: str, count: int) -> list[dict[str, Any]]:
    """The highest rows, with their rank first. Ties are listed by id."""
    rows = highest(frame, score, count).collect()
    listed: list[dict[str, Any]] = []
    for place, row in enumerate(rows, 1):
        ties = bool(listed) and listed[-1][score] == row[score]
        values = {name: plain_value(value) for name, value in row.asDict().items()}
        listed.append({"rank": listed[-1]["rank"] if ties else place} | values)
    return listed


def distributions(frame: DataFrame, columns: Sequence[str]) -> dict[str, list[list[float]]]:
    """For each column, [least value of the bin, vertices] in bins that double. 0 has its own."""
    values = ", ".join(f"cast({column} AS double)" for column in columns)
    stacked = frame.selectExpr(f"posexplode(array({values})) AS (place, x)")
    # The nudge keeps an exact power of two in its own bin, whichever way log2 rounds.
    binned = stacked.selectExpr("place", "if(x > 0, pow(2, floor(log2(x) + 1e-12D)), 0) AS least")
    found: dict[str, list[list[float]]] = {column: [] for column in columns}
    for place, least, count in sorted(binned.groupBy("place", "least").count().collect()):
        found[columns[place]].append([least, count])
    return found


def neighbourhood(graph: SimpleGraph, top: Sequence[int]) -> list[list[int]]:
    """The edges among the top vertices, and to a few more neighbours of each.

    An end is a place in `top`, or a number past those. The neighbours with the lowest vertex
    numbers are a random sample that agrees between vertices, so shared ones show.
    """
    chosen = np.array(top[:DRAWN_VERTICES], np.int64)

    def sample(shard: Shard) -> Iterator[Message]:
        for row in (
            chosen[(chosen >= shard.start) & (chosen < shard.start + len(shard))] - shard.start
        ):
            heads = shard.neighbours[shard.arcs[shard.offsets[row] : shard.offsets[row + 1]]]
            is_top = np.isin(heads, chosen)
            others = heads[~is_top][: DRAWN_NEIGHBOURS * (shard.number == shard.owner)]
            drawn = np.concatenate([heads[is_top], others])
            yield summary(tail=np.full(len(drawn), shard.start + row), head=drawn)

    found = graph.engine.save("neighbourhood", graph.each_shard(sample, chosen.tolist())).summary
    places = {vertex: place for place, vertex in enumerate(chosen.tolist())}
    pairs = sorted(zip(found["tail"].tolist(), found["head"].tolist(), strict=True))
    edges = {tuple(sorted(places.setdefault(end, len(places)) for end in pair)) for pair in pairs}
    return [list(edge) for edge in sorted(edges)]
