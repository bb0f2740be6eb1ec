import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from mcent_spark.evaluation.efficiency import efficiencies
from tests.support import rivals
from tests.support.in_process import from_networkx


def measure(network, deletions, block_edges, sources=None, **sizes):
    graph = from_networkx(network, block_edges, **sizes)
    number = rivals.numbers_of(graph)
    numbered = [np.array([number[vertex] for vertex in gone], np.int64) for gone in deletions]
    return efficiencies(graph, numbered, sources)


def efficiency(network):
    distances = shortest_path(nx.to_numpy_array(network), unweighted=True)
    return np.mean(1 / distances[~np.eye(len(network), dtype=bool)])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("block_edges", [18, 10_000])
def test_small_graphs_are_exact(seed, block_edges):
    network = rivals.assorted_graph(seed)
    hubs = sorted(network, key=network.degree, reverse=True)
    deletions = [hubs[:1], hubs[:7], hubs[-5:], hubs[1:], hubs]
    found = measure(network, deletions, block_edges, task_arcs=100)
    whole = nx.global_efficiency(network)
    left = [nx.global_efficiency(rivals.without(network, gone)) for gone in deletions]
    assert found.intact.values == pytest.approx([whole])
    assert found.declines.values == pytest.approx(1 - np.array(left) / whole)
    assert found.sources is None
    assert not found.declines.errors.any()


def test_samples_are_as_good_as_they_say():
    network = nx.powerlaw_cluster_graph(1500, 2, 0.2, 1)
    hubs = sorted(network, key=network.degree, reverse=True)[:40]
    whole = efficiency(network)
    truth = np.array([whole, 1 - efficiency(rivals.without(network, hubs)) / whole])
    misses = []
    for shift in range(0, 60 * 1500, 1500):  # other ids give another sample
        renamed = nx.relabel_nodes(network, {vertex: vertex + shift for vertex in network})
        found = measure(renamed, [[hub + shift for hub in hubs]], 10_000, sources=500)
        values = np.append(found.intact.values, found.declines.values)
        misses.append((values - truth) / np.append(found.intact.errors, found.declines.errors))
    assert found.sources == 512
    assert np.sqrt(np.mean(np.square(misses), axis=0)) == pytest.approx([1, 1], abs=0.25)
    assert np.abs(misses).max() < 4


def test_samples_do_not_depend_on_blocks():
    network = nx.powerlaw_cluster_graph(700, 2, 0.2, 1)
    many, one = (measure(network, [range(9)], edges, sources=1) for edges in (300, 10_000))
    assert many.declines.values == pytest.approx(one.declines.values, rel=1e-12)
    assert many.declines.errors == pytest.approx(one.declines.errors, rel=1e-9)
