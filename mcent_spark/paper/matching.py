"""The printed figures, each beside the computed one."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from mcent_spark.errors import InputError
from mcent_spark.measures.scoring import VARIATION
from mcent_spark.paper.computing import MEASURES, Computed

Printed = dict[str, list[dict[str, str]]]

_TABLES = (
    *("network_stats", "mu", "node_values", "top15", "top15_by_mu", "monotonicity"),
    *("kendall_tau", "components_after_removal", "sir_tau"),
)
_STATISTICS = {
    "nodes": "vertices",
    "edges": "edges",
    "mean_degree": "mean_degree",
    "max_degree": "max_degree",
    "max_coreness": "max_coreness",
    "beta_th": "epidemic_threshold",
    "giant_component": "largest_component",
}
_NODE_VALUES = {"m": "m_centrality", "delta": VARIATION, "degree": "degree", "coreness": "coreness"}
# The paper gives these in its text, not in a table.
_QUOTED_DECLINES = {"lesmis": "0.87", "got": "0.90", "email": "0.18"}
_SIR_MARGIN = 0.05


class Figure(NamedTuple):
    table: str
    item: str
    printed: str
    computed: str
    matches: bool


def read_printed(folder: Path, network: str) -> Printed:
    printed = {}
    for table in _TABLES:
        try:
            with (folder / f"{table}.csv").open(newline="", encoding="utf-8-sig") as stream:
                printed[table] = [r for r in csv.DictReader(stream) if r.get("network") == network]
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read a printed table: {error}. Check its folder.") from None
        if not printed[table] and table != "node_values":
            raise InputError(f"{folder / table}.csv has no row for {network}. Check the file.")
    return printed


def truncates_to(value: float, printed: str) -> bool:
    """The paper cuts its figures off, and does not round them."""
    least = Decimal(printed)
    unit = Decimal(1).scaleb(int(least.as_tuple().exponent))
    return least <= Decimal(f"{value:.11g}") < least + unit


def match(printed: Printed, computed: Computed, network: str) -> list[Figure]:
    numbers = [
        Figure(table, item, text, f"{value:.6g}", truncates_to(value, text))
        for table, item, text, value in _numbers(printed, computed, network)
    ]
    return [*numbers, *_lists(printed, computed), *_spreading(printed, computed)]


def _numbers(
    printed: Printed, computed: Computed, network: str
) -> Iterator[tuple[str, str, str, float]]:
    findings: Any = computed.findings
    damage = findings["removal"]["damage"]
    for column, name in _STATISTICS.items():
        yield (
            "network_stats",
            column,
            printed["network_stats"][0][column],
            findings["network"][name],
        )
    yield "mu", "mu", printed["mu"][0]["mu"], findings["measures"][0]["mu"]
    vertices = computed.vertices.set_index(computed.vertices["id"].map(computed.node_id))
    for row in printed["node_values"]:
        for column, name in _NODE_VALUES.items():
            item = f"{column} of {row['printed_name']}"
            yield "node_values", item, row[column], vertices.at[row["node_id"], name]
    for row in printed["monotonicity"]:
        value = findings["monotonicity"][MEASURES[row["measure"]]]
        yield "monotonicity", row["measure"], row["monotonicity"], value
    for row in printed["kendall_tau"]:
        value = findings["kendall_tau"]["m_centrality"][MEASURES[row["measure"]]]
        yield "kendall_tau", row["measure"], row["tau_with_m"], value
    for row in printed["components_after_removal"]:
        value = damage[MEASURES[row["measure"]]]["components"][-1]
        yield "components_after_removal", row["measure"], row["components"], value
    if network in _QUOTED_DECLINES:
        value = damage["m_centrality"]["efficiency_decline"]["values"][-1]
        yield "efficiency_decline", "m", _QUOTED_DECLINES[network], value


def _lists(printed: Printed, computed: Computed) -> Iterator[Figure]:
    for row in printed["top15"]:
        vertex = computed.findings["top"][MEASURES[row["measure"]]][int(row["rank"]) - 1]
        item, found = f"{row['measure']}, place {row['rank']}", computed.node_id(vertex["id"])
        yield Figure("top15", item, row["node_id"], found, found == row["node_id"])
    ids = computed.vertices["id"].map(computed.node_id).tolist()
    coreness, variation = (computed.vertices[name].to_numpy() for name in ("coreness", VARIATION))
    for row in printed["top15_by_mu"]:
        mu = float(row["mu"])
        place = (-(mu * coreness + (1 - mu) * variation)).argsort(kind="stable")[
            int(row["rank"]) - 1
        ]
        # At mu = 1 the paper lists vertices of equal coreness in no particular order.
        ties = mu == 1 and coreness[place] == coreness[ids.index(row["node_id"])]
        item, matches = f"mu {row['mu']}, place {row['rank']}", ids[place] == row["node_id"] or ties
        yield Figure("top15_by_mu", item, row["node_id"], ids[place], bool(matches))


def _spreading(printed: Printed, computed: Computed) -> Iterator[Figure]:
    for row in printed["sir_tau"]:
        tau = computed.sir_tau[row["measure"]][int(row["beta_percent"]) // 20 - 1]
        item, close = f"{row['measure']} at {row['beta_percent']}%", abs(tau - float(row["tau"]))
        yield Figure("sir_tau", item, row["tau"], f"{tau:.3f}", close <= _SIR_MARGIN)


def closest_to_m(computed: Computed) -> dict[str, str]:
    """The baseline with the highest rank-biased overlap, for each p."""
    overlap = computed.findings["overlap"]
    pairs = [pair for pair in overlap["pairs"] if pair["first"] == "m_centrality"]
    return {
        f"p = {p}": max(pairs, key=lambda pair: pair["values"][place])["second"]
        for place, p in enumerate(overlap["persistences"])
    }
