"""Betweenness, harmonic centrality and closeness: exact beside the peers, and honest if sampled."""

import math
import random

import igraph
import networkx as nx
import numpy as np
import pytest

from mcent_spark.algorithms import pacing
from mcent_spark.algorithms.components import find_components
from mcent_spark.algorithms.paths import betweenness, closeness, levels, sampling
from mcent_spark.algorithms.paths.sampling import PATH_SCORE, Accuracy
from mcent_spark.errors import InputError
from mcent_spark.graph.shard import VALUES
from tests.support import rivals, workloads
from tests.support.as_tasks import TaskEngine
from tests.support.in_process import QuickEngine, build, frame, from_networkx

NAMES = ("betweenness", "harmonic", "closeness")


def measured(graph, names=NAMES, **accuracy):
    """Each measure's scores in order of id, and what the search said of them."""
    given = graph, find_components(graph), Accuracy(**accuracy)
    found = {
        name: betweenness.find_betweenness(*given)
        if name == "betweenness"
        else closeness.find_closeness(*given, harmonic=name == "harmonic")
        for name in names
    }
    tables = {
        n: frame(graph, each.saved[VALUES], {PATH_SCORE: "double"}) for n, each in found.items()
    }
    return {n: table.sort_values("id")[PATH_SCORE].to_numpy() for n, table in tables.items()}, found


def by_networkx(network, length=None):
    # NetworkX measures the distances to a vertex.
    inward = network.reverse() if network.is_directed() else network
    found = {
        "betweenness": nx.betweenness_centrality(network, normalized=False, weight=length),
        "harmonic": nx.harmonic_centrality(inward, distance=length),
        "closeness": nx.closeness_centrality(inward, distance=length),
    }
    return {name: [scores[v] for v in sorted(network)] for name, scores in found.items()}


def assert_close(found, expected):
    for name in found:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-9, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("direction", [None, "out", "in"])
@pytest.mark.parametrize(("seed", "block_edges"), [(0, 30), (1, 10_000), (2, 10_000), (3, 10_000)])
def test_exact_scores_equal_those_of_networkx(seed, block_edges, direction):
    network = rivals.assorted_graph(seed, 30)
    network = rivals.one_way(network, seed) if direction else network
    found, said = measured(from_networkx(network, block_edges, direction=direction))
    assert_close(found, by_networkx(network.reverse() if direction == "in" else network))
    assert [(each.sources, each.error) for each in said.values()] == [(None, None)] * 3


@pytest.mark.parametrize("direction", [None, "out"])
@pytest.mark.parametrize("seed", range(3))
def test_lengths(seed, direction):
    network, draw = rivals.assorted_graph(seed), random.Random(seed)
    network = rivals.one_way(network, seed) if direction else network
    nx.set_edge_attributes(network, {edge: draw.randint(1, 8) / 4 for edge in network.edges}, "km")
    found, _ = measured(from_networkx(network, 10_000, "km", direction))
    assert_close(found, by_networkx(network, "km"))


def test_lengths_that_differ_only_by_rounding_tie():
    edges, lengths = [(0, 1), (1, 2), (2, 3), (0, 3)], [1 / 3, 1 / 3, 1 / 3, 1.0]
    found, _ = measured(build(QuickEngine(100), edges, weights=lengths), ["betweenness"])
    assert found["betweenness"].tolist() == pytest.approx([0, 1.5, 1.5, 0])


@pytest.mark.parametrize("direction", [None, "out"])
@pytest.mark.parametrize("block_edges", [8, 100])
def test_a_hub_in_pieces(block_edges, direction):
    network = nx.wheel_graph(14)
    network.add_edges_from((0, leaf) for leaf in range(14, 20))
    network = network.to_directed() if direction else network
    graph = from_networkx(network, block_edges, direction=direction)
    assert (graph.layout.pieces.max() > 1) == (block_edges == 8)
    assert_close(measured(graph)[0], by_networkx(network))


@pytest.mark.parametrize("network", [nx.empty_graph(1), nx.empty_graph(4), nx.path_graph(2)])
@pytest.mark.parametrize("block_edges", [1, 100])
def test_graphs_without_a_path_to_cross(network, block_edges):
    assert_close(measured(from_networkx(network, block_edges))[0], by_networkx(network))


@pytest.mark.parametrize("direction", [None, "out"])
def test_wide_frontiers_and_many_rounds_equal_igraph(direction, monkeypatch):
    monkeypatch.setattr(pacing, "_ROUND_VISITS", 10**7)
    edges = np.unique(workloads.hub(4500)[100:], return_inverse=True)[1].reshape(-1, 2)
    edges = np.concatenate([edges, workloads.dense_core(edges.max(), 6000, 2)])
    peer = igraph.Graph(edges.max() + 1, edges, bool(direction)).simplify()
    graph = build(QuickEngine(100_000), edges, direction=direction)
    found, _ = measured(graph, ["betweenness", "harmonic"])
    harmonic = peer.harmonic_centrality(mode="out", normalized=False)
    assert_close(found, {"betweenness": peer.betweenness(), "harmonic": harmonic})


def test_more_shortest_paths_than_a_double_can_count():
    """A chain of diamonds has 2^1100 between its ends. Half of those pass each side of each."""
    count = 1100
    edges = [
        (3 * n + a, 3 * n + b) for n in range(count) for a, b in ((0, 1), (0, 2), (1, 3), (2, 3))
    ]
    found, _ = measured(build(QuickEngine(100_000), edges), ["betweenness"])
    before = 3 * np.arange(count) + 1
    np.testing.assert_allclose(found["betweenness"][1::3], before * (3 * count - 1 - before) / 2)


def test_too_many_paths_for_blocks_are_refused(monkeypatch):
    monkeypatch.setattr(levels, "_MOST_PATHS", 5)
    with pytest.raises(InputError, match=r"too many shortest paths.*block_edges=48"):
        measured(build(QuickEngine(12), workloads.grid(4)))


def test_exactness_that_cannot_be_had_in_blocks_is_refused(monkeypatch):
    monkeypatch.setattr(sampling, "MOST_SHARED_SOURCES", 10)
    with pytest.raises(InputError, match=r"Searching from 16 vertices.*block_edges=48"):
        measured(build(QuickEngine(12), workloads.grid(4)), tolerance=0)


@pytest.mark.parametrize("direction", [None, "out"])
def test_a_sample_does_not_depend_on_blocks_or_tasks(direction, monkeypatch):
    monkeypatch.setattr(levels, "_MOST_ARC_LANES", 1)
    network = nx.disjoint_union(nx.powerlaw_cluster_graph(170, 2, 0.3, 1), nx.star_graph(5))
    network.add_edges_from((hub, 200 + leaf) for leaf, hub in enumerate([0] * 30 + [1, 2, 3]))
    network = rivals.one_way(network, 1) if direction else network
    engines = QuickEngine(10_000, cores=1), TaskEngine(150, cores=2)
    graphs = [build(engine, list(network.edges), direction=direction) for engine in engines]
    (one, said), (many, said_too) = (measured(graph, sources=140, seed=5) for graph in graphs)
    assert_close(many, one)
    assert all(said[name].error == said_too[name].error > 0 for name in NAMES)
    assert not np.allclose(measured(graphs[0], sources=140)[0]["harmonic"], one["harmonic"])


def leafy():
    network = nx.barabasi_albert_graph(300, 2, 1)
    network.add_edges_from((random.Random(n).randrange(1 + n // 5), 300 + n) for n in range(200))
    return network


@pytest.mark.parametrize(
    ("network", "length"),
    [
        (leafy(), None),
        (nx.convert_node_labels_to_integers(nx.grid_2d_graph(18, 18)), None),
        (nx.gnm_random_graph(300, 700, 1, directed=True), None),
        (nx.gnm_random_graph(300, 700, 1), "km"),
    ],
    ids=["leafy", "grid", "directed", "lengths"],
)
def test_samples_are_as_good_as_they_say(network, length):
    nx.set_edge_attributes(network, {edge: 1 + sum(edge) % 7 for edge in network.edges}, "km")
    graph = from_networkx(network, 10_000, length, "out" if network.is_directed() else None)
    exact, _ = measured(graph, tolerance=0)
    runs = [measured(graph, sources=64, seed=seed) for seed in range(24)]
    for name, truth in exact.items():
        estimates = np.array([found[name] for found, _ in runs])
        actual = np.linalg.norm(estimates - truth, axis=1) / np.linalg.norm(truth)
        stated = np.array([said[name].error for _, said in runs])
        assert 0.75 < math.sqrt(np.mean(actual**2)) / stated.mean() < 1.3, name
        assert (actual < 3 * stated).all(), name
        # Without bias, the mean of the runs is far better than any one of them.
        assert np.linalg.norm(
            estimates.mean(axis=0) - truth
        ) < 0.5 * stated.mean() * np.linalg.norm(truth)


def test_a_tolerance_is_met_with_fewer_sources_than_all():
    graph = from_networkx(nx.barabasi_albert_graph(1500, 2, 1), 10_000)
    exact, _ = measured(graph, tolerance=0)
    for name, tolerance in (("betweenness", 0.06), ("harmonic", 0.01)):
        found, said = measured(graph, [name], tolerance=tolerance)
        assert 128 < said[name].sources < 1500
        assert said[name].error <= tolerance
        assert np.linalg.norm(found[name] - exact[name]) < 2 * tolerance * np.linalg.norm(
            exact[name]
        )


def test_one_source_claims_no_accuracy_and_a_tolerance_of_0_insists():
    graph = from_networkx(nx.barabasi_albert_graph(100, 2, 1), 10_000)
    assert all(each.error > 0.3 for each in measured(graph, sources=1)[1].values())
    assert all(each.error is None for each in measured(graph, sources=1, tolerance=0)[1].values())


def test_small_components_and_stars_are_exact_beside_a_sampled_one():
    parts = [nx.star_graph(90), nx.cycle_graph(9), nx.path_graph(7), nx.cycle_graph(80)]
    network = nx.disjoint_union_all(parts)
    found, said = measured(from_networkx(network, 10_000), sources=10)
    expected = by_networkx(network)
    assert_close({n: found[n][:-80] for n in NAMES}, {n: expected[n][:-80] for n in NAMES})
    assert all(said[name].error > 0 for name in NAMES)


def test_the_shape_decides_between_exact_and_sampled(monkeypatch):
    for module, affordable in ((betweenness, 10**6), (closeness, 2 * 10**6)):
        monkeypatch.setattr(module, "_AFFORDABLE_VISITS", affordable)
        monkeypatch.setattr(module, "_SAMPLE_VISITS", 1)

    def sampled(network):
        _, said = measured(from_networkx(network, 10**6), ["betweenness", "harmonic"])
        return [name for name, each in said.items() if each.sources]

    assert sampled(nx.star_graph(1999)) == []
    assert sampled(nx.disjoint_union_all([nx.cycle_graph(5)] * 400)) == []
    assert sampled(nx.barabasi_albert_graph(2000, 2, 1)) == ["betweenness"]
    assert sampled(nx.cycle_graph(2000)) == ["betweenness", "harmonic"]


@pytest.mark.parametrize("block_edges", [2000, 10**6])
def test_searches_that_reach_little_are_exact_whatever_their_component(block_edges, monkeypatch):
    for module in (betweenness, closeness):
        monkeypatch.setattr(module, "_AFFORDABLE_VISITS", 10**6)
        monkeypatch.setattr(module, "_SAMPLE_VISITS", 1)
    hierarchy, linked = nx.gn_graph(800, seed=1), nx.gnm_random_graph(800, 4000, 1, directed=True)
    found, said = measured(from_networkx(hierarchy, block_edges, direction="out"))
    assert_close(found, by_networkx(hierarchy))
    assert all(each.error is None for each in said.values())
    _, said = measured(from_networkx(linked, 10**6, direction="out"), ["betweenness"])
    assert said["betweenness"].sources == 256


def funnel():
    """All paths end at three vertices, which a sample is likely to miss."""
    return nx.DiGraph([*((leaf, 0) for leaf in range(1, 997)), (0, 997), (997, 998), (998, 999)])


def test_a_tolerance_takes_no_risk_where_exact_scores_are_affordable():
    found, _ = measured(from_networkx(funnel(), 10**6, direction="out"), tolerance=0.01)
    assert_close(found, by_networkx(funnel()))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("length", [None, "km"])
def test_an_error_allows_for_the_few_sources_that_matter(length, seed):
    network = nx.barabasi_albert_graph(1000, 3, 1) if length else funnel()
    lengths = {edge: 1 if place % 1000 else 1e-4 for place, edge in enumerate(network.edges, 500)}
    nx.set_edge_attributes(network, lengths, "km")
    graph = from_networkx(network, 10**6, length, None if length else "out")
    exact, _ = measured(graph, NAMES[1:], tolerance=0)
    found, said = measured(graph, NAMES[1:], sources=64, seed=seed)
    for name, truth in exact.items():
        # The stated error is a share of the estimates.
        error = np.linalg.norm(found[name] - truth) / np.linalg.norm(found[name])
        assert error < 3 * said[name].error


@pytest.mark.parametrize("name", ["betweenness", "harmonic"])
def test_a_long_search_in_blocks_is_forecast_from_its_first_steps(name, monkeypatch):
    shares = []
    monkeypatch.setattr(pacing._Pace, "__call__", lambda _, done, all_: shares.append(done / all_))
    measured(from_networkx(nx.cycle_graph(60), 50), [name], sources=8)
    assert shares == sorted(shares)
    assert np.diff([0, *shares, 1]).max() < 0.2
