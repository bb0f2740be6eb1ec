"""A ranking in a few figures, whose number does not grow with the graph."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mcent_spark.engine.base import Engine
from mcent_spark.engine.flow import Scan
from mcent_spark.engine.messages import Message, summary
from mcent_spark.engine.rows import Batches, Rows
from mcent_spark.graph.shard import Shard
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.listing import highest_rows, plain_value

DRAWN_VERTICES = 15
DRAWN_NEIGHBOURS = 12
# One for each exponent of a double, and one for 0.
_BINS = 2200


def top_rows(engine: Engine, rows: Rows, score: str, count: int) -> list[dict[str, Any]]:
    """The highest rows, with their rank first. Ties are listed by id."""
    listed: list[dict[str, Any]] = []
    for place, row in enumerate(highest_rows(engine, rows, [score], count)[0].to_pylist(), 1):
        ties = bool(listed) and listed[-1][score] == row[score]
        values = {name: plain_value(value) for name, value in row.items()}
        listed.append({"rank": listed[-1]["rank"] if ties else place} | values)
    return listed


def distributions(engine: Engine, rows: Rows, names: Sequence[str]) -> dict[str, list[list[float]]]:
    """For each column, [least value of the bin, vertices] in bins that double. 0 has its own."""

    def count(_: int, batches: Batches) -> Iterator[Message]:
        counts = np.zeros((len(names), _BINS), np.int64)
        for batch in batches:
            for place, column in enumerate(batch.columns):
                values = column.to_numpy(zero_copy_only=False).astype(float)
                bins = np.where(values > 0, np.frexp(values)[1] + _BINS // 2, 0)
                counts[place] += np.bincount(bins, minlength=_BINS)
        places, bins = np.nonzero(counts)
        yield summary(place=places, bin=bins, count=counts[places, bins])

    found = engine.save("bins", Scan(rows.select(*names), count)).summary
    counts = np.zeros((len(names), _BINS), np.int64)
    np.add.at(counts, (found["place"], found["bin"]), found["count"])
    return {
        name: [
            [2.0 ** (n - _BINS // 2 - 1) if n else 0.0, int(row[n])]
            for n in np.flatnonzero(row).tolist()
        ]
        for name, row in zip(names, counts, strict=True)
    }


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
            others = heads[~is_top][:DRAWN_NEIGHBOURS]
            drawn = np.concatenate([heads[is_top], others])
            yield summary(tail=np.full(len(drawn), shard.start + row), head=drawn)

    found = graph.engine.save("neighbourhood", graph.each_shard(sample, chosen.tolist())).summary
    places = {vertex: place for place, vertex in enumerate(chosen.tolist())}
    pairs, others = [], Counter[int]()
    for tail, head in sorted(zip(found["tail"].tolist(), found["head"].tolist(), strict=True)):
        others[tail] += head not in places  # each shard of a hub has sent its own lowest
        if head in places or others[tail] <= DRAWN_NEIGHBOURS:
            pairs.append((tail, head))
    edges = {tuple(sorted(places.setdefault(end, len(places)) for end in pair)) for pair in pairs}
    return [list(edge) for edge in sorted(edges)]
