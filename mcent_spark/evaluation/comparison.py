"""All measures, and all evaluations of them."""

from __future__ import annotations

from collections.abc import Iterator

from mcent_spark.engine.messages import Arrays, Message
from mcent_spark.evaluation.agreement import SCORES, ScoreBlocks, tau_matrix
from mcent_spark.evaluation.findings import Findings, Measure, Verdict
from mcent_spark.evaluation.leaders import find_leaders
from mcent_spark.evaluation.network import describe_network
from mcent_spark.evaluation.overlap import PERSISTENCES, deciding_depth, overlaps
from mcent_spark.evaluation.plan import Plan
from mcent_spark.evaluation.prediction import predict_spreading
from mcent_spark.evaluation.removal import removal_steps, remove_leaders
from mcent_spark.graph.shard import VALUES
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.catalog import TITLES
from mcent_spark.measures.facts import Facts
from mcent_spark.measures.own_scores import OwnScores
from mcent_spark.measures.panel import Panel, Scoreboard, score_panel


def compare_measures(
    facts: Facts, panel: Panel, plan: Plan, own: OwnScores | None = None
) -> tuple[Scoreboard, Findings]:
    graph, engine = facts.graph, facts.graph.engine
    progress, as_published = engine.progress, panel.recipe.as_published
    board = score_panel(facts, panel, own)
    network = describe_network(facts)
    steps = removal_steps(graph.vertices, plan.remove)
    with progress.stage("agreement"):
        tau, monotonicity = tau_matrix(_score_blocks(graph, board), board.names)
        depth = max(steps[-1], deciding_depth(max(PERSISTENCES)))
        leaders = find_leaders(engine, board, depth, plan.top)
    rankings = {name: best.vertices for name, best in leaders.items()}
    verdict: Verdict = {"spreading": [], "spreading_overall": None, "removal": None}
    spreading = sweep = removal = None
    if not graph.edges:
        progress.warn("the graph has no edges, so nothing spreads and nothing can be broken")
    if graph.edges and "spreading" not in plan.skip:
        prediction = predict_spreading(facts, panel, board, plan.trials)
        spreading, sweep = prediction.spreading, prediction.sweep
        verdict["spreading"], verdict["spreading_overall"] = prediction.winners, prediction.overall
    if graph.edges and "removal" not in plan.skip:
        with progress.stage("removal"):
            removal, verdict["removal"] = remove_leaders(graph, rankings, steps, plan.sources)
    listed = {name: ranking.tolist() for name, ranking in rankings.items()}
    return board, {
        "as_published": as_published,
        "measures": [_described(board, name) for name in board.names],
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


def _score_blocks(graph: SimpleGraph, board: Scoreboard) -> ScoreBlocks:
    read = board.reader()

    def block(owner: int, values: Arrays) -> Iterator[Message]:
        yield Message(SCORES, owner, {SCORES: read(values)})

    flow = graph.each_owner(board.parts[VALUES], block)
    return ScoreBlocks(graph.engine, flow, len(graph.layout), graph.vertices, len(board.names))


def _described(board: Scoreboard, name: str) -> Measure:
    title = TITLES[name] if name in board.keys and name in TITLES else name
    measure: Measure = {"name": name, "title": title, "mu": board.mus.get(name), "estimate": None}
    if name in board.relative_errors:
        method = "estimated from sketches of each vertex's neighbourhood"
        measure["estimate"] = {"method": method, "relative_error": board.relative_errors[name]}
    return measure
