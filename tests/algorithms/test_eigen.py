import networkx as nx
import numpy as np
import pytest

from mcent_spark.algorithms.spectrum.eigen import EIGENVECTOR, find_spectrum, mean_field_estimates
from tests.support import workloads
from tests.support.in_process import QuickEngine, build, by_id, from_networkx
from tests.support.networks import FILES, paper_network, paper_table

UNDIRECTED = {
    "edge": nx.path_graph(2),
    "ring": nx.cycle_graph(12),
    "star": nx.star_graph(30),
    "bipartite": nx.bipartite.random_graph(12, 20, 0.2, seed=1),
    "karate": nx.Graph(nx.karate_club_graph().edges),
    "twins": nx.disjoint_union_all([nx.star_graph(4), nx.cycle_graph(5), nx.path_graph(6)]),
    "scattered": nx.gnm_random_graph(60, 45, seed=2),
    "lollipop": nx.lollipop_graph(8, 20),
}


def layered_above_a_cycle():
    """The number of walks grows fourfold with each layer, but the eigenvalue is 1."""
    layers = [[(depth, place) for place in range(4)] for depth in range(12)]
    graph = nx.DiGraph((a, b) for d in range(11) for a in layers[d] for b in layers[d + 1])
    nx.add_cycle(graph, layers[-1][:2])
    return nx.convert_node_labels_to_integers(graph)


DIRECTED = {
    "ring": nx.cycle_graph(9, nx.DiGraph),
    "random": nx.gnm_random_graph(40, 120, seed=1, directed=True),
    "sparse": nx.gnm_random_graph(50, 65, seed=4, directed=True),
    "both ways": UNDIRECTED["bipartite"].to_directed(),
    "period 3": nx.DiGraph([(0, 1), (0, 2), (1, 3), (2, 3), (3, 0), (4, 0)]),
    "layered": layered_above_a_cycle(),
}


def vector_of(graph, spectrum, reference):
    entries = by_id(graph, spectrum.vector, EIGENVECTOR, "double")
    return np.array([entries[v] for v in reference])


@pytest.mark.parametrize(("block_edges", "tolerance"), [(1000, 1e-13), (16, 1e-8)])
@pytest.mark.parametrize("name", UNDIRECTED)
def test_eigenpair_matches_a_dense_solver(name, block_edges, tolerance):
    reference = UNDIRECTED[name]
    values, vectors = np.linalg.eigh(nx.to_numpy_array(reference))
    top = vectors[:, values > values[-1] - 1e-9]
    expected = top @ top.sum(axis=0)
    graph = from_networkx(reference, block_edges)
    spectrum = find_spectrum(graph, vector=True)
    found = vector_of(graph, spectrum, reference)
    assert spectrum.eigenvalue == pytest.approx(values[-1], rel=1e-12)
    assert found == pytest.approx(expected / np.linalg.norm(expected), abs=tolerance)
    assert found.min() >= 0
    assert spectrum.vector_sum == pytest.approx(found.sum())
    assert find_spectrum(graph).eigenvalue == pytest.approx(values[-1], rel=1e-9)
    assert not graph.engine.progress.warnings


@pytest.mark.parametrize("block_edges", [1000, 16])
def test_lesser_components_get_exactly_zero(block_edges):
    reference = nx.disjoint_union(UNDIRECTED["karate"], nx.wheel_graph(20))
    graph = from_networkx(reference, block_edges)
    found = vector_of(graph, find_spectrum(graph, vector=True), reference)
    assert (found > 0).tolist() == [True] * 34 + [False] * 20


def test_tiny_entries_keep_their_ties():
    reference = nx.complete_graph(20)
    nx.add_path(reference, [0, *range(100, 120)])
    nx.add_path(reference, [1, *range(200, 220)])
    graph = from_networkx(reference, 1000)
    entries = by_id(graph, find_spectrum(graph, vector=True).vector, EIGENVECTOR, "double")
    assert 0 < entries[119] < 1e-25
    assert entries[119] == pytest.approx(entries[219], rel=1e-12, abs=0)


@pytest.mark.parametrize("block_edges", [1000, 24])
@pytest.mark.parametrize("name", DIRECTED)
def test_directed_eigenpair(name, block_edges):
    reference = DIRECTED[name]
    expected = max(
        np.linalg.eigvals(nx.to_numpy_array(reference.subgraph(part))).real.max()
        for part in nx.strongly_connected_components(reference)
    )
    graph = from_networkx(reference, block_edges, direction="out")
    spectrum = find_spectrum(graph, vector=True)
    found = vector_of(graph, spectrum, reference)
    assert find_spectrum(graph).eigenvalue == pytest.approx(expected, rel=1e-7)
    assert nx.to_numpy_array(reference) @ found == pytest.approx(expected * found, abs=1e-7)
    assert np.linalg.norm(found) == pytest.approx(1)
    walks = sum(reference.in_degree(v) * reference.out_degree(v) for v in reference)
    assert mean_field_estimates(graph)[0] == pytest.approx(reference.size() / walks)


@pytest.mark.parametrize("block_edges", [1000, 8])
@pytest.mark.parametrize(
    ("reference", "direction"),
    [(nx.empty_graph(20), None), (nx.path_graph(30, nx.DiGraph), "out")],
    ids=["no edges", "no cycles"],
)
def test_no_threshold(reference, direction, block_edges):
    graph = from_networkx(reference, block_edges, direction=direction)
    spectrum = find_spectrum(graph, vector=True)
    assert (spectrum.eigenvalue, spectrum.threshold) == (0, None)
    assert not vector_of(graph, spectrum, reference).any()


def test_mean_field_estimates():
    assert mean_field_estimates(from_networkx(nx.star_graph(4), 1000)) == pytest.approx(
        (8 / 20, 8 / 12)
    )


def test_a_mesh_settles_in_few_rounds_on_the_same_value_at_any_size():
    edges = workloads.grid(200)
    whole, split = (build(QuickEngine(block), edges) for block in (200_000, 40_000))
    spectra = [find_spectrum(whole), find_spectrum(split)]
    assert spectra[0].threshold == spectra[1].threshold
    assert spectra[1].eigenvalue == pytest.approx(4 * np.cos(np.pi / 201), rel=1e-4)
    assert next(split.engine._steps) < 130
    assert len(split.engine._paths) == 1


@pytest.mark.parametrize("block_edges", [100_000, 150])
@pytest.mark.parametrize("name", FILES)
def test_thresholds_match_the_paper(name, block_edges):
    reference = paper_network(name)
    graph = from_networkx(reference, max(block_edges, reference.size() // 4))
    printed = float(paper_table("network_stats", network=name)[0]["beta_th"])
    assert printed <= find_spectrum(graph).threshold < printed + 0.001


@pytest.mark.parametrize("block_edges", [1000, 30])
@pytest.mark.parametrize("direction", [None, "out"])
def test_weights_count_only_when_asked_for(direction, block_edges):
    reference = nx.gnm_random_graph(40, 120, seed=1, directed=bool(direction))
    weights = np.random.default_rng(1).integers(1, 900, 120) / 1000
    nx.set_edge_attributes(reference, dict(zip(reference.edges, weights, strict=True)), "w")
    graph = from_networkx(reference, block_edges, "w", direction)
    for weight in ("w", None):
        expected = np.linalg.eigvals(nx.to_numpy_array(reference, weight=weight)).real.max()
        assert find_spectrum(graph, weighted=bool(weight)).eigenvalue == pytest.approx(expected)


def test_a_long_iteration_finds_the_vector_of_a_path():
    reference = nx.path_graph(600)
    graph = from_networkx(reference, 2000)
    found = vector_of(graph, find_spectrum(graph, vector=True), reference)
    expected = np.sin(np.pi * np.arange(1, 601) / 601)
    assert found == pytest.approx(expected / np.linalg.norm(expected), abs=1e-10)
