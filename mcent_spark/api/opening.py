"""What every public function does first: take the caller's graph into an engine."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypedDict

from mcent_spark.cluster.scratch import CallEngine
from mcent_spark.engine.base import Engine
from mcent_spark.errors import InputError
from mcent_spark.graph.build import check_direction, simple_graph
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.mixture import BUILT_IN_POSITIONS
from mcent_spark.progress import Progress
from mcent_spark.reading.objects import records_from


class RunOptions(TypedDict, total=False):
    """
    Attributes:
        block_edges: the most edges that one task holds. It follows from memory by default.
        scratch: a folder that the driver and the executors share.
        progress: False keeps progress off standard error. It is logged either way.
    """

    block_edges: int | None
    scratch: str | os.PathLike[str] | None
    progress: bool


class GraphOptions(RunOptions, total=False):
    """
    Attributes:
        src, dst: the columns of the edges' ends, if their names do not say so.
        vertices: a DataFrame with an `id` column, which adds vertices without edges.
    """

    src: str | None
    dst: str | None
    vertices: Any


@contextmanager
def opened_engine(spark: Any, options: RunOptions) -> Iterator[Engine]:
    """An engine that is released on an error, and otherwise left to the result."""
    progress = Progress(echo=options.get("progress", True))
    engine = CallEngine(spark, options.get("scratch"), options.get("block_edges"), progress)
    try:
        yield engine
    except BaseException:
        engine.release()
        raise


@contextmanager
def brief_engine(spark: Any, options: RunOptions) -> Iterator[Engine]:
    """An engine for an answer that needs no scratch data afterwards."""
    _refuse_unknown(options, RunOptions.__optional_keys__)
    with opened_engine(spark, options) as engine:
        yield engine
    engine.release()


@contextmanager
def opened_graph(
    graph: Any,
    options: GraphOptions,
    *,
    weight: str | None = None,
    direction: str | None = None,
    position: str | None = None,
) -> Iterator[SimpleGraph]:
    _refuse_unknown(options, GraphOptions.__optional_keys__)
    check_direction(direction)
    with naming_positions(position):
        records = records_from(
            graph,
            src=options.get("src"),
            dst=options.get("dst"),
            vertices=options.get("vertices"),
            weight=weight,
            position=position,
        )
    with opened_engine(records.edges.sparkSession, options) as engine:
        yield simple_graph(engine, records, direction)


@contextmanager
def naming_positions(column: str | None) -> Iterator[None]:
    """A position column that cannot be read may be a misspelt built-in position."""
    try:
        yield
    except InputError as error:
        if column is None or repr(column) not in str(error):
            raise
        choices = ", ".join(BUILT_IN_POSITIONS)
        raise InputError(f"{error} Or choose a built-in position: {choices}.") from None


def _refuse_unknown(options: RunOptions, known: frozenset[str]) -> None:
    if unknown := sorted(options.keys() - known):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
