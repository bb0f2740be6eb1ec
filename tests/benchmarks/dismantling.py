"""`dismantle` on the larger real networks, beside the figures to beat and the time of `rank`.

Every curve is checked against SciPy's components at a few points.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from scipy import sparse
from scipy.integrate import simpson
from scipy.sparse.csgraph import connected_components

from tests.benchmarks.measuring import timed
from tests.support.shared import SHARED

# The removals of plain putting back at 1%, and the area of MIND (Tian et al., arXiv 2508.00706).
FIGURES = {
    "eu-powergrid": (120, 13.96),
    "opsahl-powergrid": (296, None),
    "petster-hamster": (444, 239.4),
    "oregon2_010526": (365, None),
    "p2p-Gnutella31": (10_115, 6414),
    "cit-HepPh": (13_426, 8705),
    "soc-Epinions1": (5876, 3877),
    "com-dblp": (21_985, 20_607),
    "web-NotreDame": (5179, None),
}
BLOCKS = 8


def network(name):
    return SHARED / "networks" / "large" / f"{name}.parquet"


def read_edges(path):
    return np.column_stack([column.to_numpy() for column in pq.read_table(path).columns])


def simpson_area(shares):
    """Up to the first share below a tenth."""
    shares = np.asarray(shares)
    return float(simpson(shares[: 1 + (shares >= 0.1).sum()], dx=1))


def job(name, path, *options):
    """A whole local process: its scores, its record, and what it used."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "mcent_spark", name, path, "--output", folder, "--engine", "local"]
        _, used = timed([sys.executable, *command, *options])
        record = json.loads(Path(folder, "run.json").read_text())
        return pq.read_table(f"{folder}/scores").to_pandas(), record, used


def dismantled(path, *options):
    scores, record, used = job("dismantle", path, *options)
    scores, edges = scores.sort_values("order"), read_edges(path)
    for count in (1, len(scores) // 2, len(scores)):
        kept = edges[~np.isin(edges, scores.id[:count]).any(axis=1)]
        graph = sparse.coo_matrix((np.ones(len(kept)), kept.T), (edges.max() + 1,) * 2)
        largest = np.bincount(connected_components(graph, directed=False)[1]).max()
        assert largest == scores.largest_component.iloc[count - 1]
    area = simpson_area(scores.largest_component / record["vertices"])
    return {"removals": len(scores), "area": round(area, 1)} | used


def run(_):
    dismantled(network("eu-powergrid"))  # compiles the kernels
    figures = {}
    for name, (put_back, mind) in FIGURES.items():
        path = network(name)
        block = pq.read_metadata(path).num_rows // BLOCKS
        figures[name] = {
            "put_back": put_back,
            "mind": mind,
            "rank": job("rank", path)[2],
            "target_0.01": dismantled(path),
            "target_0.1": dismantled(path, "--target", 0.1),
            "in_blocks": dismantled(path, "--block-edges", block),
        }
    return figures
