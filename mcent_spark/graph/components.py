"""Connected components. On a directed graph they are the weak ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mcent_spark.graph.contraction import Edges, Select, connect
from mcent_spark.graph.shard import VALUES, Shard, send_values
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.graph.subgraph import subgraph
from mcent_spark.runtime.flow import Flow
from mcent_spark.runtime.parcels import Arrays, Parcel, note
from mcent_spark.runtime.workspace import Saved


@dataclass(frozen=True)
class Components:
    """
    Attributes:
        count: how many there are. A vertex without edges is one.
        largest: the number of vertices in the largest.
        largest_label: its `component`. Among equally large ones, the lowest.
    """

    saved: Saved
    count: int
    largest: int
    largest_label: int

    @property
    def values(self) -> Flow:
        """`component`, which is the smallest vertex number in it, and `component_size`."""
        return self.saved[VALUES]


def find_components(graph: SimpleGraph) -> Components:
    layout = graph.layout

    def deliver(
        _: int, vertices: np.ndarray, components: np.ndarray, sizes: np.ndarray
    ) -> Iterator[Parcel]:
        # Sent as differences from a vertex alone, which is what those that get nothing are.
        return send_values(layout, vertices, below=vertices - components, others=sizes - 1)

    def complete(owner: int, values: Arrays) -> Iterator[Parcel]:
        vertices = np.arange(layout.starts[owner], layout.stops[owner])
        components = vertices - values.get("below", 0)
        sizes = np.ones_like(vertices) + values.get("others", 0)
        yield Parcel(VALUES, owner, {"component": components, "component_size": sizes})
        label = components[sizes == sizes.max()].min()
        yield note(count=(components == vertices).sum(), largest=sizes.max(), label=label)

    found, steps = connect(graph, 1, _edges_without(graph, [np.zeros(0, np.int64)]), deliver)
    completed = graph.each_owner(found + graph.degrees, complete)
    saved = graph.workspace.save("components", completed, [VALUES])
    graph.workspace.free(*steps)
    largest = saved.noted["largest"].max()
    label = saved.noted["label"][saved.noted["largest"] == largest].min()
    return Components(saved, saved.total("count"), int(largest), int(label))


def components_without(graph: SimpleGraph, removals: Sequence[np.ndarray]) -> list[tuple[int, int]]:
    """The number of components, and the size of the largest, after each of several removals.

    A removal is an array of distinct vertex numbers. All removals share the same rounds.
    """

    def deliver(
        layer: int, vertices: np.ndarray, components: np.ndarray, sizes: np.ndarray
    ) -> Iterator[Parcel]:
        yield note(removal=layer, joined=(vertices != components).sum(), largest=sizes.max())

    if not len(removals):
        return []
    found, steps = connect(graph, len(removals), _edges_without(graph, removals), deliver)
    saved = graph.workspace.save("components", found)
    graph.workspace.free(*steps)
    counts = np.array([graph.vertices - len(removed) for removed in removals])
    largest = np.minimum(counts, 1)
    if saved.notes:
        np.subtract.at(counts, saved.noted["removal"], saved.noted["joined"])
        np.maximum.at(largest, saved.noted["removal"], saved.noted["largest"])
    return list(zip(counts.tolist(), largest.tolist(), strict=True))


def largest_component(graph: SimpleGraph, components: Components) -> SimpleGraph:
    """The graph itself if it is connected. Otherwise its vertices get new numbers, in order."""
    if components.count == 1:
        return graph
    label = components.largest_label
    return subgraph(graph, components.values, lambda values: values["component"] == label)


def _edges_without(graph: SimpleGraph, removals: Sequence[np.ndarray]) -> Select:
    directed = graph.direction is not None

    def select(shard: Shard) -> Iterator[Edges]:
        tails, heads = shard.tails(), shard.heads()
        once = directed | (tails < heads)
        for removed in removals:
            kept = once & ~np.isin(shard.neighbours, removed)[shard.arcs]
            kept &= np.repeat(~np.isin(shard.vertices, removed), np.diff(shard.offsets))
            yield tails[kept], heads[kept]

    return select
