"""Ranking each group on its own: the table of groups, and the measures that need a run for each."""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.engine.base import Engine
from mcent_spark.engine.flow import Scan
from mcent_spark.engine.local import LocalEngine
from mcent_spark.engine.messages import Inbox, Kind, Message, summary, table_arrays
from mcent_spark.engine.rows import Batches, Rows, regrouped, rows_of
from mcent_spark.engine.sizing import Sizing
from mcent_spark.graph.build import simple_graph
from mcent_spark.graph.groups import GroupedGraph, IdCoding
from mcent_spark.graph.records import EdgeRecords
from mcent_spark.kernels.arrays import as_numpy, groups, offsets_of
from mcent_spark.measures.options import MeasureOptions
from mcent_spark.measures.own_scores import OwnScores, own_columns
from mcent_spark.measures.scoreboard import fill_board
from mcent_spark.measures.scoring import Score, Scoring
from mcent_spark.progress import Progress
from mcent_spark.reading.cells.names import is_column_number

_RECORDS = Kind("group_records")
# A task takes a share of a block, since a graph is both built and measured in it.
_SHARE_OF_A_BLOCK = 4
# What a run costs besides its edges, in edges.
_RUN_EDGES = 20_000
_ERROR = "relative_error"


def group_table(graph: GroupedGraph, **columns: np.ndarray) -> pa.Table:
    """A row for each group: its values, its size, and these columns."""
    sizes, table = graph.union.groups, graph.keys
    assert sizes is not None
    for name, values in {"vertices": sizes.vertices, "edges": sizes.edges, **columns}.items():
        table = table.append_column(name, [values])
    return table


def group_name(key: Mapping[str, Any]) -> str:
    """As in "country FR". A column that has only a number adds nothing to its value."""
    texts = {name: "(none)" if value is None else str(value) for name, value in key.items()}
    return ", ".join(
        text if is_column_number(name) else f"{name} {text}" for name, text in texts.items()
    )


def largest_groups(table: pa.Table, count: int) -> pa.Table:
    """The rows of `group_table` with the most vertices."""
    return table.take(np.argsort(-table["vertices"].to_numpy(), kind="stable")[:count])


def score_each_group(graph: GroupedGraph, name: str, options: MeasureOptions) -> Score:
    """The measure from a run on each group alone.

    Small groups are shared out among the tasks, each of which runs its own one after another. A
    group that is too large for that gets the whole engine.
    """
    engine, counts, sizing = graph.engine, graph.record_counts, graph.engine.sizing
    is_small = counts <= max(1, sizing.block_edges // _SHARE_OF_A_BLOCK)
    run = partial(_run, graph.coding, graph.direction, name, options.given)
    schema = pa.schema({"id": graph.union.id_type, "own_0": pa.float64(), _ERROR: pa.float64()})
    with engine.progress.stage(f"{name} of each group"):
        engine.progress.say(f"{len(counts):,} runs, {int(is_small.sum()):,} of them side by side")
        parts = (
            [engine.table("small", _in_tasks(graph, is_small, run, schema))]
            if is_small.any()
            else []
        )
        for group in np.flatnonzero(~is_small).tolist():
            own = graph.records.edges.map(partial(_of_group, group)).drop("group")
            rows, steps = run(engine, replace(graph.records, edges=own), group, schema)
            parts.append(engine.table("large", rows))
            engine.free(*steps)
        rows = functools.reduce(operator.add, parts)
        (score,) = own_columns(graph.union, OwnScores(rows.drop(_ERROR), [name])).values()
        error = _largest_error(engine, rows)
        engine.free(*parts)
    if error:
        engine.progress.warn(
            f"{name} is estimated in some groups, with an error of up to {error:.1%}"
        )
    values = score.finish
    return Score(
        score.values,
        {name: "double"},
        lambda v: {name: values(v)["own_0"]},
        relative_error=error or None,
    )


def _run(
    coding: IdCoding,
    direction: str | None,
    name: str,
    given: Mapping[str, Any],
    engine: Engine,
    records: EdgeRecords,
    group: int,
    schema: pa.Schema,
) -> tuple[Rows, list[Any]]:
    """The scores of one group under their ids in the union, and the steps that hold its graph."""
    alone = simple_graph(engine, records, direction)
    board = fill_board(Scoring(alone, MeasureOptions(**given)), [name])
    error = board.relative_errors.get(name, 0.0)

    def joined(batch: pa.RecordBatch) -> pa.Table:
        ids = coding.joined(batch["id"], np.full(len(batch), group))
        return pa.table(
            [ids, batch[name].cast(pa.float64()), np.full(len(batch), error)], schema.names
        )

    return board.rows().select("id", name).map(joined, schema), alone.steps()


class _Silence(Progress):
    """Thousands of runs would bury the log."""

    def _log(self, level: int, message: str, fields: dict[str, object]) -> None:
        pass


def _in_tasks(graph: GroupedGraph, is_small: np.ndarray, run: Any, schema: pa.Schema) -> Rows:
    sizing, without_edges = graph.engine.sizing, replace(graph.records, edges=rows_of(pa.table({})))
    room = max(1, sizing.block_edges // _SHARE_OF_A_BLOCK)
    records = np.where(is_small, graph.record_counts, 0)
    work = np.where(is_small, records + _RUN_EDGES, 0)
    # Consecutive groups share a bucket, until it is full or has its share of the work.
    fair = max(_RUN_EDGES, int(work.sum()) // (8 * sizing.cores))
    bucket_of = offsets_of(records)[:-1] // room + offsets_of(work)[:-1] // fair
    buckets = int(bucket_of.max()) + 1

    def route(_: int, batches: Batches) -> Iterator[Message]:
        for table in regrouped(batches, min(room, 1 << 20)):
            table = table.filter(pa.array(is_small[table["group"].to_numpy()]))
            for bucket, chosen in groups(bucket_of[table["group"].to_numpy()], buckets):
                yield Message(_RECORDS, int(bucket), table_arrays(table.take(chosen)))

    def run_each(_: int, inbox: Inbox) -> Iterator[pa.Table]:
        table = inbox.table(_RECORDS).sort_by("group")
        numbers, starts = np.unique(as_numpy(table["group"].combine_chunks()), return_index=True)
        edges, bounds = table.drop_columns(["group"]), itertools.pairwise([*starts, len(table)])
        for group, (start, stop) in zip(numbers.tolist(), bounds, strict=True):
            engine = LocalEngine(Sizing(sizing.block_edges, 1), _Silence())
            own = replace(without_edges, edges=rows_of(edges[start:stop]))
            yield engine.collect(run(engine, own, group, schema)[0])

    tasks = min(buckets, max(8 * sizing.cores, sizing.tasks(buckets, int(work.sum()))))
    return Scan(graph.records.edges, route).group_rows(run_each, tasks, schema)


def _of_group(group: int, batch: pa.RecordBatch) -> pa.RecordBatch:
    return batch.filter(pc.equal(batch["group"], group))


def _largest_error(engine: Engine, rows: Rows) -> float:
    def largest(_: int, batches: Batches) -> Iterator[Message]:
        yield summary(
            error=max((pc.max(batch[_ERROR]).as_py() or 0.0 for batch in batches), default=0.0)
        )

    return float(engine.save("errors", Scan(rows.select(_ERROR), largest)).summary["error"].max())
