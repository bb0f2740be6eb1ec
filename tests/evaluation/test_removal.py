import networkx as nx
import numpy as np
import pytest

from mcent_spark.evaluation.removal import removal_steps, remove_leaders
from tests.support import rivals
from tests.support.in_process import from_networkx


@pytest.mark.parametrize("block_edges", [25, 10_000])
def test_damage_agrees_with_networkx(block_edges):
    network = rivals.assorted_graph(1)
    hubs = sorted(network, key=network.degree, reverse=True)
    orders = {"leaves": hubs[::-1], "hubs": hubs, "hubs again": hubs}
    graph = from_networkx(network, block_edges)
    number = rivals.numbers_of(graph)
    rankings = {name: np.array([number[v] for v in order]) for name, order in orders.items()}
    removal, winner = remove_leaders(graph, rankings, [0, 3, 10], None)
    assert (winner["best"], winner["within_noise"]) == ("hubs", ["hubs again"])
    for name, order in orders.items():
        rests = [rivals.without(network, order[:count]) for count in (0, 3, 10)]
        sizes = [list(map(len, nx.connected_components(rest))) for rest in rests]
        efficiencies = np.array(list(map(nx.global_efficiency, rests)))
        damage = removal["damage"][name]
        assert damage["components"] == list(map(len, sizes))
        assert damage["largest_component"] == list(map(max, sizes))
        assert damage["efficiency_decline"]["values"] == pytest.approx(
            1 - efficiencies / efficiencies[0]
        )


def test_steps():
    assert removal_steps(77, None) == [0, 3, 6, 9, 12, 15]
    assert removal_steps(2, None) == [0, 1]
    assert removal_steps(10**9, None)[-1] == 10_000
    assert removal_steps(3, 50) == [0, 1, 2, 3]
