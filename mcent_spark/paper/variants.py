"""Whether other positions, weights or direction make M-Centrality predict spreading better."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mcent_spark.engine.base import Engine
from mcent_spark.evaluation.prediction import Prediction, predict_spreading
from mcent_spark.graph.build import simple_graph
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.catalog import VARIANTS
from mcent_spark.measures.facts import Facts
from mcent_spark.measures.mixture import Recipe, mix
from mcent_spark.measures.own_scores import OwnScores, own_scores
from mcent_spark.measures.panel import Panel, score_panel
from mcent_spark.paper.networks import NETWORKS, read_network

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_PANEL = Panel(("m_centrality", "gravity", "degree", "coreness", *VARIANTS))
_TRIALS = 2000


def judge_variants(engine: Engine, name: str, path: Path) -> dict[str, dict[str, object]]:
    """Mean tau against SIR over the sweep: on the simple graph, and along any direction."""
    network, records = NETWORKS[name], read_network(engine, path)
    others = {}
    if network.weight:
        weighted = read_network(engine, path, network.weight)
        others["m_weighted"] = simple_graph(engine, weighted)
    if network.directed:
        others |= {f"m_{way}": simple_graph(engine, records, way) for way in ("out", "in")}
    frames = [_m_centrality(graph, column) for column, graph in others.items()]
    facts = Facts(simple_graph(engine, records))
    board = score_panel(facts, _PANEL, _joined(frames) if frames else None)
    found = {name: _row(predict_spreading(facts, _PANEL, board, _TRIALS))}
    if network.directed:
        along, none = Facts(others["m_out"]), Panel(())
        given = score_panel(along, none, _joined([board.scores()]))
        found[f"{name}, directed SIR"] = _row(predict_spreading(along, none, given, _TRIALS))
    return found


def _m_centrality(graph: SimpleGraph, column: str) -> DataFrame:
    return mix(graph, Recipe()).scored().selectExpr("id", f"m_centrality AS {column}")


def _joined(frames: list[DataFrame]) -> OwnScores:
    joined = functools.reduce(lambda a, b: a.join(b, "id", "inner"), frames)
    return own_scores(joined, None, with_id=True)


def _row(prediction: Prediction) -> dict[str, object]:
    curves, overall, sweep = prediction.spreading["tau"], prediction.overall, prediction.sweep
    means = {name: float(np.array(c["values"], float).mean()) for name, c in curves.items()}
    return means | {
        "best": " = ".join(map(str, [overall["best"], *overall["within_noise"]])),
        "its error": overall["error"],
        "entropy mu": sweep and sweep["used_mu"],
        "best mu": sweep and sweep["best_mu"],
    }
