"""What `seed`, `protect` and `dismantle` share: some options, and the shape of their answers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from mcent_spark.engine.flow import Flow, Keys, Union
from mcent_spark.engine.messages import Arrays
from mcent_spark.engine.rows import Rows
from mcent_spark.errors import InputError
from mcent_spark.graph.shard import send_values
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.jobs.limits import Limits
from mcent_spark.measures.given_scores import given_scores
from mcent_spark.options import PATH, Domain, Option, Options, number
from mcent_spark.pipeline.id_files import content_digest, id_source, ids_on, ids_option
from mcent_spark.pipeline.job import Answer, Record
from mcent_spark.pipeline.listing import highest_rows, plain_value
from mcent_spark.pipeline.result import Result
from mcent_spark.terminal import format_table
from mcent_spark.wording import Advice, Named

# The rankings that a report draws beside the answer.
BASELINES = ("m_centrality", "degree")
_CURVE_POINTS = 200


def _as_costs(given: Any) -> str | Rows:
    """A column's name, or rows of `id` and `cost` from what Python holds."""
    if isinstance(given, str):
        return given
    columns = getattr(given, "column_names", None) or list(getattr(given, "columns", ()))
    try:
        costs = given_scores(given, ["cost"] if "cost" in columns else None)
    except InputError as error:
        raise InputError("Cannot take costs from ", Named("cost"), ". ", error.args) from None
    if len(costs.names) > 1:
        raise InputError(f"The costs have the columns {costs.names}. Call the right one `cost`.")
    return costs.rows.select("id", cost=costs.keys[0])


LIMITS = (
    ids_option("candidates", "choose only among these vertices"),
    Option("candidates_file", PATH, "the same, from a file", "FILE", only="command"),
    ids_option("exclude", "never choose these vertices"),
    Option(
        "cost",
        Domain("a column", plain=_as_costs),
        "the column of the vertices that holds what each costs",
        "COLUMN",
    ),
    Option(
        "budget",
        number(0, with_ends=False),
        "the most that the chosen vertices may cost together",
        "AMOUNT",
    ),
)


def limits_of(options: Options) -> Limits:
    """The `LIMITS` as they were given, to check them before any work."""
    candidates = options.candidates
    if options.candidates_file is not None:
        if candidates is not None:
            either = Named("candidates"), " or ", Named("candidates_file")
            raise InputError("Give either ", either, ", not both.")
        id_source(options.candidates_file, "candidates_file").digest()  # it must be readable
    return Limits(candidates, options.exclude, options.cost, options.budget)


def limits_on(graph: SimpleGraph, options: Options) -> Limits:
    """The `LIMITS`, with the ids of any files and results that they name."""
    candidates = ids_on(graph, options.candidates, "candidates")
    if options.candidates_file is not None:
        candidates = id_source(options.candidates_file, "candidates_file").ids(graph)
    exclude = ids_on(graph, options.exclude, "exclude")
    return replace(limits_of(options), candidates=candidates, exclude=exclude)


def cost_column(options: Options) -> str | None:
    """The column of the vertices that a job must read as their `position`."""
    return options.cost if isinstance(options.cost, str) else None


def listed_files(options: Options, *further: str) -> list[str]:
    """A job's `further_inputs`: a digest of each file or result that lists vertices for it."""
    lists = {name: options.get(name) for name in ("candidates", "exclude", *further)}
    if options.candidates_file is not None:
        lists["candidates_file"] = [options.candidates_file]
    return [digest for name, ids in lists.items() if (digest := content_digest(ids, name))]


def cost_facts(limits: Limits, costs: np.ndarray) -> Record:
    """The keys of `run.json` for a choice with these costs. There are none without costs."""
    return {} if limits.cost is None else {"total_cost": math.fsum(costs)}


def spending(record: Record) -> str:
    """What the choice costs, as words to go into a sentence."""
    if "total_cost" not in record:
        return ""
    budget = "" if record.get("budget") is None else f" of the budget of {record['budget']:,.10g}"
    return f", for {record['total_cost']:,.10g}{budget},"


def spending_facts(record: Record) -> Record:
    names = {"Cost": "total_cost", "Budget": "budget"}
    return {name: f"{record[key]:,.10g}" for name, key in names.items() if record.get(key)}


def choice_facts(record: Record) -> Record:
    """The graph, and the limits under which vertices were chosen from it."""
    return {
        "Vertices": record["vertices"],
        "Edges": record["edges"],
        "Candidates": record["candidates"] or "all",
        **spending_facts(record),
    }


def curve_points(means: np.ndarray, errors: np.ndarray, first: int) -> list[list[float]]:
    """Evenly spaced points of [vertices chosen, mean, error]. The arrays start at `first`."""
    shown = np.unique(np.linspace(0, len(means) - 1, _CURVE_POINTS).round().astype(int))
    return [[int(at) + first, float(means[at]), float(errors[at])] for at in shown]


class Selection(Result):
    """Some of the vertices, in `order` from 1. `top` and `to_pandas` give the first ones first."""

    _lowest_first = True
    _order_by = "order"


def selection_answer(
    graph: SimpleGraph, values: Sequence[Flow], types: Mapping[str, str], facts: Record
) -> Answer:
    """`values` give the chosen vertices an `order` from 1, and the columns of `types`."""
    types = {"order": "bigint", **types}

    def finish(summed: Arrays) -> Arrays:
        return {name: summed.get(name, 0 * summed["degree"]) for name in types}

    def chosen(batch: pa.RecordBatch) -> pa.RecordBatch:
        return batch.filter(pa.array(batch["order"].to_numpy() > 0))

    def summarise(rows: Rows, options: Options) -> Record:
        (first,) = highest_rows(graph.engine, rows, ["order"], options.top, lowest=True)
        top = [
            {"order": row["order"]} | {name: plain_value(value) for name, value in row.items()}
            for row in first.to_pylist()
        ]
        return {"top": top}

    every = graph.rows(Union((graph.degrees, *values)), types, finish)
    return Answer(every.map(chosen).drop("vertex"), facts, summarise)


def listed_answer(
    graph: SimpleGraph,
    limits: Limits,
    vertices: np.ndarray,
    costs: np.ndarray,
    columns: Arrays,
    facts: Record,
) -> Answer:
    """`selection_answer` for vertex numbers in order, with their costs and `columns` of doubles."""
    if limits.cost is not None:
        columns = columns | {"cost": costs, "total_cost": np.cumsum(costs)}
        facts = facts | {"budget": limits.budget}
    layout, order = graph.layout, np.arange(len(vertices)) + 1
    values = Keys(1).group_apply(
        lambda *_: send_values(layout, vertices, order=order, **columns), 1
    )
    return selection_answer(graph, [values], dict.fromkeys(columns, "double"), facts)


def check_exports(options: Options, job: str) -> None:
    if "graphml" in options.export:
        raise InputError(
            f"GraphML holds a score for every vertex, and {job} lists only some of them. Use ",
            Advice(export="csv"),
            ".",
        )


def printout(
    record: Record, methods: Mapping[str, Record], keys: Sequence[str], *lines: str
) -> str:
    """The first vertices chosen, these `keys` of each method beside the others, and `lines`."""
    rows = [{"": name} | {key: found[key] for key in keys} for name, found in methods.items()]
    parts = format_table(record["top"]), format_table(rows), "\n".join(lines)
    return "\n\n".join(filter(None, parts))
