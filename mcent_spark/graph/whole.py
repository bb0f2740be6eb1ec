"""A graph that is small enough for one task to hold all of it."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from mcent_spark.engine.flow import Copies, Flow
from mcent_spark.engine.messages import Inbox, Message, concatenate
from mcent_spark.engine.sizing import VERTEX_ARCS
from mcent_spark.graph.shard import ADJACENCY, Shard
from mcent_spark.graph.simple import SimpleGraph

WholeVisitor = Callable[[int, np.ndarray, np.ndarray, Inbox], Iterable[Message]]


def fits_one_task(graph: SimpleGraph) -> bool:
    return max(graph.edges, VERTEX_ARCS * graph.vertices) <= graph.engine.sizing.block_edges


def each_copy(
    graph: SimpleGraph, copies: int, visit: WholeVisitor, extra: Flow | None = None
) -> Flow:
    """Call `visit(copy, tails, heads, inbox)` in `copies` tasks, with all arcs in order of tail.

    Every task's inbox has all the messages of `extra`.
    """
    layout = graph.layout

    def handle(copy: int, inbox: Inbox) -> Iterable[Message]:
        shards = (Shard.unpack(layout, *numbered) for numbered in enumerate(inbox.each(ADJACENCY)))
        arcs = concatenate(
            {"tails": shard.tails().astype(np.int32), "heads": shard.heads().astype(np.int32)}
            for shard in shards
        )
        return visit(copy, arcs["tails"], arcs["heads"], inbox)

    source = graph.saved[ADJACENCY] if extra is None else graph.saved[ADJACENCY] + extra
    return Copies(source, copies).group_apply(handle, copies, streamed=ADJACENCY)
