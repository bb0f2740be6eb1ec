"""A weighted graph's edges alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from mcent_spark.engine.messages import Inbox, Message
from mcent_spark.graph.shard import ADJACENCY, VALUES
from mcent_spark.graph.simple import SimpleGraph


def without_weights(graph: SimpleGraph) -> SimpleGraph:
    """The vertices keep their numbers, so values of either graph suit the other."""
    if not graph.weighted:
        return graph
    saved, changed = graph.saved, (ADJACENCY, VALUES)

    def strip(key: int, inbox: Inbox) -> Iterator[Message]:
        for kind, dropped in zip(changed, ("weights", "strength"), strict=True):
            for arrays in inbox.each(kind):
                yield Message(kind, key, {n: a for n, a in arrays.items() if n != dropped})

    stripped = (saved[ADJACENCY] + saved[VALUES]).group_apply(strip, graph.tasks)
    flow = sum((saved[kind] for kind in saved.kinds if kind not in changed), stripped)
    copy = graph.engine.save("unweighted", flow, saved.kinds)
    return replace(graph, saved=replace(copy, summaries=saved.summaries), decimals=None)
