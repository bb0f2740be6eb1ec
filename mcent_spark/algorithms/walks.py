"""How many walks of each length leave each vertex, never stepping straight back.

With A the adjacency matrix and r the number of neighbours that point back, W_0 = 1, W_1 = k,
W_2 = A k - r, and W_l = A W_(l-1) - (r - 1) W_(l-2) - U W_(l-3), where U holds the arcs without
a reverse. On an undirected graph r = k and U = 0.

Counts pass 2^63 around a hub, and the subtraction cancels their leading digits. So they are kept
exactly, as digits that leave room in 64 bits for a sum over up to two billion neighbours.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from mcent_spark.engine.base import Saved
from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Arrays, Inbox, Kind, Message, summary
from mcent_spark.graph.layout import Layout
from mcent_spark.graph.shard import ADJACENCY, VALUES, Shard
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.kernels.arrays import groups, offsets_of
from mcent_spark.kernels.walking import digit_sums

_REVERSED = Kind("reversed")
_ONE_WAY = Kind("one_way")


@dataclass(frozen=True)
class Walks:
    """
    Attributes:
        totals: the number of walks in the whole graph, for each length from 0.
        values: for `walk_counts`, with the graph's degrees.
        bits: of a digit.
    """

    steps: list[Saved]
    totals: list[int]
    values: Flow
    bits: int


def walk_counts(values: Arrays, length: int, bits: int) -> np.ndarray:
    """W_length, rounded to doubles."""
    return reduce(
        lambda high, low: high * 2.0**bits + low, _digits(values, length).T[::-1], np.zeros(1)
    )


def count_walks(graph: SimpleGraph, longest: int) -> Walks:
    steps = [_find_one_way_arcs(graph)] if graph.direction else []
    one_way = steps[0][_ONE_WAY] if steps else None
    bits = 62 - min(31, graph.vertices.bit_length())
    totals, widths = [graph.vertices, graph.arcs], [1, 1]
    for length in range(2, longest + 1):
        # A length needs the three before it, and a directed graph its first step.
        known = _joined([*steps[:-3][: bool(one_way)], *steps[-3:]], graph.degrees)
        prepare = partial(_shorter, length, widths[:], bool(one_way))
        sums = graph.with_neighbours(known, _add_up, prepare=prepare, extra=one_way)
        counted = graph.each_owner(known + sums, partial(_without_returns, length, widths[:], bits))
        steps.append(graph.engine.save("walks", counted, [VALUES]))
        by_place = steps[-1].summary["total"].astype(object).sum(axis=0)
        totals.append(sum(total << bits * place for place, total in enumerate(by_place)))
        widths.append(max(widths[-1], len(np.trim_zeros(by_place, "b"))))
    return Walks(steps, totals, _joined(steps, graph.degrees), bits)


def _joined(steps: list[Saved], degrees: Flow) -> Flow:
    return sum((step[VALUES] for step in steps), degrees)


def _digits(values: Arrays, length: int, width: int | None = None) -> np.ndarray:
    digits = values[f"walks{length}"] if length > 1 else values["degree"][:, None] ** length
    return np.ascontiguousarray(digits[:, :width])


def _shorter(length: int, widths: list[int], directed: bool, values: Arrays) -> Arrays:
    lengths = {"last": length - 1} | ({"third_last": length - 3} if directed and length > 2 else {})
    return {name: _digits(values, at, widths[at]) for name, at in lengths.items()}


def _add_up(shard: Shard, _: Arrays, dst: Arrays, inbox: Inbox) -> Iterator[Message]:
    sums = digit_sums(shard.offsets, shard.arcs, dst["last"])
    if "third_last" in dst:
        one_way = inbox.all(_ONE_WAY)
        missing = digit_sums(one_way["offsets"], one_way["arcs"], dst["third_last"])
        sums[:, : missing.shape[1]] -= missing
    yield shard.values(sums=sums)


def _without_returns(
    length: int, widths: list[int], bits: int, owner: int, values: Arrays
) -> Iterator[Message]:
    before = _digits(values, length - 2, widths[length - 2])
    reverse = values.get("reverse_arcs", values["degree"])
    digits = np.pad(values["sums"], [(0, 0), (0, 1)])
    digits[:, : before.shape[1]] -= (reverse - (length > 2))[:, None] * before
    for place in range(digits.shape[1] - 1):
        digits[:, place + 1] += digits[:, place] >> bits
        digits[:, place] &= (1 << bits) - 1
    yield Message(VALUES, owner, {f"walks{length}": digits})
    yield summary(total=[[digit.sum() for digit in digits.T]])


def _find_one_way_arcs(graph: SimpleGraph) -> Saved:
    """Each shard's arcs without a reverse, and as `reverse_arcs` the number of the others."""
    layout = graph.layout
    matched = (graph.each_shard(partial(_reverse, layout)) + graph.saved[ADJACENCY]).group_apply(
        partial(_match, layout), graph.tasks, streamed=_REVERSED
    )
    return graph.engine.save("one-way-arcs", matched, [VALUES, _ONE_WAY])


def _pairs(layout: Layout, rows: np.ndarray, heads: np.ndarray) -> np.ndarray:
    return rows.astype(np.int64) << layout.vertices.bit_length() | heads


def _reverse(layout: Layout, shard: Shard) -> Iterator[Message]:
    tails, heads = shard.tails(), shard.heads()
    for owner, chosen in groups(layout.owners(heads), len(layout)):
        pairs = {"pairs": _pairs(layout, heads[chosen] - layout.starts[owner], tails[chosen])}
        yield from (Message(_REVERSED, owner + n, pairs) for n in range(layout.pieces[owner]))


def _match(layout: Layout, number: int, inbox: Inbox) -> Iterator[Message]:
    shard = Shard.unpack(layout, number, inbox.all(ADJACENCY))
    pairs = _pairs(layout, shard.tails() - shard.start, shard.heads())
    order, is_one_way = np.argsort(pairs, kind="stable"), np.ones(len(pairs), bool)
    ascending = np.append(pairs[order], np.iinfo(np.int64).max)
    for sent in inbox.each(_REVERSED):
        places = np.searchsorted(ascending, sent["pairs"])
        is_one_way[order[places[ascending[places] == sent["pairs"]]]] = False
    offsets = offsets_of(is_one_way)[shard.offsets]
    yield Message(_ONE_WAY, number, {"offsets": offsets, "arcs": shard.arcs[is_one_way]})
    yield shard.values(reverse_arcs=np.diff(shard.offsets - offsets))
