"""The answer of `protect` as a page and as a printout."""

from __future__ import annotations

from mcent_spark.jobs.selection import choice_facts, printout, spending
from mcent_spark.jobs.variant import epidemic_variant
from mcent_spark.measures.catalog import MEASURES
from mcent_spark.pipeline.job import Record
from mcent_spark.publish.report.charts import curves_chart
from mcent_spark.publish.report.markup import (
    Html,
    facts,
    figures,
    section,
    table,
    tag,
    vertex_name,
    with_error,
)
from mcent_spark.terminal import printable

CAUTION = "The choice is a heuristic and the outbreaks are estimates: a better plan may exist."


def answer(record: Record) -> str:
    count, seeds = record["count"], record["seed_vertices"]
    protected = f"these {count:,} vertices" if count > 1 else "this vertex"
    start = "a random vertex"
    if seeds:
        start = f"the {seeds:,} seeds together" if seeds > 1 else "the seed"
    return (
        f"At beta = {record['beta']:.3g}, protecting {protected}{spending(record)} takes the mean "
        f"outbreak from {start} from {_outbreak(record['before'])} to {_outbreak(record)} of the "
        f"{record['vertices']:,} vertices, over {record['trials']:,} fresh trials."
    )


def _variant(record: Record) -> str:
    gamma = "" if record["gamma"] == 1 else f"; gamma {record['gamma']:g}"
    return epidemic_variant(record) + gamma


def _plans(record: Record) -> dict[str, Record]:
    plans = {"This plan": record}
    for name, found in record["baselines"].items():
        plans[f"Top by {MEASURES[name].title}" if name in MEASURES else "At random"] = found
    return plans


def _with_nobody(record: Record) -> dict[str, Record]:
    nobody = record["before"] | {"count": 0, "total_cost": 0.0}
    return {"Nobody": nobody} | _plans(record)


def _outbreak(found: Record) -> str:
    return with_error(found["mean_outbreak"], found["std_error"])


def sections(record: Record) -> list[Html]:
    known = {
        **choice_facts(record),
        "Chosen on": f"{record['choosing_trials']:,} trials",
    }
    lines = (answer(record), f"{_variant(record)}.", CAUTION)
    curves = {name: found["curve"] for name, found in _plans(record).items()}
    before = record["before"]["mean_outbreak"]
    rows = (
        [name, found["count"], _outbreak(found), f"{found['mean_outbreak'] / before:.1%}"]
        for name, found in _with_nobody(record).items()
    )
    beside = section(
        "Before and after",
        "All plans keep the same rules, and are measured on the same trials. An epidemic that "
        "would start at an immune vertex counts as 0, and ± is one standard error.",
        figures(
            curves_chart("Mean outbreak", curves, "protected", "vertices"),
            table(["Plan", "Protected", "Outbreak", "Of before"], rows),
        ),
    )
    first = ([row["order"], vertex_name(row), _outbreak(row)] for row in record["top"])
    most = "most for their cost" if "total_cost" in record else "most"
    listing = section(
        "The first to protect",
        f"The plan is chosen as a whole, and those that save {most} come first. For far fewer "
        "vertices, a run of its own may find a better one.",
        table(["Order", "Vertex", "Outbreak so far"], first, text=[1]),
    )
    return [
        tag("div", (tag("p", n) for n in lines), class_="answer"),
        facts(known),
        beside,
        listing,
    ]


def show(record: Record) -> str:
    priced = ("total_cost",) if "budget" in record else ()
    keys = ("count", *priced, "mean_outbreak", "std_error")
    lines = answer(record), printable(_variant(record)), CAUTION
    return printout(record, _with_nobody(record), keys, *lines)
