"""The standard centralities as functions, beside igraph and NetworkX."""

import random

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mcent_spark
from mcent_spark import InputError
from tests.support import rivals
from tests.support.loaded import record_of

NAMES = ("pagerank", "betweenness", "harmonic", "closeness", "eigenvector", "h_index")
PATHS = NAMES[1:4]
BLOCKS = pytest.mark.parametrize("block_edges", [25, None])


def scores(name, graph, **options):
    options = {"engine": "local", "progress": False} | options
    with getattr(mcent_spark, name)(graph, **options) as result:
        return result.to_pandas().set_index("id")[name].to_dict()


def network_for(seed, direction, weighted=False):
    """It has isolated vertices, several components and vertices with no way out."""
    network, draw = rivals.assorted_graph(seed, 40), random.Random(seed)
    network.add_node(len(network))
    network = rivals.one_way(network, seed) if direction else network
    for edge in network.edges if weighted else ():
        network.edges[edge]["w"] = draw.choice([0, 0.5, 1, 2.25, 40])
    return network


def as_followed(network, direction):
    return network.reverse() if direction == "in" else network


@BLOCKS
@pytest.mark.parametrize("weight", [None, "w"])
@pytest.mark.parametrize(("seed", "direction"), [(1, None), (2, "out"), (3, "in")])
def test_pagerank_equals_both_peers(seed, direction, weight, block_edges):
    network = network_for(seed, direction, weight)
    options = {"direction": direction, "weight": weight, "block_edges": block_edges}
    found, followed = scores("pagerank", network, **options), as_followed(network, direction)
    assert found == pytest.approx(
        nx.pagerank(followed, 0.85, None, 999, 1e-14, weight=weight), 1e-8
    )
    peer = igraph.Graph.from_networkx(followed).pagerank(weights=weight)
    assert [found[vertex] for vertex in followed] == pytest.approx(peer, 1e-8)


@pytest.mark.parametrize("direction", [None, "out"])
def test_pagerank_is_the_same_to_the_bit_in_blocks(direction):
    options = {"direction": direction, "weight": "w", "tolerance": 1e-6}
    network = network_for(4, direction, weighted=True)
    assert scores("pagerank", network, block_edges=9, **options) == scores(
        "pagerank", network, **options
    )


@pytest.mark.parametrize("direction", [None, "out"])
def test_pagerank_restarts_from_vertices_or_a_column(direction):
    network = network_for(5, direction)
    shares = {0: 3.0, 7: 1.0, len(network) - 1: 2.0}
    column = pd.DataFrame({"id": list(network), "trust": [shares.get(v, 0) for v in network]})

    def check(wanted, **options):
        found = scores("pagerank", network, damping=0.6, direction=direction, **options)
        assert found == pytest.approx(nx.pagerank(network, 0.6, wanted, 999, 1e-14), abs=1e-10)

    check(dict.fromkeys(shares, 1), restart=list(shares))
    check(shares, restart=shares)
    check(shares, restart=pd.Series(shares))
    check(shares, restart_column="trust", vertices=column)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"restart": [0, 99]}, "restart= are not in the graph: '99'"),
        ({"restart": {0: 1, 99: 1}}, "not in the graph: '99'"),
        ({"restart": []}, "nowhere to restart"),
        ({"restart": {0: 0.0}}, "nowhere to restart"),
        ({"restart": {0: 2, 1: -1}}, "0 or more"),
        (
            {
                "restart": [0],
                "restart_column": "a",
                "vertices": pd.DataFrame({"id": [0], "a": [1]}),
            },
            "not both",
        ),
        ({"damping": 1}, "damping must be"),
    ],
)
def test_pagerank_refuses(options, said):
    with pytest.raises(InputError, match=said):
        scores("pagerank", nx.path_graph(4), **options)


@pytest.mark.parametrize("weight", [None, "w"])
@pytest.mark.parametrize(
    ("direction", "block_edges"), [(None, None), ("out", None), ("in", None), ("out", 60)]
)
def test_eigenvector_equals_networkx(direction, block_edges, weight):
    network = nx.gnm_random_graph(30, 110, 1, directed=bool(direction))
    network.add_edges_from([(30, 0), (1, 31), (32, 33)])
    network.add_node(34)
    nx.set_edge_attributes(network, {edge: 1 + sum(edge) % 4 / 2 for edge in network.edges}, "w")
    options = {"direction": direction, "weight": weight, "block_edges": block_edges}
    wanted = nx.eigenvector_centrality(as_followed(network, direction), 9999, 1e-13, weight=weight)
    assert scores("eigenvector", network, **options) == pytest.approx(wanted, abs=1e-8)


@pytest.mark.parametrize("leaves", [20_000, 300_000])
def test_eigenvector_of_a_hub_whose_sum_is_rounded(leaves):
    star = pd.DataFrame({"src": 0, "dst": np.arange(1, leaves + 1)})
    with mcent_spark.eigenvector(star, progress=False) as found:
        entries = found.to_pandas()["eigenvector"].to_numpy()
        assert record_of(found)["warnings"] == []
    np.testing.assert_allclose(entries[0], 0.5**0.5, rtol=1e-9)
    np.testing.assert_allclose(entries[1:], (2 * leaves) ** -0.5, rtol=1e-9)


def test_an_eigenvector_that_has_not_settled_says_so_or_is_refused(monkeypatch):
    monkeypatch.setattr("mcent_spark.algorithms.spectrum.eigen._MOST_ROUNDS", 3)
    asked = {"block_edges": 20, "progress": False}
    with mcent_spark.eigenvector(nx.path_graph(40), **asked) as found:
        assert "eigenvector is approximate" in str(record_of(found)["warnings"])
        assert found.relative_errors == {"eigenvector": 1}
    with pytest.raises(InputError, match=r"has not settled.*block_edges=120"):
        mcent_spark.eigenvector(nx.path_graph(40), tolerance=0, **asked)


def test_eigenvector_without_cycles_or_edges():
    assert scores("eigenvector", nx.empty_graph(4)) == dict.fromkeys(range(4), 0.5)
    with mcent_spark.eigenvector(
        nx.path_graph(3, nx.DiGraph), direction="out", progress=False
    ) as found:
        assert found.to_pandas()["eigenvector"].tolist() == [0, 0, 0]
        assert "has no cycle" in record_of(found)["warnings"][0]


@pytest.mark.parametrize("block_edges", [4, None])
@pytest.mark.parametrize(("seed", "direction"), [(1, None), (2, "out"), (3, "in")])
def test_h_index_follows_its_definition(seed, direction, block_edges):
    network = network_for(seed, direction)
    around = as_followed(network, direction).adj
    degrees = {v: sorted((len(around[j]) for j in around[v]), reverse=True) for v in network}
    wanted = {v: sum(k > place for place, k in enumerate(degrees[v])) for v in network}
    assert scores("h_index", network, direction=direction, block_edges=block_edges) == wanted


@pytest.mark.parametrize("direction", ["out", "in"])
def test_paths_follow_the_direction_as_in_igraph(direction):
    network = network_for(6, direction)
    peer = igraph.Graph.from_networkx(network)
    found = {name: scores(name, network, direction=direction) for name in PATHS}
    assert found["betweenness"] == pytest.approx(dict(enumerate(peer.betweenness())))
    harmonic = peer.harmonic_centrality(mode=direction, normalized=False)
    assert found["harmonic"] == pytest.approx(dict(enumerate(harmonic)))
    inward = network if direction == "in" else network.reverse()
    assert found["closeness"] == pytest.approx(nx.closeness_centrality(inward))


ROADS = pd.DataFrame(
    [("a", "b", 1, 9), ("b", "a", 1, 9), ("b", "c", 1, 1), ("b", "c", 7, 1), ("a", "c", 2.5, 1)],
    columns=["src", "dst", "km", "cars"],
)


def test_a_repeated_edge_has_its_least_length():
    assert scores("betweenness", ROADS, distance="km") == {"a": 0, "b": 1, "c": 0}
    assert scores("harmonic", ROADS, distance="km") == {"a": 1.5, "b": 2, "c": 1.5}


def test_a_length_is_no_weight_and_a_weight_no_length():
    def ranked(graph=ROADS, **options):
        with mcent_spark.m_centrality(graph, by="betweenness", progress=False, **options) as found:
            return found.to_pandas().set_index("id").sort_index(), str(record_of(found)["warnings"])

    (both, _), (weights, warned) = ranked(weight="cars", distance="km"), ranked(weight="cars")
    assert both["betweenness"].tolist() == [0, 1, 0]
    assert both["strength"].tolist() == weights["strength"].tolist() == [19, 20, 3]
    assert weights["betweenness"].tolist() == [0, 0, 0]
    assert "ignores the weights" in warned
    assert "strength" not in ranked(distance="km")[0]
    with mcent_spark.load(ROADS, weight="cars", distance="km", progress=False) as loaded:
        assert ranked(loaded)[0].equals(both)
        assert ranked(loaded)[0].equals(both)
    with (
        mcent_spark.load(ROADS, progress=False) as loaded,
        pytest.raises(InputError, match="distance='km'"),
    ):
        ranked(loaded, distance="km")


@pytest.mark.parametrize(
    ("lengths", "options", "said"),
    [
        ([1, 1, 1, 1, 0], {}, "must be above 0, but on 1 of the edges it is 0"),
        ([1e-9, 1, 1, 1, 1e9], {}, "vanishes beside the longest"),
        ([1, 1, 1, 1, 2], {"distance": "miles"}, "no column 'miles'. Give distance= one of"),
        ([1, 1, 1, 1, -2], {}, "Distances must be finite numbers above 0.*1 are negative"),
        ([1, 1, 1, 1, 2], {"block_edges": 2}, "can follow distance= only.*block_edges=9"),
    ],
)
def test_lengths_that_cannot_be_followed_are_refused(lengths, options, said):
    with pytest.raises(InputError, match=said):
        scores("closeness", ROADS.assign(km=lengths), **{"distance": "km"} | options)


def test_shares_by_vertex_may_have_tuples_as_ids():
    grid, shares = nx.grid_2d_graph(3, 3), {(0, 0): 1, (1, 2): 3}
    wanted = nx.pagerank(grid, 0.85, shares, 999, 1e-14)
    assert scores("pagerank", grid, restart=shares) == pytest.approx(wanted, abs=1e-10)


@pytest.mark.parametrize(("direction", "warnings"), [(None, 1), ("out", 0)])
def test_a_directed_graph_is_not_taken_as_undirected_in_silence(direction, warnings):
    network = nx.cycle_graph(4, nx.DiGraph)
    with mcent_spark.pagerank(network, direction=direction, progress=False) as found:
        assert str(record_of(found)["warnings"]).count("give direction='out'") == warnings


def test_dismantle_gives_the_measure_its_options():
    asked = {"by": "betweenness", "target": 0.2, "progress": False}
    with mcent_spark.dismantle(nx.cycle_graph(40), sources=8, **asked) as found:
        assert "betweenness is estimated" in str(record_of(found)["warnings"])
    with pytest.warns(UserWarning, match="damping= has no effect unless by= is pagerank"):
        mcent_spark.dismantle(nx.cycle_graph(40), damping=0.5, **asked)
    with mcent_spark.dismantle(ROADS, count=1, by="betweenness", distance="km") as found:
        assert found.largest_component == 2


@pytest.mark.parametrize("name", NAMES)
def test_twins_tie(name):
    half = nx.powerlaw_cluster_graph(40, 3, 0.5, 2)
    network = nx.disjoint_union(half, half)
    network.add_edges_from((vertex, vertex + 40) for vertex in range(0, 40, 3))
    found = scores(name, network)
    assert all(found[vertex] == found[vertex + 40] for vertex in range(40))


@pytest.mark.parametrize("name", NAMES)
def test_dismantle_takes_them(name):
    with mcent_spark.dismantle(
        nx.barbell_graph(5, 1), by=name, target=0.5, progress=False
    ) as found:
        rest = rivals.without(nx.barbell_graph(5, 1), found.to_pandas()["id"])
    assert max(map(len, nx.connected_components(rest))) <= 6


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pagerank", {"tolerance": 1e-3, "damping": 0.1}),
        ("betweenness", {"sources": 8, "seed": 3}),
        ("harmonic", {"sources": 8, "seed": 3, "direction": "out"}),
    ],
)
def test_spark_in_blocks_gives_what_one_machine_does(spark, name, options):
    network = nx.gnm_random_graph(24, 130, 1, directed="direction" in options)
    on_spark = scores(name, network, engine="spark", block_edges=60, **options)
    assert on_spark == scores(name, network, **options)
    assert np.ptp(list(on_spark.values())) > 0


def test_spark_follows_lengths_in_one_task(spark):
    assert scores("harmonic", ROADS, engine="spark", distance="km") == {"a": 1.5, "b": 2, "c": 1.5}
