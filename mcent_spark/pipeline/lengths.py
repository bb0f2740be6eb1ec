"""The graph once more, with the lengths that `distance` names. It is checked before any work."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from mcent_spark.algorithms.weighted_copy import one_block
from mcent_spark.engine.messages import Message, summary
from mcent_spark.errors import InputError
from mcent_spark.graph.build import simple_graph
from mcent_spark.graph.records import EdgeRecords
from mcent_spark.graph.shard import Shard
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.graph.whole import fits_one_task
from mcent_spark.wording import Advice, Named


def with_lengths(graph: SimpleGraph, records: EdgeRecords) -> SimpleGraph:
    """The `weight` of these records is each edge's length."""
    if not fits_one_task(graph):
        raise InputError(
            ("Paths can follow ", Named("distance"), " only in a graph that one task holds, "),
            (f"and this one of {graph.edges:,} edges takes several. Give "),
            (Advice(block_edges=one_block(graph)), " if the memory allows, or leave out "),
            (Named("distance"), " to count steps."),
        )
    lengths = simple_graph(graph.engine, replace(records, shortest=True), graph.direction)
    if (lengths.vertices, lengths.edges) != (graph.vertices, graph.edges):
        raise InputError(
            ("With ", Named("distance"), ", other columns were taken for the ends of the edges. "),
            ("Name them with ", Named("src"), " and ", Named("dst"), "."),
        )
    if zeros := graph.engine.save("zero-lengths", lengths.each_shard(_zeros)).total("zeros"):
        raise InputError(
            ("Every ", Named("distance"), " must be above 0, but on "),
            f"{zeros if lengths.direction else zeros // 2:,} of the edges it is 0, or vanishes "
            "beside the longest. Merge the ends of those edges, or make them longer.",
        )
    return replace(graph, lengths=lengths)


def _zeros(shard: Shard) -> Iterator[Message]:
    yield summary(zeros=(shard.weights == 0).sum())
