"""All measures, and all evaluations of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mcent_spark.engine.messages import Arrays, Message, summary
from mcent_spark.evaluation.agreement import SCORES, ScoreBlocks, tau_matrix
from mcent_spark.evaluation.findings import (
    Findings,
    JudgedMeasure,
    NetworkFacts,
    Removal,
    SpreadingFindings,
    TopVertex,
    Verdict,
    mean_of,
)
from mcent_spark.evaluation.options import EvaluationOptions
from mcent_spark.evaluation.overlap import PERSISTENCES, deciding_depth, overlaps
from mcent_spark.evaluation.prediction import predict_spreading
from mcent_spark.evaluation.removal import removal_steps, remove_leaders
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.catalog import MEASURES, left_out_note, undefined_measures
from mcent_spark.measures.columns import each_owner
from mcent_spark.measures.own_scores import OwnScores
from mcent_spark.measures.scoreboard import Scoreboard, as_matrix, fill_board
from mcent_spark.measures.scoring import Scoring
from mcent_spark.pipeline.listing import highest_rows, plain_value
from mcent_spark.spreading.request import needs_threshold


def compare_measures(
    graph: SimpleGraph,
    scoring: Scoring,
    names: Sequence[str],
    options: EvaluationOptions,
    own: OwnScores | None = None,
) -> tuple[Scoreboard, Findings]:
    """The epidemics run on `graph`: that of `scoring`, with any weights that it ignores."""
    progress, as_published = graph.engine.progress, scoring.options.as_published
    weighted = scoring.graph.weighted
    left_out = undefined_measures(names, weighted=weighted, directed=graph.direction is not None)
    if left_out:
        progress.warn(left_out_note(left_out))
    board = fill_board(scoring, [name for name in names if name not in left_out], own)
    network = describe_network(scoring)
    steps = removal_steps(graph.vertices, options.remove)
    with progress.stage("agreement"):
        tau, monotonicity = tau_matrix(_score_blocks(board), board.names)
        depth = max(steps[-1], deciding_depth(max(PERSISTENCES)))
        leaders = find_leaders(board, depth, options.top)
    rankings = {name: best.vertices for name, best in leaders.items()}
    verdict: Verdict = {
        "spreading": [],
        "spreading_overall": None,
        "removal": None,
        "recommended": None,
    }
    spreading = sweep = removal = None
    if not graph.edges:
        progress.warn("the graph has no edges, so nothing spreads and nothing can be broken")
    if graph.edges and "spreading" not in options.skip and _has_betas(scoring, options):
        prediction = predict_spreading(scoring, board, options, graph)
        spreading, sweep = prediction.spreading, prediction.sweep
        verdict["spreading"], verdict["spreading_overall"] = prediction.winners, prediction.overall
    if graph.edges and "removal" not in options.skip:
        with progress.stage("removal"):
            removal, verdict["removal"] = remove_leaders(graph, rankings, steps, options.sources)
    verdict["recommended"] = _recommended(board, verdict, spreading, removal)
    listed = {name: ranking.tolist() for name, ranking in rankings.items()}
    return board, {
        "as_published": as_published,
        "weighted": weighted,
        "direction": graph.direction,
        "measures": [_described(board, name) for name in board.names],
        "left_out": left_out,
        "verdict": verdict,
        "network": network,
        "top": {name: best.listed for name, best in leaders.items()},
        "monotonicity": monotonicity,
        "kendall_tau": tau,
        "overlap": overlaps(listed, as_published=as_published),
        "spreading": spreading,
        "mu_sweep": sweep,
        "removal": removal,
    }


def _has_betas(scoring: Scoring, options: EvaluationOptions) -> bool:
    """Betas that were asked for are refused later, if they need a threshold that is missing."""
    if options.betas or not needs_threshold(None, options.rule) or scoring.spectrum().threshold:
        return True
    scoring.graph.engine.progress.warn(
        "spreading was not judged: the graph has no epidemic threshold, since no cycle can "
        "transmit. Give beta as a probability, such as 0.1"
    )
    return False


def _recommended(
    board: Scoreboard,
    verdict: Verdict,
    spreading: SpreadingFindings | None,
    removal: Removal | None,
) -> str | None:
    """The winner, unless that is the user's own column: then the best of the others."""
    built_in = [name for name in board.names if name in MEASURES and name in board.keys]
    judged = []
    if spreading:
        judged.append((verdict["spreading_overall"], spreading["tau"]))
    if removal:
        declines = {name: left["efficiency_decline"] for name, left in removal["damage"].items()}
        judged.append((verdict["removal"], declines))
    for winner, curves in judged:
        if winner and winner["best"] in built_in:
            return winner["best"]
        means = {n: mean for n in built_in if (mean := mean_of(curves[n]["values"])) is not None}
        if means:
            return max(means, key=means.__getitem__)
    return None


def _score_blocks(board: Scoreboard) -> ScoreBlocks:
    graph, (scores, read) = board.graph, as_matrix(board.scores.values())

    def block(owner: int, values: Arrays) -> Iterator[Message]:
        yield Message(SCORES, owner, {SCORES: read(values)})

    flow = graph.each_owner(scores, block)
    return ScoreBlocks(graph.engine, flow, len(graph.layout), graph.vertices, len(board.names))


def _described(board: Scoreboard, name: str) -> JudgedMeasure:
    score = board.scores[name]
    title = MEASURES[name].title if name in MEASURES and name in score.types else name
    measure: JudgedMeasure = {"name": name, "title": title, "mu": score.mu, "estimate": None}
    if score.relative_error is not None:
        measure["estimate"] = {"method": score.method, "relative_error": score.relative_error}
    return measure


def describe_network(scoring: Scoring) -> NetworkFacts:
    graph = scoring.graph

    def greatest(_: int, values: Arrays) -> Iterator[Message]:
        yield summary(degree=values["degree"].max(), coreness=values["coreness"].max())

    flow = each_owner(graph, [scoring.score("degree"), scoring.score("coreness")], greatest)
    found = graph.engine.save("greatest", flow).summary
    return {
        "vertices": graph.vertices,
        "edges": graph.edges,
        "mean_degree": graph.arcs / graph.vertices,
        "max_degree": int(found["degree"].max()),
        "max_coreness": found["coreness"].max().item(),
        "epidemic_threshold": scoring.spectrum().threshold,
        "components": scoring.components.count,
        "largest_component": scoring.components.largest,
    }


class Leaders(NamedTuple):
    vertices: np.ndarray
    listed: list[TopVertex]


def find_leaders(board: Scoreboard, depth: int, listed: int) -> dict[str, Leaders]:
    """The numbers of each measure's top `depth` vertices, and the details of the first `listed`."""
    tops = highest_rows(board.graph.engine, board.keyed_rows(), board.keys, max(depth, listed))
    return {
        name: Leaders(
            np.array(top["vertex"]), [_details(row, key) for row in top[:listed].to_pylist()]
        )
        for name, key, top in zip(board.names, board.keys, tops, strict=True)
    }


def _details(row: dict[str, Any], key: str) -> TopVertex:
    label = plain_value(row.get("label"))
    return {"id": plain_value(row["id"]), "label": label, "score": float(row[key])}
