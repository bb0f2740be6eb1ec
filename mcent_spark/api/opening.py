"""What every public function does first: take the caller's graph into a workspace."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypedDict

from mcent_spark.errors import InputError
from mcent_spark.graph.build import check_direction, simple_graph
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.mixture import BUILT_IN_POSITIONS
from mcent_spark.reading.objects import records_from
from mcent_spark.runtime.progress import Progress
from mcent_spark.runtime.scratch import CallWorkspace
from mcent_spark.runtime.workspace import Workspace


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
def opened_workspace(spark: Any, options: RunOptions) -> Iterator[Workspace]:
    """A workspace that is released on an error, and otherwise left to the result."""
    progress = Progress(echo=options.get("progress", True))
    workspace = CallWorkspace(spark, options.get("scratch"), options.get("block_edges"), progress)
    try:
        yield workspace
    except BaseException:
        workspace.release()
        raise


@contextmanager
def brief_workspace(spark: Any, options: RunOptions) -> Iterator[Workspace]:
    """A workspace for an answer that needs no scratch data afterwards."""
    _refuse_unknown(options, RunOptions.__optional_keys__)
    with opened_workspace(spark, options) as workspace:
        yield workspace
    workspace.release()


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
    with opened_workspace(records.edges.sparkSession, options) as workspace:
        yield simple_graph(workspace, records, direction)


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
