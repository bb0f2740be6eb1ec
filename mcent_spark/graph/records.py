"""Edge records as they come from the user, before the graph is made simple."""

from __future__ import annotations

from dataclasses import dataclass

from mcent_spark.engine.rows import Rows


@dataclass(frozen=True)
class EdgeRecords:
    """
    Attributes:
        edges: `src` and `dst`, and a double `weight` where weights were asked for.
        vertices: `id`, and `label` and `position` where there are any. It need not list the
            vertices that have edges, and may list one twice. Where values differ, those in the
            row with the higher `priority` prevail; without that column it is an error.
        ids_from_text: the ids are strings only because the format has no types. If every one is
            a 64-bit integer in its plain spelling, they become integers.
        undirected: the format says that each record stands for both directions.
        weight_name: what the input calls the weights, for messages.
        sides: the names of a bipartite graph's two sides, whose ids start with L and with R.
    """

    edges: Rows
    vertices: Rows | None = None
    ids_from_text: bool = False
    undirected: bool = False
    weight_name: str | None = None
    sides: tuple[str, str] | None = None
