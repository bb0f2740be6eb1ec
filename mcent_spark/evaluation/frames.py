"""Scores that come as a DataFrame, without a graph."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import numpy as np
import pyarrow as pa

from mcent_spark.engine.base import Engine
from mcent_spark.engine.flow import Scan
from mcent_spark.engine.messages import Message, summary
from mcent_spark.errors import InputError
from mcent_spark.evaluation.agreement import SCORES, ScoreBlocks
from mcent_spark.evaluation.leaders import best_rows
from mcent_spark.kernels.arrays import as_numpy
from mcent_spark.measures.own_scores import OwnScores, refuse_unusable, unusable

_NO_ROWS = "The scores have no rows. Check the input or its filter."


def frame_blocks(engine: Engine, own: OwnScores) -> ScoreBlocks:
    """Reads the frame once."""
    block_rows = max(1, engine.sizing.task_arcs // len(own.names))

    def blocks(batches: Iterator[pa.RecordBatch]) -> Iterator[np.ndarray]:
        held: list[np.ndarray] = []
        for batch in batches:
            held.append(np.column_stack([as_numpy(column) for column in batch.columns]))
            if sum(map(len, held)) >= block_rows:
                yield np.concatenate(held)
                held = []
        if held:
            yield np.concatenate(held)

    def pack(partition: int, batches: Iterator[pa.RecordBatch]) -> Iterator[Message]:
        for number, block in enumerate(blocks(batches)):
            yield Message(SCORES, partition + number, {SCORES: block})
            gaps = (~np.isfinite(block)).sum(axis=0)
            yield summary(key=partition + number, rows=len(block), gaps=gaps[None])

    saved = engine.save("scores", Scan(lambda: own.frame, pack), [SCORES])
    if not saved.total("rows"):
        raise InputError(_NO_ROWS)
    for name, gaps in zip(own.names, saved.summary["gaps"].sum(axis=0).tolist(), strict=True):
        refuse_unusable(name, gaps)
    keys = int(saved.summary["key"].max()) + 1
    return ScoreBlocks(engine, saved[SCORES], keys, saved.total("rows"), len(own.names))


def frame_rankings(own: OwnScores, depth: int) -> dict[str, list[Hashable]]:
    """The ids of each column's best rows."""
    checks = (f"count_if({unusable(key)})" for key in own.keys)
    rows, ids, *gaps = own.frame.selectExpr("count(*)", "count(DISTINCT id)", *checks).collect()[0]
    if not rows:
        raise InputError(_NO_ROWS)
    for name, count in zip(own.names, gaps, strict=True):
        refuse_unusable(name, count or rows - ids)
    best = best_rows(own.frame, own.keys, depth)
    return {name: [row.id for row in top] for name, top in zip(own.names, best, strict=True)}
