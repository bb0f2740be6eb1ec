"""Columns that are still packed by shard, and their way into a DataFrame."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Arrays
from mcent_spark.graph.simple import SimpleGraph

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


@dataclass(frozen=True)
class Columns:
    """
    Attributes:
        values: what to join, beside the graph's degrees, which are always there.
        types: the SQL type of each column that `finish` derives from the summed values.
    """

    values: Flow | None
    types: Mapping[str, str]
    finish: Callable[[Arrays], Arrays]


def packed(graph: SimpleGraph, *columns: Columns) -> tuple[Flow, dict[str, str], Callable]:
    """The arguments of `SimpleGraph.frame` for several measures at once."""
    flows = dict.fromkeys(c.values for c in columns if c.values is not None)
    finishes = [c.finish for c in columns]

    def finish(values: Arrays) -> Arrays:
        return {name: array for derive in finishes for name, array in derive(values).items()}

    types = {name: kind for c in columns for name, kind in c.types.items()}
    return sum(flows, graph.degrees), types, finish


def frame_of(graph: SimpleGraph, *columns: Columns) -> DataFrame:
    """`vertex`, `id` and the given columns."""
    return graph.frame(*packed(graph, *columns))
