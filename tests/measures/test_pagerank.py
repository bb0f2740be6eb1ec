import networkx as nx
import pytest

from tests.support import rivals
from tests.support.in_process import from_networkx


def scores(network, block_edges, as_published=False):
    graph = from_networkx(network, block_edges)
    return rivals.computed(graph, ["ppr"], as_published=as_published)["ppr"]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("block_edges", [18, 10_000])
def test_agrees_with_a_dense_solve(seed, block_edges):
    network, as_published = rivals.assorted_graph(seed), seed % 2 == 1
    found = scores(network, block_edges, as_published)
    assert found == pytest.approx(rivals.ppr(network, as_published), abs=2e-9)
    assert sum(found.values()) == pytest.approx(1, abs=1e-8)


def test_agrees_with_networkx():
    network = nx.Graph(nx.les_miserables_graph().edges)
    hubs = nx.eigenvector_centrality_numpy(network)
    expected = nx.pagerank(network, 0.85, hubs, max_iter=1000, tol=1e-14)
    assert scores(network, 1000) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("block_edges", [40, 10_000])
def test_twins_tie_and_lesser_components_score_nothing(block_edges):
    half = nx.powerlaw_cluster_graph(40, 3, 0.5, 2)
    network = nx.disjoint_union_all([half, half, nx.path_graph(4), nx.empty_graph(2)])
    network.add_edges_from((vertex, vertex + 40) for vertex in range(0, 40, 3))
    found = scores(network, block_edges)
    assert all(found[vertex] == found[vertex + 40] > 0 for vertex in range(40))
    assert all(found[vertex] == 0 for vertex in range(80, 86))


@pytest.mark.parametrize("block_edges", [2, 100])
def test_without_edges_all_share_alike(block_edges):
    assert scores(nx.empty_graph(4), block_edges) == dict.fromkeys(range(4), 0.25)
