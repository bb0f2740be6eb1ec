"""Edge records as they come from the user, before the graph is made simple."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


@dataclass(frozen=True)
class EdgeRecords:
    """
    Attributes:
        edges: `src` and `dst`, and `weight` where weights were asked for.
        vertices: `id`, and `label` and `position` where there are any. It need not list the
            vertices that have edges.
        ids_from_text: the ids are strings only because the format has no types. If every one is
            a 64-bit integer in its plain spelling, they become integers.
        undirected: the format says that each record stands for both directions.
    """

    edges: DataFrame
    vertices: DataFrame | None = None
    ids_from_text: bool = False
    undirected: bool = False
