"""The total and the best spreaders at each beta, straight from the packed sums."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.engine.messages import SUMMARY, Arrays, Inbox, Message, concatenate
from mcent_spark.graph import ids as id_arrays
from mcent_spark.graph.shard import VALUES, sum_values
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.spreading.outbreaks import Outbreaks


class Summary(NamedTuple):
    """`best` has (id, mean, error), highest first, and ties in order of id."""

    mean_outbreak: float
    best: list[tuple[int | str, float, float]]


def summarise(
    graph: SimpleGraph, outbreaks: Outbreaks, seeds: np.ndarray | None, count: int
) -> list[Summary]:
    layout, tally, is_text = graph.layout, outbreaks.tally, graph.id_type == "string"
    id_order = pa.large_string() if is_text else pa.decimal128(38, 0)

    def best_of(ids: pa.Array, means: np.ndarray, errors: np.ndarray) -> Arrays:
        least = np.partition(means, -count)[-count] if len(means) > count else 0
        rows = np.flatnonzero(means >= least)
        table = pa.table({"mean": means[rows], "id": ids.take(rows).cast(id_order)})
        order = pc.sort_indices(table, [("mean", "descending"), ("id", "ascending")])
        rows = rows[order.to_numpy()[:count]]
        return {"mean": means[rows], "error": errors[rows]} | id_arrays.to_arrays(ids.take(rows))

    def nominate(owner: int, inbox: Inbox) -> Iterator[Message]:
        sums = sum_values(inbox.each(VALUES), layout.size(owner))
        rows = np.arange(layout.size(owner))
        if seeds is not None:
            rows = rows[np.isin(rows + layout.starts[owner], seeds)]
        ids = id_arrays.from_arrays(inbox.all("ids")).take(rows)
        means, errors = tally.means(sums)[rows], tally.errors(sums)[rows]
        totals = tally.totals(sums)[rows].sum(axis=(0, 1), dtype=float)
        for level in range(tally.betas if len(rows) else 0):
            best = best_of(ids, means[:, level], errors[:, level])
            yield Message("best", level, best | {"total": totals[level : level + 1]})

    def choose(_: int, inbox: Inbox) -> Iterator[Message]:
        held: Arrays = {}
        for nominated in inbox.each("best"):
            both = concatenate([held, nominated])
            held = best_of(id_arrays.from_arrays(both), both["mean"], both["error"])
            held["total"] = both["total"].sum(keepdims=True)
        yield Message(SUMMARY, 0, held)

    nominees = (outbreaks.values + graph.saved["ids"]).group_apply(
        nominate, graph.tasks, streamed=VALUES
    )
    chosen = graph.engine.save("summary", nominees.group_apply(choose, 1, streamed="best"))
    epidemics = tally.trials * (graph.vertices if seeds is None else len(seeds))
    summaries = []
    for found in chosen.summaries:
        ids = [v if is_text else int(v) for v in id_arrays.from_arrays(found).to_pylist()]
        best = zip(ids, found["mean"].tolist(), found["error"].tolist(), strict=True)
        summaries.append(Summary(1 + found["total"].item() / epidemics, list(best)))
    return summaries
