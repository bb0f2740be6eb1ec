"""The same ranking with other tools. As a program, NetworKit's: INPUT OUTPUT MERGING."""

import math
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tests.benchmarks.graphs import degree_variation, simple_edges


def simple_graphframe(spark, path):
    from graphframes import GraphFrame

    records = spark.read.parquet(str(path))
    edges = records.where("src != dst").selectExpr("least(src, dst) src", "greatest(src, dst) dst")
    vertices = records.selectExpr("explode(array(src, dst)) id")
    return GraphFrame(vertices.distinct().cache(), edges.distinct().cache())


def graphframes_ranking(spark, path, output):
    graph = simple_graphframe(spark, path)
    cores = graph.k_core(use_local_checkpoints=True).selectExpr(
        "id", "cast(kcore AS long) coreness"
    )
    degrees = graph.degrees.cache()
    arcs = graph.edges.union(graph.edges.select("dst", "src"))
    for end, name in (("src", "own"), ("dst", "far")):
        arcs = arcs.join(degrees.selectExpr(f"id {end}", f"degree {name}"), end)
    formula = "double(max(own)) * sum(abs(far - own)) / sum(far) degree_variation"
    sums = spark.sql(f"SELECT src id, max(own) degree, {formula} FROM {{a}} GROUP BY src", a=arcs)
    parts = cores.join(sums, "id", "left").fillna(0).cache()
    columns = ("coreness", "degree_variation")
    count, *totals = parts.selectExpr("count(*)", *(f"sum({c})" for c in columns)).first()
    terms = (
        f"sum({c} / {t} * ln({count} * ({c} / {t})))" for c, t in zip(columns, totals, strict=True)
    )
    position, variation = parts.selectExpr(*terms).first()
    mu = position / (position + variation)
    scored = parts.selectExpr("*", f"{mu} * coreness + {1 - mu} * degree_variation m_centrality")
    scored.selectExpr("*", "rank() OVER (ORDER BY m_centrality DESC) rank").write.parquet(output)
    spark.catalog.clearCache()


def vertex_by_vertex_rounds(path):
    """How many rounds `k_core` needs: each vertex takes the h-index of its neighbours' bounds."""
    low, high = simple_edges(*(column.to_numpy() for column in pq.read_table(path).columns))
    tails, heads = np.concatenate([low, high]), np.concatenate([high, low])
    heads = heads[np.argsort(tails)]
    bounds = np.bincount(tails)
    starts = np.concatenate([[0], np.cumsum(bounds)])

    def arcs_of(vertices):
        counts = starts[vertices + 1] - starts[vertices]
        place = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        row = np.repeat(np.arange(len(vertices)), counts)
        return row, place, heads[starts[vertices][row] + place]

    active, rounds = np.flatnonzero(bounds), 0
    while len(active):
        row, place, far = arcs_of(active)
        falling = -(np.sort((row << 32) - bounds[far]) - (row << 32))
        index = np.bincount(row, falling > place).astype(np.int64)
        changed = active[index < bounds[active]]
        bounds[active] = index
        active, rounds = np.unique(arcs_of(changed)[2]), rounds + 1
    return rounds


def networkit_ranking(path, output, merging):
    """`merging` says what makes the graph simple: "networkit", or "numpy" ahead of it."""
    import networkit

    src, dst = (column.to_numpy() for column in pq.read_table(path).columns)
    present = np.zeros(max(src.max(), dst.max()) + 1, bool)
    present[src] = present[dst] = True
    if merging == "numpy":
        low, high = simple_edges(src, dst)
        graph = networkit.GraphFromCoo((low, high), n=len(present))
    else:
        graph = networkit.GraphFromCoo((src, dst), n=len(present))
        graph.removeSelfLoops()
        graph.removeMultiEdges()
        low, high = simple_edges(src, dst)  # for dD: NetworKit hands out edges one by one
    del src, dst
    coreness = np.array(networkit.centrality.CoreDecomposition(graph).run().scores(), np.int64)
    degree = np.bincount(low, minlength=len(present)) + np.bincount(high, minlength=len(present))
    variation = degree_variation(low, high, degree)
    columns = {"degree": degree, "coreness": coreness, "degree_variation": variation}
    columns = {"id": np.flatnonzero(present)} | {n: c[present] for n, c in columns.items()}

    def diversity(values):
        shares = values[values > 0] / values.sum()
        return (shares * np.log(len(values) * shares)).sum() / math.log(len(values))

    position, spread = diversity(columns["coreness"]), diversity(columns["degree_variation"])
    mu = position / (position + spread)
    score = mu * columns["coreness"] + (1 - mu) * columns["degree_variation"]
    rank = 1 + len(score) - np.searchsorted(np.sort(score), score, "right")
    pq.write_table(pa.table(columns | {"m_centrality": score, "rank": rank}), output)


if __name__ == "__main__":
    networkit_ranking(*sys.argv[1:])
