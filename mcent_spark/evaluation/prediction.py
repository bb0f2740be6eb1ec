"""How well each measure, and M-Centrality at each weight, predicts SIR spreading."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcent_spark.algorithms.components import largest_component
from mcent_spark.algorithms.spectrum.eigen import find_spectrum
from mcent_spark.engine.base import Saved
from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Arrays, Message, summary
from mcent_spark.evaluation.findings import MuSweep, Spreading, Winner
from mcent_spark.evaluation.noise import Sampled, figure
from mcent_spark.evaluation.outbreak_tau import outbreak_tau
from mcent_spark.graph.shard import VALUES, send_values
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.kernels.arrays import offsets_of
from mcent_spark.measures.facts import Facts
from mcent_spark.measures.pagerank import pagerank_columns
from mcent_spark.measures.panel import VARIATION, Panel, Scoreboard, mixed
from mcent_spark.spreading.cost import expense_warning
from mcent_spark.spreading.process import Process
from mcent_spark.spreading.request import choose_betas

MUS = tuple(step / 20 for step in range(21))


@dataclass(frozen=True)
class Prediction:
    spreading: Spreading
    sweep: MuSweep | None
    winners: list[Winner]
    overall: Winner


def predict_spreading(facts: Facts, panel: Panel, board: Scoreboard, trials: int) -> Prediction:
    """The threshold is that of the whole graph, as in the paper. The graph must have an edge."""
    engine, spectrum, components = facts.graph.engine, facts.spectrum(), facts.components
    assert spectrum.threshold is not None
    betas = choose_betas(None, spectrum.threshold, engine.progress.warn)
    process = Process(betas, int(trials), seed=int(panel.seed))
    mus = MUS if "m_centrality" in board.mus else ()
    with engine.progress.stage("spreading"):
        component = largest_component(facts.graph, components)
        if warning := expense_warning(component, spectrum, process, component.vertices):
            engine.progress.warn(warning)
        values, steps = _on_component(facts, panel, board, component)
        read = partial(_with_sweep, board.reader(), mus)
        tau = outbreak_tau(component, process, values, read, len(board.names) + len(mus))
        engine.free(*steps)
    measures = tau[:, : len(board.names)]
    spreading: Spreading = {
        "betas": list(betas),
        "multiples": [round(beta / spectrum.threshold, 6) for beta in betas],
        "trials": process.trials,
        "vertices": component.vertices,
        "tau": {name: measures[:, place].curve() for place, name in enumerate(board.names)},
    }
    return Prediction(
        spreading,
        _sweep(tau, board) if mus else None,
        [measures[level].winner(board.names) for level in range(len(betas))],
        measures.mean(axis=0).winner(board.names),
    )


def _with_sweep(
    read: Callable[[Arrays], np.ndarray], mus: tuple[float, ...], values: Arrays
) -> np.ndarray:
    swept = (mixed(mu, values["coreness"], values[VARIATION]) for mu in mus)
    return np.column_stack([read(values), *swept])


def _sweep(tau: Sampled, board: Scoreboard) -> MuSweep:
    swept = tau[:, len(board.names) :]
    mean = swept.mean(axis=0)
    best = [MUS[place] for place in mean.leaders()]
    return {
        "mus": list(MUS),
        "tau": [swept[level].curve() for level in range(len(swept.values))],
        "mean_tau": mean.curve(),
        "best_mu": best[0] if best else None,
        "within_noise": sorted(best[1:]),
        "used_mu": board.mus["m_centrality"],
        "used_mean_tau": figure(tau.mean(axis=0).values[board.names.index("m_centrality")]),
    }


def _on_component(
    facts: Facts, panel: Panel, board: Scoreboard, component: SimpleGraph
) -> tuple[Flow, list[Saved]]:
    """The board's values under the component's vertex numbers, and the steps to free after."""
    graph, layout, label = facts.graph, component.layout, facts.components.largest_label
    values = board.parts[VALUES] + facts.components.values

    def survey(owner: int, columns: Arrays) -> Iterator[Message]:
        inside = columns["component"] == label
        walked = "ppr" in columns and columns["ppr"][inside].any()
        yield summary(owner=owner, vertices=inside.sum(), walked=walked)

    def renumber(owner: int, columns: Arrays) -> Iterator[Message]:
        inside = np.flatnonzero(columns["component"] == label)
        # The component brings its own degrees, which are the same, and would be added to these.
        kept = {name: column[inside] for name, column in columns.items() if name != "degree"}
        return send_values(layout, starts[owner] + np.arange(len(inside)), **kept)

    surveyed = graph.engine.save("members", graph.each_owner(values, survey))
    sizes = np.zeros(len(graph.layout), np.int64)
    sizes[surveyed.summary["owner"]] = surveyed.summary["vertices"]
    starts = offsets_of(sizes)
    inside = graph.each_owner(values, renumber)
    steps = [] if component is graph else [component.saved]
    if "ppr" in panel.measures and not surveyed.total("walked"):
        graph.engine.progress.warn(
            "ppr is 0 throughout the largest component, since another has a higher eigenvalue; "
            "to predict spreading, it was computed again on the largest alone"
        )
        spectrum = find_spectrum(component, vector=True)
        columns, saved = pagerank_columns(component, spectrum, panel.recipe.as_published)
        finish = columns.finish
        inside += component.each_owner(saved[VALUES], lambda o, v: [Message(VALUES, o, finish(v))])
        steps.append(saved)
    return inside, steps
