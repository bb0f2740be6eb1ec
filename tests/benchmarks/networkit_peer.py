"""The job of `rank` on NetworKit, as a script that imports no more than it needs."""

import math
import sys

import networkit
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq


def networkit_ranking(path, output):
    """NumPy merges the repeats first, which is faster than NetworKit's own way."""
    src, dst = (column.to_numpy() for column in pq.read_table(path).columns)
    present = np.zeros(max(src.max(), dst.max()) + 1, bool)
    present[src] = present[dst] = True
    pairs = np.sort(
        (np.minimum(src, dst).astype(np.int64) << 32 | np.maximum(src, dst))[src != dst]
    )
    pairs = pairs[np.append(True, pairs[1:] != pairs[:-1])]
    low, high = pairs >> 32, pairs & 0xFFFFFFFF
    graph = networkit.GraphFromCoo((low, high), n=len(present))
    del src, dst, pairs
    coreness = np.array(networkit.centrality.CoreDecomposition(graph).run().scores(), np.int64)
    degree = np.bincount(low, minlength=len(present)) + np.bincount(high, minlength=len(present))
    size, gap = len(degree), np.abs(degree[low] - degree[high])
    gaps = np.bincount(low, gap, size) + np.bincount(high, gap, size)
    sums = np.bincount(low, degree[high], size) + np.bincount(high, degree[low], size)
    variation = np.divide(degree * gaps, sums, out=np.zeros(size), where=sums > 0)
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
