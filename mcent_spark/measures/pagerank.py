"""Personalized PageRank: x = f A D^-1 x + (1 - f) h, with h the hub score scaled to sum 1.

The walk's eigenvalues are real, so Chebyshev's iteration applies: it takes 49 steps where plain
iteration takes 170. Shares are added as integers, so vertices that the graph cannot tell apart
get the same score to the last bit. A vertex without edges has no hub score, so no mass is lost.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from mcent_spark.algorithms.spectrum.eigen import EIGENVECTOR, Spectrum
from mcent_spark.engine.base import Saved
from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Arrays, Inbox, Message
from mcent_spark.graph.layout import Layout
from mcent_spark.graph.shard import VALUES, Shard, send_values, sum_values
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.graph.whole import each_copy, fits_one_task
from mcent_spark.kernels.arrays import offsets_of, runs
from mcent_spark.kernels.walking import hand_out
from mcent_spark.measures.columns import Columns
from mcent_spark.measures.rounding import without_noise

_RESTART = 0.15
_RESIDUAL = 1e-12
_UNITS = 2.0**58
# The eigenvector's last digits depend on the order of its sums.
_HUB_UNITS, _HUB_BITS = 2.0**40, 32
_STEPS_PER_SAVE = 10


def pagerank_columns(
    graph: SimpleGraph, spectrum: Spectrum, as_published: bool
) -> tuple[Columns, Saved]:
    """The column `ppr`, and the step that it reads. `spectrum` must have its vector."""
    assert spectrum.vector is not None
    follow = _RESTART if as_published else 1 - _RESTART
    start = partial(_start, graph.layout, spectrum.vector_sum)
    states = graph.each_owner(spectrum.vector + graph.degrees, start)
    if fits_one_task(graph):
        solved = each_copy(graph, 1, partial(_within_task, graph.layout, follow), states)
        saved = graph.engine.save("pagerank", solved, [VALUES])
    else:
        saved = _across_shards(graph, follow, states)
    alike = 0.0 if graph.arcs else 1 / graph.vertices

    def finish(values: Arrays) -> Arrays:
        return {"ppr": without_noise(np.maximum(values["walk"], alike))}

    return Columns(saved[VALUES], {"ppr": "double"}, finish), saved


def _start(layout: Layout, total: float, owner: int, values: Arrays) -> Iterator[Message]:
    entries = without_noise(np.rint(values[EIGENVECTOR] * _HUB_UNITS), _HUB_BITS)
    hubs = entries / (_HUB_UNITS * (total or 1))
    state = {"degree": values["degree"], "hubs": hubs, "walk": hubs, "before": hubs}
    return (Message("state", owner + piece, state) for piece in range(layout.pieces[owner]))


def _paces(follow: float) -> list[float]:
    shrinking = follow / (1 + math.sqrt(1 - follow**2))
    paces = [1.0, 2 / (2 - follow**2)]
    while 2 * shrinking ** len(paces) > _RESIDUAL:
        paces.append(4 / (4 - follow**2 * paces[-1]))
    return paces


def _shares(state: Arrays) -> np.ndarray:
    return np.rint(state["walk"] * _UNITS / np.maximum(state["degree"], 1)).astype(np.int64)


def _advance(state: Arrays, received: np.ndarray, follow: float, pace: float) -> None:
    stepped = follow * received / _UNITS + (1 - follow) * state["hubs"]
    before, state["before"] = state["before"], state["walk"]
    state["walk"] = before + pace * (stepped - before)


def _within_task(
    layout: Layout, follow: float, _: int, tails: np.ndarray, heads: np.ndarray, inbox: Inbox
) -> Iterator[Message]:
    state = inbox.all("state")
    offsets = offsets_of(state["degree"])
    for pace in _paces(follow):
        _advance(state, hand_out(offsets, heads, _shares(state), layout.vertices), follow, pace)
    return send_values(layout, np.arange(layout.vertices), walk=state["walk"])


def _across_shards(graph: SimpleGraph, follow: float, states: Flow) -> Saved:
    engine, paces = graph.engine, _paces(follow)
    held: list[Saved] = []
    for done, pace in enumerate([None, *paces]):
        last = done == len(paces)
        step = partial(_step, graph.layout, follow, pace, last)
        states = (states + graph.saved["adjacency"]).group_apply(
            step, graph.tasks, streamed="shares"
        )
        if last or (done + 1) % _STEPS_PER_SAVE == 0:
            saved = engine.save("pagerank", states, ["state", "shares", VALUES])
            engine.free(*held)
            engine.progress.say(f"step {done} of {len(paces)}")
            states, held = saved["state"] + saved["shares"], [saved]
    return saved


def _step(
    layout: Layout, follow: float, pace: float | None, last: bool, number: int, inbox: Inbox
) -> Iterator[Message]:
    """Every piece of a hub keeps its state, which spares a second shuffle."""
    shard, state = Shard.unpack(layout, number, inbox.all("adjacency")), inbox.all("state")
    if pace is not None:
        received = sum_values(inbox.each("shares"), len(shard))
        _advance(state, received.get("share", np.zeros(len(shard))), follow, pace)
    if last:
        if shard.owner == number:
            yield shard.values(walk=state["walk"])
        return
    yield Message("state", number, state)
    given = hand_out(shard.offsets, shard.arcs, _shares(state), len(shard.neighbours))
    for owner, run in runs(layout.owned_runs(shard.neighbours)):
        shares = {"row": shard.neighbours[run] - layout.starts[owner], "share": given[run]}
        for piece in range(owner, owner + layout.pieces[owner]):
            yield Message("shares", piece, shares)
