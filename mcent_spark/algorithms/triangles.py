"""How many triangles lie on each edge.

Each edge points to its end of higher degree, which leaves no vertex more than sqrt(2m) edges: a
hub has nearly none. Each vertex sends its list to the owners of the vertices in it, who compare
it with those vertices' lists, one message at a time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Arrays, Inbox, Message
from mcent_spark.graph.layout import Layout
from mcent_spark.graph.shard import Shard
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.kernels.arrays import (
    groups,
    offsets_of,
    run_positions,
    run_starts,
    run_sums,
    sorted_distinct,
)
from mcent_spark.kernels.triangles import close_wedges


class Edges(NamedTuple):
    """Some edges, each once. `ends` and `degrees` have a row for either end."""

    ends: np.ndarray
    degrees: np.ndarray
    triangles: np.ndarray


def with_triangles(graph: SimpleGraph, visit: Callable[[Edges], Iterable[Message]]) -> Flow:
    """Show every edge to one call of `visit`."""
    layout, tasks = graph.layout, graph.tasks
    pointed = graph.with_neighbours(graph.degrees, _point_upwards)
    offered = pointed.group_apply(partial(_offer_lists, layout), tasks)
    counted = offered.group_apply(partial(_count, layout), tasks, streamed="lists")
    return counted.group_apply(partial(_collect, layout, visit), tasks, streamed="found")


def _point_upwards(shard: Shard, near: Arrays, far: Arrays, _: Inbox) -> Iterator[Message]:
    heads, head_degrees = shard.heads(), far["degree"][shard.arcs]
    rise = head_degrees - np.repeat(near["degree"], np.diff(shard.offsets))
    kept = (rise > 0) | ((rise == 0) & (heads > shard.tails()))
    edges = {"heads": heads[kept], "head_degrees": head_degrees[kept]}
    rows = {"counts": run_sums(kept, shard.offsets), "degrees": near["degree"]}
    yield Message("own", shard.owner, edges | rows)


def _offer_lists(layout: Layout, owner: int, inbox: Inbox) -> Iterator[Message]:
    own, size = inbox.all("own"), layout.size(owner)
    own["counts"] = own["counts"].reshape(-1, size).sum(axis=0)  # over the pieces of a hub
    own["degrees"] = own["degrees"][:size]
    yield Message("own", owner, own)
    offsets, tails = offsets_of(own["counts"]), np.repeat(np.arange(size), own["counts"])
    wedged = np.flatnonzero(own["counts"][tails] > 1)
    for key, chosen in groups(layout.owners(own["heads"][wedged]), len(layout)):
        rows = tails[wedged[chosen]]
        rows = rows[run_starts(rows)]
        lists = {"counts": own["counts"][rows], "heads": own["heads"][run_positions(offsets, rows)]}
        yield Message("lists", key, lists | {"owner": np.array([owner]), "rows": rows})


def _count(layout: Layout, owner: int, inbox: Inbox) -> Iterator[Message]:
    own = inbox.all("own")
    offsets = offsets_of(own["counts"])
    distinct, heads = sorted_distinct(own["heads"], layout.vertices)
    heads, own["triangles"] = heads.astype(np.uint32), np.zeros(len(heads), np.int64)
    for lists in inbox.each("lists"):
        rows = lists["heads"] - layout.starts[owner]
        rows[rows >= layout.size(owner)] = -1
        listed = (offsets_of(lists["counts"]), rows, _places(lists["heads"], distinct))
        found = close_wedges(*listed, offsets, heads, len(distinct), own["triangles"])
        yield Message("found", int(lists["owner"][0]), {"rows": lists["rows"], "triangles": found})
    yield Message("own", owner, own)


def _places(wanted: np.ndarray, ascending: np.ndarray) -> np.ndarray:
    """Where each wanted value stands, or -1."""
    if not len(ascending):
        return np.full(len(wanted), -1)
    places = np.searchsorted(ascending, wanted)
    return np.where(ascending.take(places, mode="clip") == wanted, places, -1)


def _collect(
    layout: Layout, visit: Callable[[Edges], Iterable[Message]], owner: int, inbox: Inbox
) -> Iterable[Message]:
    own = inbox.all("own")
    offsets, rows = (
        offsets_of(own["counts"]),
        np.repeat(np.arange(layout.size(owner)), own["counts"]),
    )
    for found in inbox.each("found"):
        own["triangles"][run_positions(offsets, found["rows"])] += found["triangles"]
    ends = np.stack([layout.starts[owner] + rows, own["heads"]])
    degrees = np.stack([own["degrees"][rows], own["head_degrees"]])
    return visit(Edges(ends, degrees, own["triangles"]))
