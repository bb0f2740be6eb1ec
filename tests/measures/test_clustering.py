import networkx as nx
import pytest

from mcent_spark.algorithms import triangles
from tests.support import rivals
from tests.support.in_process import from_networkx


def scores(network, block_edges, as_published=False):
    graph = from_networkx(network, block_edges)
    return rivals.computed(graph, ["dil", "clusterrank"], as_published=as_published)


def test_a_triangle_with_a_tail_by_hand():
    network = nx.Graph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4)])
    found = scores(network, 100)
    assert found["dil"] == pytest.approx({0: 2, 1: 2, 2: 3 + 4 / 3, 3: 2 + 2 / 3, 4: 1})
    assert found["clusterrank"][0] == pytest.approx(0.7)
    assert scores(network, 100, True)["clusterrank"][2] == pytest.approx(3)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("as_published", [False, True])
def test_scores_follow_the_definitions_whatever_the_blocks(seed, as_published):
    network = rivals.assorted_graph(seed)
    found = scores(network, 10_000, as_published)
    assert found["dil"] == pytest.approx(rivals.dil(network, as_published), rel=1e-10, abs=1e-10)
    assert found["clusterrank"] == pytest.approx(rivals.clusterrank(network, as_published), 1e-10)
    assert scores(network, 6 + 3 * seed, as_published) == found


def test_a_clique_of_hubs():
    network = nx.complete_graph(12)
    assert scores(network, 4)["clusterrank"] == pytest.approx(rivals.clusterrank(network))


@pytest.mark.parametrize("as_published", [False, True])
def test_without_edges_all_score_zero(as_published):
    found = scores(nx.empty_graph(2), 10, as_published)
    assert found == {"dil": {0: 0, 1: 0}, "clusterrank": {0: 0, 1: 0}}


def test_no_list_grows_with_a_hub(monkeypatch):
    lengths, close_wedges = [], triangles.close_wedges

    def watched(list_offsets, *rest):
        lengths.append(max(list_offsets[1:] - list_offsets[:-1]))
        return close_wedges(list_offsets, *rest)

    monkeypatch.setattr(triangles, "close_wedges", watched)
    network = nx.wheel_graph(3000)
    assert scores(network, 500)["dil"] == pytest.approx(rivals.dil(network))
    assert max(lengths) <= 3
