"""Everything that the paper's tables say about one network, under the tables' conventions."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mcent_spark.algorithms.components import largest_component
from mcent_spark.algorithms.kendall import Ranked
from mcent_spark.engine.base import Engine
from mcent_spark.engine.messages import Arrays, Message, summary
from mcent_spark.evaluation.comparison import compare_measures
from mcent_spark.evaluation.findings import Findings
from mcent_spark.evaluation.plan import Plan
from mcent_spark.graph.build import simple_graph
from mcent_spark.graph.shard import VALUES
from mcent_spark.measures.facts import Facts
from mcent_spark.measures.mixture import Recipe
from mcent_spark.measures.panel import VARIATION, Panel
from mcent_spark.paper.networks import numbered_by_appearance, read_network
from mcent_spark.spreading.outbreaks import simulate_outbreaks
from mcent_spark.spreading.process import Process
from mcent_spark.spreading.request import choose_betas

MEASURES = {
    "m": "m_centrality",
    "gravity": "gravity",
    "dil": "dil",
    "clusterrank": "clusterrank",
    "ppr": "ppr",
    "ci": "collective_influence",
}
_RUNS, _GROUPS, _REPEATS = 100, 20, 20


@dataclass(frozen=True)
class Computed:
    """
    Attributes:
        vertices: each vertex's scores and their parts, in the order that breaks ties.
        names: the id in the file, for each `id` here, where the two differ.
        sir_tau: for M and Gravity, at each beta of the sweep.
    """

    findings: Findings
    vertices: pd.DataFrame
    names: list[str] | None
    sir_tau: dict[str, list[float]]

    def node_id(self, vertex: int | str) -> str:
        return self.names[int(vertex)] if self.names else str(vertex)


def compute(engine: Engine, name: str, path: Path, removed: int) -> Computed:
    records, names = read_network(engine, path), None
    if name == "got":
        records, names = numbered_by_appearance(records)
    facts = Facts(simple_graph(engine, records))
    panel = Panel(tuple(MEASURES.values()), Recipe(as_published=True))
    board, findings = compare_measures(facts, panel, Plan(remove=removed, skip=("spreading",)))
    types = {"degree": "bigint", "coreness": "bigint", VARIATION: "double"}
    parts = facts.graph.frame(board.parts[VALUES], types).join(board.scores(), "id", "inner")
    vertices = pd.DataFrame(parts.collect(), columns=parts.columns).sort_values("id")
    label = facts.components.largest_label
    members = facts.graph.frame(facts.components.values, {"component": "bigint"})
    inside = [row.id for row in members.where(f"component = {label}").collect()]
    scores = vertices[vertices["id"].isin(inside)].sort_values("vertex")
    return Computed(findings, vertices, names, _sir_tau(facts, scores))


def _sir_tau(facts: Facts, scores: pd.DataFrame) -> dict[str, list[float]]:
    """The paper ran 100 epidemics from each vertex on its own, and here vertices share trials.

    So each vertex takes one of 20 groups of 100 trials at random, which makes their noise nearly
    independent, and tau is averaged over 20 such draws.
    """
    component = largest_component(facts.graph, facts.components)
    engine = component.engine
    betas = choose_betas(None, facts.spectrum().threshold, engine.progress.warn)
    outbreaks = simulate_outbreaks(component, Process(betas, _RUNS * _GROUPS), groups=_GROUPS)
    tally = outbreaks.tally

    def send(_: int, values: Arrays) -> list[Message]:
        return [summary(totals=tally.totals(values))]

    totals = engine.save("totals", component.each_owner(outbreaks.values, send)).summary["totals"]
    choices = np.random.default_rng(0).integers(_GROUPS, size=(_REPEATS, len(totals)))
    truths = [
        [Ranked(drawn) for drawn in totals[np.arange(len(totals)), choices, level]]
        for level in range(len(betas))
    ]
    ranked = {name: Ranked(scores[MEASURES[name]].to_numpy()) for name in ("m", "gravity")}
    return {
        name: [float(np.mean([score.tau(truth) for truth in draws])) for draws in truths]
        for name, score in ranked.items()
    }
