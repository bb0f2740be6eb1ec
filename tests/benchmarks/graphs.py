"""The benchmarks' graphs as Parquet, each with its answer from igraph. Both are made once."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tests.support import shared, workloads


def published(name):
    table = pq.read_table(shared.shared_file(f"networks/large/{name}.parquet"))
    return np.stack([column.to_numpy() for column in table.columns[:2]], 1).astype(np.int64)


RECIPES = {
    "rmat14": lambda: workloads.rmat(14),
    "rmat18": lambda: workloads.rmat(18),
    "rmat20": lambda: workloads.rmat(20),
    "rmat22": lambda: workloads.rmat(22),
    "dblp": lambda: published("com-dblp"),
    "web": workloads.web_like,
    "hub": lambda: workloads.hub(1_500_000),
    "roads": lambda: workloads.grid(1000, kept=0.7),
    "deep_tree": lambda: workloads.deep_tree(1_000_000),
    "dense_core": lambda: workloads.dense_core(4000, 3_000_000),
}
HUGE_SCALES = {"rmat25": 25}
URL = "https://www.example.org/catalogue/articles/page-"


@dataclass
class Graph:
    path: Path
    edges: int
    answers: Path

    def check(self, scores):
        """Assert that a folder of scores has igraph's degrees and coreness, and the right dD."""
        found, wanted = pq.read_table(scores), np.load(self.answers)
        ids = found["id"]
        if not pa.types.is_integer(ids.type):
            ids = pc.utf8_slice_codeunits(ids, len(URL)).cast(pa.int64())
        ids = ids.to_numpy()
        assert np.array_equal(np.sort(ids), np.flatnonzero(wanted["present"]))
        for column in ("degree", "coreness"):
            assert np.array_equal(found[column].to_numpy(), wanted[column][ids]), column
        variation = found["degree_variation"].to_numpy()
        np.testing.assert_allclose(variation, wanted["degree_variation"][ids], rtol=1e-12)

    def with_urls(self):
        path = self.path.with_suffix(".urls.parquet")
        if not path.exists():
            table = pq.read_table(self.path)
            urls = [
                pc.binary_join_element_wise(URL, c.cast(pa.string()), "") for c in table.columns
            ]
            pq.write_table(pa.table(urls, ["src", "dst"]), path, row_group_size=1 << 20)
        return Graph(path, self.edges, self.answers)

    def with_weights(self):
        """With a column `w`. The answers are still those without it."""
        path, table = self.path.with_suffix(".weighted.parquet"), pq.read_table(self.path)
        weights = np.random.default_rng(1).integers(1, 10_000, len(table)) / 100
        pq.write_table(table.append_column("w", [weights]), path, row_group_size=1 << 20)
        return Graph(path, self.edges, self.answers)


def degree_variation(low, high, degree):
    """From each edge of the simple graph, once."""
    size, gap = len(degree), np.abs(degree[low] - degree[high])
    gaps = np.bincount(low, gap, size) + np.bincount(high, gap, size)
    sums = np.bincount(low, degree[high], size) + np.bincount(high, degree[low], size)
    return np.divide(degree * gaps, sums, out=np.zeros(size), where=sums > 0)


def simple_edges(src, dst):
    pairs = np.minimum(src, dst) << 32 | np.maximum(src, dst)
    pairs = np.sort(pairs[src != dst])
    pairs = pairs[np.append(True, pairs[1:] != pairs[:-1])]
    return pairs >> 32, pairs & 0xFFFFFFFF


def graph(folder, name):
    path, answers = folder / f"{name}.parquet", folder / f"{name}.npz"
    folder.mkdir(parents=True, exist_ok=True)
    if not answers.exists() and name in HUGE_SCALES:
        from tests.benchmarks import huge

        if not path.exists():
            huge.write_rmat(draft := path.with_suffix(".draft"), HUGE_SCALES[name])
            draft.rename(path)
        np.savez(answers, **huge.answers(path, 1 << HUGE_SCALES[name]))
    elif not answers.exists():
        import igraph

        src, dst = RECIPES[name]().T.copy()
        pq.write_table(pa.table({"src": src, "dst": dst}), path, row_group_size=1 << 20)
        present = np.bincount(np.concatenate([src, dst])) > 0
        low, high = simple_edges(src, dst)
        del src, dst
        peer = igraph.Graph(len(present), np.stack([low, high], 1))
        degree = np.array(peer.degree())
        variation = degree_variation(low, high, degree)
        columns = {"degree": degree, "coreness": peer.coreness(), "degree_variation": variation}
        np.savez(answers, present=present, edges=len(low), **columns)
    return Graph(path, int(np.load(answers)["edges"]), answers)
