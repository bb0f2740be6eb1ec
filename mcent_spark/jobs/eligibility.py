"""Which vertices a job may choose, and what each costs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mcent_spark.engine.base import Saved
from mcent_spark.engine.flow import Flow, Keys, Union
from mcent_spark.engine.messages import Arrays, Message, summary
from mcent_spark.engine.rows import Rows
from mcent_spark.errors import InputError
from mcent_spark.graph.joining import join_on_id, one_for_each
from mcent_spark.graph.marking import mark_vertices
from mcent_spark.graph.shard import VALUES, send_values
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.jobs.limits import Limits
from mcent_spark.kernels.arrays import as_numpy
from mcent_spark.kernels.budgeting import fill
from mcent_spark.measures.columns import Columns, column_rows
from mcent_spark.pipeline.listing import highest_rows, plain_value
from mcent_spark.wording import Named

_NOBODY = np.zeros(0, np.int64)


@dataclass(frozen=True)
class Eligibility:
    """
    Attributes:
        values: one message from each owner, with the column `cost`. That is infinite for a vertex
            that may not be chosen or is beyond the budget alone, and 1 if there are no costs.
        count: how many vertices may be chosen, at least one.
        cheapest: the lowest cost among them.
        steps: what to free once `values` is no longer read.
    """

    limits: Limits
    values: Flow
    count: int
    cheapest: float
    steps: tuple[Saved, ...] = ()

    def most_chosen(self, count: int | None, chosen: str = "vertices") -> int:
        """A bound on how many get chosen. Without a budget, `count` itself must be possible."""
        if self.limits.budget is not None:
            affordable = min(self.count, self.limits.spendable / self.cheapest)
            return int(min(affordable, count or self.count))
        if count is not None and count > self.count:
            among = "candidates" if self.steps else "vertices"
            raise InputError(
                f"{count:,} {chosen} cannot be chosen from only {self.count:,} {among}. Give a "
                "smaller ",
                Named("count"),
                ".",
            )
        return count or self.count


def find_eligible(graph: SimpleGraph, limits: Limits, barred: np.ndarray = _NOBODY) -> Eligibility:
    """Check the ids and the costs against the graph. Without limits, this takes no step.

    Args:
        barred: the numbers of further vertices that may not be chosen.
    """
    engine, layout, spendable = graph.engine, graph.layout, limits.spendable

    def price(owner: int, columns: Arrays) -> Iterator[Message]:
        costs = columns.get("position", np.ones(layout.size(owner)))
        allowed = _allowed(columns)
        affordable = allowed & (costs <= spendable)
        yield Message(VALUES, owner, {"cost": np.where(affordable, costs, np.inf)})
        if is_checked:
            yield summary(
                allowed=allowed.sum(),
                affordable=affordable.sum(),
                unpriced=_unpriced(columns).sum(),
                cheapest=costs[allowed].min(initial=np.inf),
            )

    if not (is_checked := limits.restricts or len(barred) > 0):
        return Eligibility(limits, graph.each_owner(graph.degrees, price), graph.vertices, 1.0)
    lists = {"candidates": limits.candidates, "exclude": limits.exclude}
    marks = [mark_vertices(graph, ids, name) for name, ids in lists.items() if ids is not None]
    given: Flow = Union((graph.degrees, *(each[VALUES] for each in marks), *_costs(graph, limits)))
    if len(barred):
        ones = np.ones(len(barred), np.int8)
        given += Keys(1).group_apply(lambda *_: send_values(layout, barred, exclude=ones), 1)
    saved = engine.save("eligible", graph.each_owner(given, price), [VALUES])
    if unpriced := saved.total("unpriced"):
        raise _cost_error(graph, given, unpriced)
    engine.free(*marks)
    if not saved.total("allowed"):
        raise InputError(
            "No vertex is left to choose. List more in ",
            Named("candidates"),
            ", or fewer in ",
            Named("exclude"),
            ".",
        )
    cheapest = float(saved.summary["cheapest"].min())
    if not saved.total("affordable"):
        raise InputError(
            f"The budget of {limits.budget:g} pays for no vertex, since the cheapest costs "
            f"{cheapest:g}. Raise ",
            Named("budget"),
            ".",
        )
    return Eligibility(limits, saved[VALUES], saved.total("affordable"), cheapest, (saved,))


def top_eligible(
    graph: SimpleGraph, eligible: Eligibility, columns: Columns, by: str, count: int
) -> Arrays:
    """The eligible vertices that are highest `by` one of their columns, with ties in order of id.

    Besides the given `columns` they have their `vertex` number, `cost` and number of `arcs`.
    """
    own = Columns(
        eligible.values,
        {"cost": "double", "arcs": "bigint"},
        lambda summed: {"cost": summed["cost"], "arcs": summed["degree"]},
    )
    rows = column_rows(graph, columns, own).select("id", "vertex", *own.types, *columns.types)
    rows = rows.map(lambda batch: batch.filter(pa.array(np.isfinite(batch["cost"].to_numpy()))))
    top = highest_rows(graph.engine, rows, [by], count)[0].drop_columns(["id"])
    return {name: as_numpy(top[name].combine_chunks()) for name in top.column_names}


def top_affordable(graph: SimpleGraph, eligible: Eligibility, score: Columns, count: int) -> Arrays:
    """What a plain ranking chooses: its top vertices, less those that break the budget."""
    (name,) = score.types
    top = top_eligible(graph, eligible, score, name, count)
    kept = fill(np.arange(len(top["cost"])), top["cost"], count, eligible.limits.spendable)
    return {name: column[kept] for name, column in top.items()}


def _allowed(columns: Arrays) -> np.ndarray:
    everyone = np.ones(len(columns["degree"]), np.int8)
    return columns.get("candidates", everyone) > columns.get("exclude", 0)


def _unpriced(columns: Arrays) -> np.ndarray:
    costs = columns.get("position", 1.0)
    return _allowed(columns) & ~(np.isfinite(costs) & (costs > 0))


def _costs(graph: SimpleGraph, limits: Limits) -> list[Flow]:
    """The costs as the column `position`, which is NaN where one is missing or ambiguous."""

    def match(owner: int, ids: pa.Array, places: np.ndarray, table: pa.Table) -> Iterator[Message]:
        given, conflicts = one_for_each(len(ids), places, table["cost"].cast(pa.float64()))
        costs = as_numpy(given)
        costs[conflicts] = np.nan
        yield Message(VALUES, owner, {"position": costs})

    if limits.cost is None:
        return []
    if isinstance(limits.cost, Rows):
        return [join_on_id(graph, limits.cost.select("id", "cost"), match)]
    if graph.positions is None:
        raise InputError(
            f"The costs in {limits.cost!r} need vertices with that column. Give them with ",
            Named("vertices"),
            ".",
        )
    return [graph.positions]


def _cost_error(graph: SimpleGraph, given: Flow, count: int) -> InputError:
    def finish(columns: Arrays) -> Arrays:
        return {"unpriced": _unpriced(columns).astype(np.int64), "cost": columns["position"]}

    rows = graph.rows(given, {"unpriced": "bigint", "cost": "double"}, finish)
    (first,) = highest_rows(graph.engine, rows, ["unpriced"], 1)[0].to_pylist()
    has = "none, or several" if np.isnan(first["cost"]) else f"{first['cost']:g}"
    return InputError(
        "Each vertex that may be chosen needs one finite cost above 0, which is lacking for "
        f"{count:,}: {plain_value(str(first['id']))!r} has {has}. Fill in the costs, with a tiny "
        "one for what is free. Or list those that have one in ",
        (Named("candidates"), ", or the others in ", Named("exclude"), "."),
    )
