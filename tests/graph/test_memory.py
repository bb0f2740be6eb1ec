"""No task of `rank` takes more memory than the sizing allows for the edges of a block."""

import tracemalloc

import numpy as np
import pytest

from mcent_spark.algorithms.peeling import shard_work
from mcent_spark.algorithms.peeling.rounds import peel_graph
from mcent_spark.engine import scatter
from mcent_spark.engine.sizing import PEAK_BYTES_PER_EDGE, Sizing
from mcent_spark.measures.m_centrality import m_centrality
from mcent_spark.measures.options import MeasureOptions
from mcent_spark.measures.ranks import rank_columns
from tests.support import workloads
from tests.support.as_tasks import TaskEngine
from tests.support.in_process import build

BLOCK = 30_000
EDGES = 3 * BLOCK
SHAPES = {
    "matching": lambda: np.arange(2 * EDGES).reshape(-1, 2),
    "tree": lambda: workloads.deep_tree(EDGES),
    "dense": lambda: workloads.dense_core(3000, EDGES),
    "sparse": lambda: workloads.dense_core(EDGES // 3, EDGES),
    "stars": lambda: np.stack([np.arange(EDGES) // 15_000, 10 + np.arange(EDGES)], 1),
    "hub": lambda: workloads.hub(3 * EDGES // 4),
}


def peaks(edges, weighted, direction, block_edges):
    weights = np.random.default_rng(0).integers(1, 10**6, len(edges)) / 100 if weighted else None
    engine = TaskEngine(block_edges)
    graph = build(engine, edges * 1_000_003, weights=weights, direction=direction, partitions=1)
    score = m_centrality(graph, MeasureOptions()).score
    engine.save("ranks", rank_columns(graph, score, "m_centrality").values)
    return engine.runner.peaks


@pytest.mark.parametrize(
    ("shape", "weighted", "direction"),
    [
        ("matching", False, None),
        ("dense", True, None),
        ("hub", True, None),
        pytest.param("tree", False, None, marks=pytest.mark.slow),
        pytest.param("stars", True, None, marks=pytest.mark.slow),
        pytest.param("sparse", True, None, marks=pytest.mark.slow),
        pytest.param("sparse", True, "out", marks=pytest.mark.slow),
    ],
)
def test_the_arrays_of_every_task_fit_the_budget(monkeypatch, shape, weighted, direction):
    # Buffers of a fixed size belong to a worker's base memory.
    monkeypatch.setattr(scatter, "_BUNDLED_BYTES", 1)
    monkeypatch.setattr(shard_work, "_SMALLEST_SLICE_ARCS", 1)
    peaks(workloads.rmat(6) * 9, weighted, direction, 150)  # loads the kernels
    tracemalloc.start()
    try:
        found = peaks(SHAPES[shape](), weighted, direction, BLOCK)
    finally:
        tracemalloc.stop()
    assert 30 < max(found.values()) / BLOCK <= PEAK_BYTES_PER_EDGE, max(found, key=found.get)


@pytest.mark.parametrize(
    ("shape", "weighted", "direction"),
    [("tree", False, None), ("tree", True, None), ("dense", False, "out"), ("dense", True, "out")],
)
def test_one_task_that_peels_all_takes_what_it_asked_for(monkeypatch, shape, weighted, direction):
    asked = []
    monkeypatch.setattr(Sizing, "fits_alone", lambda _, __, needed: asked.append(needed) or True)
    edges = SHAPES[shape]()
    graph = build(TaskEngine(BLOCK), edges, (), edges[:, 0] % 7 if weighted else None, direction)
    peel_graph(graph, "core")  # loads the kernels
    tracemalloc.start()
    try:
        peel_graph(graph, "core")
    finally:
        tracemalloc.stop()
    assert 0.4 < graph.engine.runner.peaks["WholePeeling"] / asked[-1] <= 1
