"""Exact Gravity beside igraph, the whole `compare` job, and what `m_context` gains and costs.

igraph would take minutes, so it answers for a random sample of vertices on one core, and its
time is scaled up to all. Only its queries are timed, not building the graph or adding up.
"""

import json
import statistics
import sys
import time
from pathlib import Path

import igraph
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mcent_spark import compare, gravity, network_statistics
from tests.benchmarks import graphs
from tests.benchmarks.measuring import timed
from tests.support import workloads
from tests.support.networks import FILES
from tests.support.shared import SHARED

RADIUS = 3
SOCIAL = ("petster-hamster", "soc-Epinions1", "oregon2_010526", "p2p-Gnutella31")
OTHERS = ("cit-HepPh", "com-dblp", "web-NotreDame", "eu-powergrid", "opsahl-powergrid")
PREDICTORS = ("degree", "m_centrality", "gravity", "context", "m_context")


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


def gravity_beside_igraph(folder, scale=16, sample=2000):
    path = folder / f"rmat{scale}.parquet"
    pq.write_table(pa.table(dict(zip(("src", "dst"), workloads.rmat(scale).T, strict=True))), path)
    gravity(pq.read_table(path)[:1000], progress=False).release()
    started = time.perf_counter()
    with gravity(path, tolerance=0, progress=False) as result:
        seconds = time.perf_counter() - started
        ids, scores = result.to_pandas().sort_values("id").to_numpy().T
    drawn = np.random.default_rng(1).choice(len(ids), sample, replace=False)
    expected, _, each = peer_answers(peer_graph(path), ids[drawn].astype(int))
    np.testing.assert_allclose(scores[drawn], expected, rtol=1e-12)
    return {
        "edges": result.edges,
        "seconds": round(seconds, 1),
        "igraph_scaled_seconds": round(each.mean() * len(ids)),
        "igraph_standard_error_seconds": round(each.std(ddof=1) / len(each) ** 0.5 * len(ids), 1),
        "times_faster": round(each.mean() * len(ids) / seconds, 1),
    }


def as_process(job, path, output, *flags):
    """On the local engine, start-up included."""
    command = [sys.executable, "-m", "mcent_spark", job, path, "--output", output, *flags]
    _, used = timed([*command, "--engine", "local"])
    record = json.loads((output / "run.json").read_text())
    return used | {name: record[name] for name in ("edges", "stage_seconds")}


def on_the_papers_networks(folder):
    paths = {name: SHARED / "networks" / file for name, file in FILES.items()}
    as_process("compare", "example:lesmis", folder / "compiling")
    return {
        n: as_process("compare", path, folder / n) for n, path in paths.items() if path.exists()
    }


def ranking_by_context(path, folder, repeats=3):
    """The median over pairs of runs, after one that compiles."""
    output, flags = folder / "ranked", ("--recompute", "--overwrite", "--by")
    as_process("rank", "example:lesmis", output, *flags, "m_context")
    pairs = [
        [as_process("rank", path, output, *flags, by) for by in ("m_centrality", "m_context")]
        for _ in range(repeats)
    ]
    return {
        f"{unit}_ratio": round(statistics.median(by[unit] / plain[unit] for plain, by in pairs), 2)
        for unit in ("seconds", "core_seconds")
    } | {"last_pair": pairs[-1]}


def mean_taus(edges, trials=200):
    """At 0.4, 1 and 1.6 times the threshold, and the same of its mean-field estimate."""
    degrees = np.unique(np.concatenate([edges["src"], edges["dst"]]), return_counts=True)[1]
    thresholds = {
        "eigenvalue": network_statistics(edges, progress=False)["epidemic_threshold"],
        "mean_field": degrees.sum() / (degrees * (degrees - 1)).sum(),
    }
    betas = {name: [min(1, m * t) for m in (0.4, 1, 1.6)] for name, t in thresholds.items()}
    options = {"measures": PREDICTORS, "skip": "removal", "trials": trials, "progress": False}
    with compare(edges, beta=[b for some in betas.values() for b in some], **options) as found:
        table = found.tables["spreading"]
    figures = {"reliability": round(table["reliability"].min(), 3)}
    for name, some in betas.items():
        taus = table[table["beta"].isin(some)].groupby("measure", sort=False)["tau"]
        figures[name] = taus.mean().round(3).to_dict()
    return figures


def predicting(names=(*SOCIAL, *OTHERS)):
    paths = {name: SHARED / "networks" / "large" / f"{name}.parquet" for name in names}
    found = {name: mean_taus(pq.read_table(p)) for name, p in paths.items() if p.exists()}
    src, dst = workloads.grid(60).T.copy()
    return found | {"grid": mean_taus(pa.table({"src": src, "dst": dst}))}


def on_rmat(folder, name="rmat18"):
    graph, output = graphs.graph(folder, name), folder / f"compared-{name}"
    figures = as_process("compare", graph.path, output)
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


def run(_, folder):
    folder = Path(folder)
    return {
        "gravity": gravity_beside_igraph(folder),
        "rmat18": on_rmat(folder),
        "paper": on_the_papers_networks(folder),
        "by_context": ranking_by_context(graphs.graph(folder, "rmat20").path, folder),
        "mean_taus": predicting(),
    }
