"""Exact Gravity beside igraph's neighbourhood queries, and the whole `compare` job.

The peer would take minutes, so it answers for a random sample of vertices on one core, and its
time is scaled up to all. Only its queries are timed, not building the graph or adding up.
"""

import json
import time
from pathlib import Path

import igraph
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mcent_spark.api.rivals import gravity
from tests.benchmarks import graphs
from tests.benchmarks.measuring import ROOT, watch
from tests.support import workloads
from tests.support.networks import FILES
from tests.support.shared import SHARED

RADIUS = 3


def peer_graph(path):
    src, dst = (column.to_numpy() for column in pq.read_table(path).columns)
    size = max(src.max(), dst.max()) + 1
    return igraph.Graph(size, np.stack(graphs.simple_edges(src, dst), 1))


def peer_answers(peer, vertices):
    """Gravity and Collective Influence of some vertices, and each one's seconds of queries."""
    cores, excess = np.array(peer.coreness()), np.maximum(np.array(peer.degree()) - 1, 0)
    answers, seconds = [], []
    for batch in np.array_split(vertices, -(-len(vertices) // 50)):
        started = time.perf_counter()
        by_distance = [peer.neighborhood(batch, d, mindist=d) for d in range(1, RADIUS + 1)]
        seconds.append((time.perf_counter() - started) / len(batch))
        for vertex, *shells in zip(batch, *by_distance, strict=True):
            pull = sum(cores[shell].sum() / d**2 for d, shell in enumerate(shells, 1))
            answers.append((cores[vertex] * pull, excess[vertex] * excess[shells[-1]].sum()))
    return *np.array(answers).T, np.array(seconds)


def gravity_beside_igraph(spark, folder, scale=16, sample=2000):
    path = folder / f"rmat{scale}.parquet"
    pq.write_table(pa.table(dict(zip(("src", "dst"), workloads.rmat(scale).T, strict=True))), path)
    edges = spark.read.parquet(str(path))
    gravity(edges.limit(1000), progress=False).release()
    started = time.perf_counter()
    with gravity(edges, tolerance=0, progress=False) as result:
        seconds = time.perf_counter() - started
        ids, scores = np.array(result.scores.orderBy("id").collect()).T
    drawn = np.random.default_rng(1).choice(len(ids), sample, replace=False)
    expected, _, each = peer_answers(peer_graph(path), ids[drawn].astype(int))
    np.testing.assert_allclose(scores[drawn], expected, rtol=1e-12)
    return {
        "edges": result.edges,
        "seconds_in_session": round(seconds, 1),
        "igraph_scaled_seconds": round(each.mean() * len(ids)),
        "igraph_standard_error_seconds": round(each.std(ddof=1) / len(each) ** 0.5 * len(ids), 1),
        "times_faster": round(each.mean() * len(ids) / seconds, 1),
    }


def as_process(path, output):
    """With the defaults, through `submit.sh`, start-up included."""
    used = watch([ROOT / "submit.sh", "compare", path, "--output", output])
    record = json.loads((output / "run.json").read_text())
    figures = {name: used[name] for name in ("seconds", "core_seconds", "worker_mb")}
    return figures | {name: record[name] for name in ("edges", "stage_seconds")}


def on_rmat(folder, name="rmat18"):
    graph, output = graphs.graph(folder, name), folder / f"compared-{name}"
    figures = as_process(graph.path, output)
    scores, peer = pq.read_table(output / "scores").to_pandas(), peer_graph(graph.path)
    assert scores["coreness"].tolist() == np.array(peer.coreness())[scores["id"]].tolist()
    drawn = scores.sample(50, random_state=1)
    pull, influence, _ = peer_answers(peer, drawn["id"].to_numpy())
    np.testing.assert_allclose(drawn["gravity"], pull, rtol=1e-12)
    np.testing.assert_allclose(drawn["collective_influence"], influence, rtol=1e-12)
    clustering = np.array(peer.transitivity_local_undirected(drawn["id"].tolist(), mode="zero"))
    around = [sum(peer.degree(peer.neighbors(v))) + peer.degree(v) for v in drawn["id"]]
    np.testing.assert_allclose(drawn["clusterrank"], 10**-clustering * around, rtol=1e-10)
    return figures


def run(spark, folder):
    folder = Path(folder)
    figures = {"gravity": gravity_beside_igraph(spark, folder), "rmat18": on_rmat(folder)}
    for name, file in FILES.items():
        if (path := SHARED / "networks" / file).exists():
            figures[name] = as_process(path, folder / name)
    return figures
