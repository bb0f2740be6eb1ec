import igraph
import numpy as np
import pyarrow.parquet as pq
import pytest

from tests.benchmarks import graphs, huge
from tests.support import workloads


@pytest.mark.slow
def test_the_largest_benchmark_has_r_mat_for_its_graph_and_igraphs_answers(tmp_path):
    huge.write_rmat(path := tmp_path / "edges.parquet", 12)
    found = huge.answers(path, 1 << 12)
    low, high = graphs.simple_edges(
        *(c.to_numpy().astype(int) for c in pq.read_table(path).columns)
    )
    peer = igraph.Graph(1 << 12, np.stack([low, high], 1))
    assert (found["degree"].tolist(), found["coreness"].tolist()) == (
        peer.degree(),
        peer.coreness(),
    )
    variation = graphs.degree_variation(low, high, np.array(peer.degree()))
    np.testing.assert_allclose(found["degree_variation"], variation)
    usual = len(graphs.simple_edges(*workloads.rmat(12).T)[0])
    assert found["edges"] == pytest.approx(usual, rel=0.02)
