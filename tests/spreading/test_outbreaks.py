import networkx as nx
import numpy as np
import pytest

from mcent_spark.algorithms.spectrum.eigen import find_spectrum
from mcent_spark.kernels.outbreaks import HIGH_BITS, add_counts
from mcent_spark.spreading.outbreaks import simulate_outbreaks
from mcent_spark.spreading.process import OpenArcs, Process
from mcent_spark.spreading.sums import standard_errors
from mcent_spark.spreading.trial import Trial
from tests.spreading.references import exact_moments, stepwise_sizes
from tests.spreading.support import means_and_errors, read, record_steps
from tests.support.in_process import QuickEngine, build, from_networkx
from tests.support.networks import FILES, paper_network

HOUSE = nx.house_x_graph()
ARROWS = nx.DiGraph([(0, 1), (1, 2), (2, 0), (1, 0), (2, 3), (1, 3), (4, 2)])
KINDS = [(1, None), (0.4, None), (1, "out"), (0.4, "in")]


def tiny(direction):
    """The input, and the graph along whose arcs the epidemic should run."""
    if direction is None:
        return HOUSE, HOUSE
    return ARROWS, ARROWS.reverse() if direction == "in" else ARROWS


def copies(reference, count):
    """Disjoint copies have independent epidemics, so one trial is worth `count`."""
    size = len(reference)
    edges = np.array(list(reference.edges))
    return np.concatenate([edges + size * copy for copy in range(count)])


@pytest.mark.parametrize(("gamma", "direction"), KINDS)
def test_means_match_enumeration_and_errors_cover_them(gamma, direction):
    given, followed = tiny(direction)
    betas, count, trials = (0.2, 0.5), 1500, 100
    graph = build(QuickEngine(100_000), copies(given, count), direction=direction)
    found = means_and_errors(graph, Process(betas, trials, gamma, seed=3))
    means, errors = (array.reshape(count, 5, 2) for array in found)
    exact = np.array([[exact_moments(followed, b, gamma, [v]) for b in betas] for v in range(5)])
    mean, variance = exact[..., 0], exact[..., 1] / trials
    assert (abs(means.mean(axis=0) - mean) <= 4 * np.sqrt(variance / count) + 1e-12).all()
    assert (errors**2).mean(axis=0) == pytest.approx(variance, rel=0.04, abs=1e-12)
    covered = (abs(means - mean) <= 1.96 * errors).mean(axis=0)[variance > 1e-12]
    assert covered.min() > 0.91
    assert covered.max() < 0.97


def test_errors_cover_the_truth_across_random_seeds():
    graph = from_networkx(HOUSE, 100)
    mean = exact_moments(HOUSE, 0.3, 1, [0])[0]
    runs = [means_and_errors(graph, Process((0.3,), 60, seed=seed)) for seed in range(200)]
    scores = np.array([(means[0, 0] - mean) / errors[0, 0] for means, errors in runs])
    assert 0.89 < (abs(scores) < 1.96).mean() < 0.99
    assert scores.std() == pytest.approx(1, abs=0.17)


@pytest.mark.parametrize("gamma", [1, 0.5])
@pytest.mark.parametrize("name", FILES)
def test_agrees_with_a_stepwise_simulator_on_the_papers_networks(name, gamma):
    reference = nx.convert_node_labels_to_integers(paper_network(name))
    graph = from_networkx(reference, 100_000)
    beta = 1.6 * gamma * find_spectrum(graph).threshold
    by_degree = sorted(reference, key=reference.degree, reverse=True)
    seeds, runs = [by_degree[0], by_degree[len(by_degree) // 8]], 500
    means, errors = means_and_errors(graph, Process((beta,), runs, gamma), seeds)
    random = np.random.default_rng(5)
    for vertex, mean, error in zip(seeds, means[:, 0], errors[:, 0], strict=True):
        sizes = stepwise_sizes(reference, beta, gamma, {vertex}, runs, random)
        assert abs(mean - sizes.mean()) < 4 * np.hypot(error, sizes.std() / np.sqrt(runs))


def hub_and_tangle(seed, directed):
    graph = nx.gnm_random_graph(40, 90, seed, directed)
    graph.add_edges_from((0, other) for other in range(1, 30))
    graph.add_node(40)
    return graph


@pytest.mark.parametrize(("gamma", "direction"), KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_all_three_sizes_give_the_same_numbers(seed, gamma, direction):
    reference = hub_and_tangle(seed, direction is not None)
    process = Process((0.05, 0.12, 0.2 * gamma + 0.1), 5, gamma, seed)
    sharded = "blocks" if process.percolates(direction) else "wave"
    results = []
    roomy = 58 if direction else 110
    for block_edges, sizes, steps in [
        (1000, {}, {"outbreaks"}),
        (1000, {"cores": 3, "task_arcs": 8}, {"outbreaks"}),
        (roomy, {"cores": 1}, {"outbreaks", "open-arcs"}),
        (roomy, {"cores": 3, "task_arcs": 32}, {"outbreaks", "open-arcs"}),
        (12, {}, {"outbreaks", sharded}),
    ]:
        graph = from_networkx(reference, block_edges, direction=direction, **sizes)
        names = record_steps(graph)
        found = simulate_outbreaks(graph, process, groups=2)
        assert set(names) - {"events"} == steps
        assert sum(any(kinds.values()) for kinds in graph.engine.stored.values()) == 2
        results.append([read(graph, found, m) for m in (found.tally.totals, found.tally.errors)])
    assert results[0][0].any()
    for result in results[1:]:
        np.testing.assert_equal(result, results[0])


def test_a_trial_that_outgrows_its_task_by_chance_is_spread_over_the_shards():
    reference, process = nx.star_graph(60), Process((0.2,), 30)
    graph = from_networkx(reference, 13)
    names = record_steps(graph)
    found = means_and_errors(graph, process)
    assert {"open-arcs", "blocks"} <= set(names)
    np.testing.assert_equal(found, means_and_errors(from_networkx(reference, 100), process))


def test_betas_that_do_not_fit_a_task_together_take_turns():
    process = Process(tuple(np.linspace(0.1, 0.9, 7)), 6)
    tight = from_networkx(nx.path_graph(30), 30, task_arcs=64)
    roomy = from_networkx(nx.path_graph(30), 1000)
    np.testing.assert_equal(means_and_errors(tight, process), means_and_errors(roomy, process))


@pytest.mark.parametrize("gamma", [1, 0.4])
def test_edges_in_both_directions_give_the_undirected_numbers(gamma):
    reference, process = hub_and_tangle(1, False), Process((0.1, 0.3), 40, gamma)
    directed = from_networkx(reference.to_directed(), 1000, direction="out")
    plain = from_networkx(reference, 1000)
    np.testing.assert_equal(means_and_errors(directed, process), means_and_errors(plain, process))
    assert find_spectrum(directed).threshold == find_spectrum(plain).threshold


@pytest.mark.parametrize("block_edges", [1000, 100, 12])
@pytest.mark.parametrize("gamma", [1, 0.4])
def test_other_seeds_and_betas_change_nothing(gamma, block_edges):
    reference, seeds = hub_and_tangle(2, False), [0, 7, 33, 40]
    everything = means_and_errors(from_networkx(reference, 1000), Process((0.1, 0.2, 1), 6, gamma))
    some = means_and_errors(from_networkx(reference, block_edges), Process((0.2,), 6, gamma), seeds)
    np.testing.assert_equal(some, tuple(array[seeds, 1:2] for array in everything))


@pytest.mark.parametrize("gamma", [1, 0.3])
def test_certain_and_impossible_infection(gamma):
    reference = nx.disjoint_union(nx.path_graph(4), nx.empty_graph(1))
    means, errors = means_and_errors(from_networkx(reference, 100), Process((0, 1), 9, gamma))
    assert means.tolist() == [[1, 4]] * 4 + [[1, 1]]
    assert not errors.any()


@pytest.mark.parametrize("block_edges", [100, 2])
@pytest.mark.parametrize("gamma", [1, 0.3])
def test_a_graph_without_edges(gamma, block_edges):
    graph = from_networkx(nx.empty_graph(5), block_edges)
    means, errors = means_and_errors(graph, Process((0.5,), 1, gamma))
    assert means.tolist() == [[1]] * 5
    assert np.isnan(errors).all()


def test_groups_are_consecutive_trials():
    graph = from_networkx(HOUSE, 100)
    found = simulate_outbreaks(graph, Process((0.4,), 50), groups=4)
    first = means_and_errors(graph, Process((0.4,), 13))[0]
    np.testing.assert_equal(1 + read(graph, found, found.tally.totals)[:, 0] / 13, first)
    whole = means_and_errors(graph, Process((0.4,), 50))[0]
    np.testing.assert_equal(read(graph, found, found.tally.means), whole)


@pytest.mark.parametrize("seed", range(30))
def test_reach_matches_networkx(seed):
    random = np.random.default_rng(seed)
    reference = nx.gnm_random_graph(40, int(random.integers(10, 90)), seed, directed=True)
    tails, heads = np.array(sorted(reference.edges)).T.copy()
    trial = Trial(OpenArcs(tails, heads, np.zeros(len(tails), np.int16)), 40)
    wanted = random.random(len(trial.nodes)) < (0.3 if seed % 2 else 1)
    expected = np.array([len(nx.descendants(reference, v)) for v in trial.nodes]) * wanted
    assert trial.others_reached(0, wanted).tolist() == expected.tolist()


def test_squares_of_huge_outbreaks_stay_exact():
    counts = np.array([2**39 + 12345, 7_000_000_001, 3])
    sums = np.zeros((1, 3), np.int64)
    add_counts(sums, np.zeros(3, np.int64), counts)
    assert int(sums[0, 1]) + (int(sums[0, 2]) << HIGH_BITS) == sum(int(c) ** 2 for c in counts)
    assert standard_errors(*sums.T, 3)[0] == pytest.approx(counts.std(ddof=1) / np.sqrt(3))
    sums[:] = 0
    add_counts(sums, np.zeros(77, np.int64), np.full(77, 7_000_000_001))
    assert standard_errors(*sums.T, 77)[0] == 0
