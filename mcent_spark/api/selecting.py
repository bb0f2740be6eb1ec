"""What the answers to "whom to remove" and "whom to seed" have in common."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from mcent_spark.api.result import Result
from mcent_spark.engine.flow import Flow, Union
from mcent_spark.engine.messages import Arrays
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.listing import highest_rows, plain_value

# The rankings that a report draws beside the answer.
BASELINES = ("m_centrality", "degree")


class Selection(Result):
    """Some of the vertices, in `order` from 1. `top` and `to_pandas` give the first ones first."""

    _lowest_first = True

    def __init__(
        self, graph: SimpleGraph, values: Sequence[Flow], types: Mapping[str, str]
    ) -> None:
        types = {"order": "bigint", **types}

        def finish(summed: Arrays) -> Arrays:
            return {name: summed.get(name, 0 * summed["degree"]) for name in types}

        def chosen(batch: pa.RecordBatch) -> pa.RecordBatch:
            return batch.filter(pa.array(batch["order"].to_numpy() > 0))

        every = Union((graph.degrees, *values))
        super().__init__(graph, graph.rows(every, types, finish).map(chosen), "order")

    def _first(self, count: int) -> list[dict[str, Any]]:
        rows = self._rows("scores")
        (first,) = highest_rows(self._engine, rows, ["order"], count, lowest=True)
        return [
            {"order": row["order"]} | {name: plain_value(value) for name, value in row.items()}
            for row in first.to_pylist()
        ]
