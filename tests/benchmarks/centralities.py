"""The standard centralities beside igraph, NetworKit and GraphFrames, in CPU time on all cores.

Where a peer would take minutes, it is timed on some of the sources, and that is scaled up.
"""

# Each lambda is called before its loop goes on.
# ruff: noqa: B023

import json
import os
import statistics
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import mcent_spark
from mcent_spark.engine.sizing import peak_bytes
from mcent_spark.graph.shard import VALUES
from tests.benchmarks import graphs
from tests.benchmarks.blocks import MAPPED_MB
from tests.benchmarks.graphframes import cpu_seconds, default_session
from tests.benchmarks.measuring import metered, share, timed, warm_session
from tests.benchmarks.pagerank_peers import simple_edges
from tests.support import workloads
from tests.support.shared import shared_file

NAMES = (
    *("betweenness", "betweenness_leaders", "harmonic", "pagerank", "pagerank_large"),
    *("pagerank_on_spark", "paths_on_spark", "measure_shapes", "compare_defaults"),
)
KINDS = {"social": "soc-Epinions1", "web": "web-NotreDame", "power grid": "opsahl-powergrid"}
MEASURES = ("pagerank", "betweenness", "harmonic", "closeness", "eigenvector", "h_index")
SOURCES = 1024
# Beyond this many vertices, a peer is timed on a part of the work.
SMALL = 10_000


def network(name):
    return str(shared_file(f"networks/large/{name}.parquet"))


def cpu(work, repeats=1):
    """The result, and the median CPU seconds of this process."""
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        found = work()
        seconds.append(time.process_time() - started)
    return found, statistics.median(seconds)


def by_id(result, name):
    with result:
        return result.to_pandas().sort_values("id")[name].to_numpy()


def shown(figures, name):
    print(name, json.dumps(figures[name]), file=sys.stderr, flush=True)


def drawn_sources(loaded):
    """The ids from which betweenness searches."""
    from mcent_spark.algorithms.paths import betweenness as module

    draw, ids = module.draw_sources, []

    def noting(graph, *more):
        drawn = draw(graph, *more)
        table = graph.engine.collect(graph.rows(drawn[VALUES], {"lane": "bigint"})).to_pandas()
        ids.extend(table["id"][table["lane"] > 0])
        raise InterruptedError

    with patch.object(module, "draw_sources", noting), suppress(InterruptedError):
        mcent_spark.betweenness(loaded, sources=SOURCES)
    return ids


def betweenness(_):
    """On a graph that each has built. NetworKit draws as many sources of its own."""
    import igraph
    import networkit

    figures = {}
    mcent_spark.betweenness("example:lesmis", sources=8, progress=False)  # loads the kernels
    for name in (*KINDS.values(), "com-dblp"):
        ids, *ends = simple_edges(network(name))
        repeats = 5 if len(ids) < SMALL else 1
        with mcent_spark.load(network(name), progress=False) as loaded:
            sources = np.searchsorted(ids, drawn_sources(loaded))
            _, ours = cpu(lambda: mcent_spark.betweenness(loaded, sources=SOURCES), repeats)
        some = sources if len(ids) < SMALL else sources[::16]
        first, second = (
            igraph.Graph(len(ids), np.stack(ends, 1)),
            networkit.GraphFromCoo(tuple(ends)),
        )
        estimate = networkit.centrality.EstimateBetweenness
        peers = {
            "igraph": lambda: first.betweenness(sources=some.tolist()),
            "networkit": lambda: estimate(second, len(some), False, True).run(),
        }
        theirs = {n: cpu(run, repeats)[1] * len(sources) / len(some) for n, run in peers.items()}
        seconds = {who: round(each, 3) for who, each in {"ours": ours, **theirs}.items()}
        figures[name] = seconds | {"times_faster": round(min(theirs.values()) / ours, 1)}
        shown(figures, name)
    return figures


def betweenness_leaders(_, seeds=3):
    """How many of the true top 100 a sample finds, and its stated error beside the true one."""
    figures = {}
    for name in KINDS.values():
        with mcent_spark.load(network(name), progress=False) as loaded:
            # It is exact but for the web graph, whose own error lowers the figures a little.
            asked = {"sources": 16 * SOURCES, "seed": 99} if "web" in name else {"tolerance": 0}
            truth = by_id(mcent_spark.betweenness(loaded, **asked), "betweenness")
            figures[name] = found = {"of_top_100": [], "stated_error": [], "true_error": []}
            for seed in range(seeds):
                result = mcent_spark.betweenness(loaded, sources=SOURCES, seed=seed)
                found["stated_error"].append(result.relative_errors["betweenness"])
                scores = by_id(result, "betweenness")
                tops = (set(np.argsort(-each)[:100]) for each in (scores, truth))
                found["of_top_100"].append(len(set.intersection(*tops)))
                found["true_error"].append(np.linalg.norm(scores - truth) / np.linalg.norm(truth))
        shown(figures, name)
    return figures


def harmonic(_):
    """Exact, and checked against igraph on the vertices for which that is timed."""
    import igraph

    figures = {}
    mcent_spark.harmonic("example:lesmis", progress=False)  # loads the kernels
    for name in KINDS.values():
        ids, *ends = simple_edges(network(name))
        repeats, peer = 5 if len(ids) < SMALL else 1, igraph.Graph(len(ids), np.stack(ends, 1))
        some = np.random.default_rng(1).permutation(len(ids))[: None if len(ids) < SMALL else 300]
        with mcent_spark.load(network(name), progress=False) as loaded:
            result, ours = cpu(lambda: mcent_spark.harmonic(loaded, tolerance=0), repeats)
            scores = by_id(result, "harmonic")
        wanted, theirs = cpu(
            lambda: peer.harmonic_centrality(some.tolist(), normalized=False), repeats
        )
        np.testing.assert_allclose(scores[some], wanted, rtol=1e-9)
        theirs *= len(ids) / len(some)
        figures[name] = {"ours": round(ours, 3), "igraph": round(theirs, 3)}
        figures[name]["times_faster"] = round(theirs / ours, 1)
        shown(figures, name)
    return figures


def whole_processes(path, repeats):
    """They take turns, and must agree."""
    script, runs = Path(__file__).with_name("pagerank_peers.py"), {}
    with tempfile.TemporaryDirectory() as folder:
        job = [sys.executable, "-m", "mcent_spark", "rank", path, "--by", "pagerank", "--recompute"]
        job += ["--tolerance", "1e-9", "--engine", "local", "--output", f"{folder}/ranked"]
        commands = {
            who: [sys.executable, script, who, path, f"{folder}/{who}"]
            for who in ("ours", "igraph", "networkit")
        }
        # An installed package has its bytecode, so this one may keep that too.
        timed([*job[:4], "example:lesmis", *job[5:]], PYTHONDONTWRITEBYTECODE="")
        for who, command in [*commands.items(), ("rank_by", [*job, "--overwrite"])] * repeats:
            runs.setdefault(who, []).append(timed(command)[1]["core_seconds"])
        ours, wanted = (
            pq.read_table(f"{folder}/{who}").sort_by("id") for who in ("ours", "igraph")
        )
    error = np.abs(ours["pagerank"].to_numpy() - wanted["pagerank"].to_numpy()).sum()
    assert error < 2e-9
    seconds = {who: statistics.median(each) for who, each in runs.items()}
    best = min(seconds["igraph"], seconds["networkit"])
    ratios = {f"{who}_over_best": round(seconds[who] / best, 2) for who in ("ours", "rank_by")}
    return seconds | ratios | {"error": error}


def pagerank(_):
    figures = {}
    for name in ("com-dblp", "web-NotreDame"):
        figures[name] = whole_processes(network(name), 3)
        shown(figures, name)
    return figures


def pagerank_large(folder):
    return whole_processes(graphs.graph(folder, "rmat22").path, 1)


def pagerank_on_spark(folder):
    """R-MAT 18 in 16 blocks, from Parquet to Parquet. The peer comes last, with the warmest JVM."""
    from graphframes import GraphFrame

    def ours(workload, blocks, output):
        options = {"engine": "spark", "block_edges": share(workload, blocks), "progress": False}
        edges = spark.read.parquet(str(workload.path))
        with mcent_spark.pagerank(edges, tolerance=1e-6, **options) as result:
            result.scores.write.parquet(output)

    def theirs(workload, _, output):
        read = spark.read.parquet(str(workload.path))
        arcs = read.union(read.select("dst", "src")).where("src != dst").distinct().cache()
        vertices = arcs.selectExpr("src AS id").distinct()
        GraphFrame(vertices, arcs).pageRank(0.15, maxIter=20).vertices.write.parquet(output)

    figures = {}
    with default_session() as spark, tempfile.TemporaryDirectory() as results:
        ours(graphs.graph(folder, "rmat14"), 4, f"{results}/warming")
        for name, run in {"ours": ours, "graphframes": theirs}.items():
            workload = graphs.graph(folder, "rmat18")
            started, spent = time.perf_counter(), cpu_seconds()
            run(workload, 16, f"{results}/{name}")
            figures[name] = {"seconds": time.perf_counter() - started, "cpu": cpu_seconds() - spent}
            shown(figures, name)
    return figures | {
        "times_faster": round(figures["graphframes"]["cpu"] / figures["ours"]["cpu"], 1)
    }


def paths_on_spark(folder, name="rmat22"):
    """In 16 blocks, on one loaded graph, with each worker held to the memory that is allowed."""
    workload, cores, figures = graphs.graph(folder, name), os.cpu_count(), {}
    block_edges = share(workload, 16)
    allowed_mb = peak_bytes(block_edges) >> 20
    settings = {
        "spark.driver.memory": "1g",
        "spark.executor.cores": cores,
        "spark.executor.pyspark.memory": f"{(allowed_mb + MAPPED_MB) * cores}m",
    }

    def measure(step, work):
        with metered(Path(scratch)) as used:
            found = work()
        kept = ("seconds", "cpu_seconds", "worker_mb", "scratch_peak_bytes")
        figures[step] = {key: used.get(key) for key in kept}
        figures[step]["errors"] = getattr(found, "relative_errors", None)
        shown(figures, step)
        return found

    def ranked():
        return mcent_spark.m_centrality(loaded).release()

    with warm_session(folder, settings) as spark, tempfile.TemporaryDirectory() as scratch:
        edges = spark.read.parquet(str(workload.path))
        options = {"engine": "spark", "block_edges": block_edges, "scratch": scratch}
        loaded = measure("load", lambda: mcent_spark.load(edges, **options))
        measure("rank", ranked)
        # Harmonic centrality comes first, and so pays for the components that both need.
        for step in ("harmonic", "betweenness"):
            measure(step, partial(getattr(mcent_spark, step), loaded)).release()
        loaded.release()
    load, rank = (figures[step]["cpu_seconds"] for step in ("load", "rank"))
    for step in ("harmonic", "betweenness"):
        figures[step]["times_rank"] = round(
            (load + figures[step]["cpu_seconds"]) / (load + rank), 1
        )
    return figures | {"allowed_mb": allowed_mb}


def triangles(edges):
    corners = np.arange(edges)
    return np.stack([corners, corners - corners % 3 + (corners + 1) % 3], 1)


SHAPES = {
    "grid": lambda edges: workloads.grid(round((edges / 2) ** 0.5)),
    "star": lambda edges: np.stack([np.zeros(edges, np.int64), np.arange(1, edges + 1)], 1),
    "triangles": triangles,
}


def measure_shapes(_, sizes=(30_000, 300_000), names=(*MEASURES, "gravity")):
    """Each measure's CPU seconds at two sizes, with its defaults, and any error that it states."""
    figures = {}
    for shape, edges in [(shape, edges) for shape in SHAPES for edges in sizes]:
        table = pa.table(dict(zip(("src", "dst"), SHAPES[shape](edges).T.copy(), strict=True)))
        figures[f"{shape} of {edges}"] = found = {}
        with mcent_spark.load(table, progress=False) as loaded:
            for name in names:
                result, seconds = cpu(partial(getattr(mcent_spark, name), loaded))
                found[name] = [round(seconds, 2), *result.relative_errors.values()]
                result.release()
        shown(figures, f"{shape} of {edges}")
    return figures


def compare_defaults(_):
    """`compare` on a million edges, with its defaults and without the three standard measures."""
    from mcent_spark.measures.catalog import standard_measures

    others, figures = [name for name in standard_measures() if name not in MEASURES], {}
    for name in ("com-dblp", "web-NotreDame"):
        with tempfile.TemporaryDirectory() as folder:
            job = [sys.executable, "-m", "mcent_spark", "compare", network(name), "--output"]
            _, every = timed([*job, f"{folder}/all"])
            _, without = timed([*job, f"{folder}/others", "--measures", *others])
        ratio = round(every["core_seconds"] / without["core_seconds"], 2)
        figures[name] = {"default": every, "without": without, "ratio": ratio}
        shown(figures, name)
    return figures
