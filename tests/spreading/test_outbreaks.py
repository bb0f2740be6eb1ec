import networkx as nx
import numpy as np
import pytest

from mcent_spark.algorithms.spectrum.eigen import find_spectrum
from mcent_spark.kernels.arrays import offsets_of
from mcent_spark.kernels.outbreaks import add_counts
from mcent_spark.spreading import contacts, estimators
from mcent_spark.spreading.process import EdgeSampler, OpenArcs, Process
from mcent_spark.spreading.sums import SUMS, standard_errors
from mcent_spark.spreading.trial import Trial
from tests.spreading.references import exact_moments, stepwise_sizes
from tests.spreading.support import (
    SMALL_TASKS,
    hub_and_tangle,
    means_and_errors,
    read,
    record_steps,
    sweep_of,
    with_weights,
)
from tests.support.in_process import QuickEngine, build, from_networkx
from tests.support.networks import FILES, paper_network

HOUSE = with_weights(nx.house_x_graph())
ARROWS = with_weights(nx.DiGraph([(0, 1), (1, 2), (2, 0), (1, 0), (2, 3), (1, 3), (4, 2)]))
# The estimator, gamma, the direction and the rule for the edges' chances.
CASES = [
    ("plain", 1, None, None),
    ("plain", 0.4, None, None),
    ("plain", 1, "out", "cascade"),
    ("plain", 0.4, "in", "weights"),
    ("two-hop", 1, None, None),
    ("two-hop", 1, None, "weights"),
    ("averaged", 1, None, None),
    ("averaged", 1, None, "column"),
    ("conditioned", 1, None, None),
    ("conditioned", 1, None, "weights"),
    ("conditioned", 0.4, None, None),
    ("conditioned", 1, None, "cascade"),
    ("conditioned", 1, "out", None),
    ("conditioned", 0.4, "in", "column"),
]
each_case = pytest.mark.parametrize(("estimator", "gamma", "direction", "rule"), CASES)


def copies(reference, count, direction):
    """Disjoint copies have independent epidemics, so one trial is worth `count`."""
    edges = np.array(list(reference.edges))
    edges = np.concatenate([edges + len(reference) * copy for copy in range(count)])
    weights = [weight for _, _, weight in reference.edges(data="weight")] * count
    return build(QuickEngine(100_000), edges, weights=weights, direction=direction)


@each_case
def test_means_match_enumeration_and_errors_cover_them(estimator, gamma, direction, rule):
    given = HOUSE if direction is None else ARROWS
    followed = given.reverse() if direction == "in" else given
    betas, count, trials = (0.3 * gamma, 0.6 * gamma), 1500, 100
    graph, process = copies(given, count, direction), Process(betas, trials, gamma, seed=3)
    found = means_and_errors(graph, process, None, estimator, rule)
    means, errors = (array.reshape(count, 5, 2) for array in found)
    exact = [[exact_moments(followed, b, gamma, [v], rule) for b in betas] for v in range(5)]
    mean, plain_variance = np.array(exact)[..., 0], np.array(exact)[..., 1] / trials
    variance = ((means - mean) ** 2).mean(axis=0)
    assert (abs(means.mean(axis=0) - mean) <= 4 * np.sqrt(variance / count) + 1e-9).all()
    assert (errors**2).mean(axis=0) == pytest.approx(variance, rel=0.15, abs=1e-12)
    covered = (abs(means - mean) <= 1.96 * errors).mean(axis=0)[variance > 1e-12]
    assert covered.min() > 0.9
    assert covered.max() < 0.97
    if estimator == "plain":
        assert (errors**2).mean(axis=0) == pytest.approx(plain_variance, rel=0.04, abs=1e-12)
    else:
        assert ((errors**2).mean(axis=0) <= 1.04 * plain_variance + 1e-12).all()
        assert variance.sum() < 0.7 * plain_variance.sum()


@pytest.mark.parametrize(
    ("estimator", "gamma"), [("two-hop", 1), ("averaged", 1), ("conditioned", 0.6)]
)
def test_errors_cover_a_stepwise_simulation_across_random_seeds(estimator, gamma):
    reference, beta = nx.barabasi_albert_graph(60, 2, seed=1), 0.15
    graph, random, seeds = from_networkx(reference, 1000), np.random.default_rng(2), [0, 20, 59]
    truth = [stepwise_sizes(reference, beta, gamma, {v}, 60_000, random).mean() for v in seeds]
    processes = (Process((beta,), 100, gamma, seed) for seed in range(60))
    runs = [means_and_errors(graph, process, seeds, estimator) for process in processes]
    scores = np.array([(means[:, 0] - truth) / errors[:, 0] for means, errors in runs])
    assert 0.88 < (abs(scores) < 1.96).mean() < 0.995
    assert scores.std() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("gamma", [1, 0.5])
@pytest.mark.parametrize("name", FILES)
def test_agrees_with_a_stepwise_simulator_on_the_papers_networks(name, gamma):
    reference = nx.convert_node_labels_to_integers(paper_network(name))
    graph = from_networkx(reference, 100_000)
    beta = 1.6 * gamma * find_spectrum(graph).threshold
    by_degree = sorted(reference, key=reference.degree, reverse=True)
    seeds, runs = [by_degree[0], by_degree[len(by_degree) // 8]], 500
    means, errors = means_and_errors(graph, Process((beta,), runs, gamma), seeds, "auto")
    random = np.random.default_rng(5)
    for vertex, mean, error in zip(seeds, means[:, 0], errors[:, 0], strict=True):
        sizes = stepwise_sizes(reference, beta, gamma, {vertex}, runs, random)
        assert abs(mean - sizes.mean()) < 4 * np.hypot(error, sizes.std() / np.sqrt(runs))


@pytest.mark.parametrize("seed", range(20))
def test_averaging_is_its_definition(seed):
    random = np.random.default_rng(seed)
    reference = nx.gnm_random_graph(30, int(random.integers(30, 120)), seed)
    process = Process((0.2, 0.45), 1, seed=seed)
    rows = [sorted(reference[vertex]) for vertex in range(30)]
    heads, offsets = np.concatenate(rows).astype(np.int32), offsets_of([len(row) for row in rows])
    arcs = contacts.Arcs(0, offsets, heads, np.arange(30), contacts.NO_WEIGHTS, False)
    opened = EdgeSampler(process, arcs, one_way=True).draw(0)
    estimate = estimators.RowEstimator("averaged", process, True, arcs, np.arange(30))
    for level, found in enumerate(estimate(Trial(opened, 30), 0, range(2))):
        trial, miss = nx.empty_graph(30), 1 - process.betas[level]
        trial.add_edges_from(np.column_stack(opened[:2])[opened.levels <= level].tolist())
        for vertex in reference:
            pieces = nx.connected_components(nx.restricted_view(trial, [vertex], []))
            expected = sum(len(c) * (1 - miss ** len(c & set(reference[vertex]))) for c in pieces)
            assert found[vertex] == pytest.approx(expected)


def test_two_hops_are_exact_on_a_star_and_for_any_seeds_the_same():
    means, _ = means_and_errors(
        from_networkx(nx.star_graph(9), 100), Process((0.01,), 50), None, "two-hop"
    )
    assert means[:, 0] == pytest.approx([1.09] + [1.0108] * 9, abs=1e-9)
    graph, process, seeds = (
        from_networkx(hub_and_tangle(2, False), 1000),
        Process((0.1, 0.3), 6),
        [7, 33, 40],
    )
    everything = means_and_errors(graph, process, None, "two-hop")
    some = means_and_errors(graph, process, seeds, "two-hop")
    np.testing.assert_equal(some, tuple(array[seeds] for array in everything))


@pytest.mark.parametrize(
    ("gamma", "direction", "released"),
    [
        (1, None, [3.07, 16.52, 2.4699999999999998, 15.47, 1.3, 7.31, 0.20412661944899976]),
        (0.4, None, [8.32, 28.19, 8.08, 28.44, 3.64, 21.35, 0.6834079781846746]),
        (1, "out", [2.73, 10.13, 1.97, 6.32, 1.0, 1.0, 0.15099334388968905]),
    ],
)
def test_the_plain_estimator_gives_the_numbers_of_the_first_release(gamma, direction, released):
    karate = (nx.DiGraph if direction else nx.Graph)(
        list(nx.Graph(nx.karate_club_graph().edges).edges)
    )
    graph = from_networkx(karate, 1000, direction=direction)
    means, errors = means_and_errors(graph, Process((0.1, 0.3), 100, gamma, seed=7))
    assert [*means[[0, 1, 26]].ravel(), errors[0, 0]] == released


@each_case
@pytest.mark.parametrize("whole_row_arcs", [1 << 16, 20])
def test_all_three_sizes_give_the_same_numbers(
    estimator, gamma, direction, rule, whole_row_arcs, monkeypatch
):
    for module in (contacts, estimators):
        monkeypatch.setattr(module, "WHOLE_ROW_ARCS", whole_row_arcs)
    reference = hub_and_tangle(whole_row_arcs, direction is not None)
    betas = (0.6, 0.9) if rule == "cascade" else (0.25 * gamma, 0.3 * gamma)
    process, results = Process(betas, 4, gamma, seed=1), []
    percolates = gamma == 1 and direction is None and rule != "cascade"
    sizes = [
        (1000, {}, set()),
        (1000, {"cores": 3, "task_arcs": 8}, set()),
        (100, {"cores": 3, "task_arcs": 1 << 13}, {"open-arcs"}),
        (12, {}, {"open-arcs"}),
        (8, SMALL_TASKS, {"blocks" if percolates else "wave"}),
    ]
    if estimator == "two-hop":
        sizes = [sizes[0], (1000, {"cores": 3, "task_arcs": 8}, set()), (12, {}, set())]
    for block_edges, more, steps in sizes[: -1 if estimator == "averaged" else None]:
        graph = from_networkx(reference, block_edges, "weight", direction, **more)
        names = record_steps(graph)
        sweep = sweep_of(graph, process, estimator, rule)
        assert set(names) & {"open-arcs", "blocks", "wave"} == steps
        results.append([read(graph, sweep, "totals"), read(graph, sweep, "errors")])
    assert graph.layout.pieces.max() > 1 or direction == "in"
    assert results[0][0].any()
    for result in results[1:]:
        np.testing.assert_equal(result, results[0])


def test_a_trial_that_outgrows_its_task_by_chance_is_spread_over_the_shards():
    reference, process = nx.DiGraph((0, leaf) for leaf in range(1, 60)), Process((0.02,), 40, 0.1)
    graph = from_networkx(reference, 33, direction="out", **SMALL_TASKS)
    names, whole = record_steps(graph), from_networkx(reference, 100, direction="out")
    found = means_and_errors(graph, process, [0], "conditioned")
    assert {"open-arcs", "wave"} <= set(names)
    np.testing.assert_equal(found, means_and_errors(whole, process, [0], "conditioned"))


@pytest.mark.parametrize("estimator", ["plain", "two-hop", "averaged"])
def test_betas_that_do_not_fit_a_task_together_take_turns(estimator):
    process = Process(tuple(np.linspace(0.1, 0.9, 7)), 6)
    tight = from_networkx(nx.path_graph(30), 110, task_arcs=64)
    roomy = from_networkx(nx.path_graph(30), 1000)
    assert len(sweep_of(tight, process, estimator).parts) > 1
    np.testing.assert_equal(
        *(means_and_errors(g, process, None, estimator) for g in (tight, roomy))
    )


@pytest.mark.parametrize("gamma", [1, 0.4])
def test_edges_in_both_directions_give_the_undirected_numbers(gamma):
    reference, process = hub_and_tangle(1, False), Process((0.1, 0.3), 40, gamma)
    directed = from_networkx(reference.to_directed(), 1000, direction="out")
    plain = from_networkx(reference, 1000)
    np.testing.assert_equal(means_and_errors(directed, process), means_and_errors(plain, process))
    assert find_spectrum(directed).threshold == find_spectrum(plain).threshold


@pytest.mark.parametrize("block_edges", [1000, 100, 12])
@pytest.mark.parametrize("estimator", ["plain", "conditioned"])
@pytest.mark.parametrize("gamma", [1, 0.4])
def test_other_seeds_and_betas_change_nothing(gamma, estimator, block_edges):
    reference, seeds = hub_and_tangle(2, False), [0, 7, 33, 40]
    whole, split = (from_networkx(reference, b, **SMALL_TASKS) for b in (1000, block_edges))
    everything = means_and_errors(whole, Process((0.1, 0.2, 1), 6, gamma), None, estimator)
    some = means_and_errors(split, Process((0.2,), 6, gamma), seeds, estimator)
    np.testing.assert_equal(some, tuple(array[seeds, 1:2] for array in everything))


@pytest.mark.parametrize("estimator", ["plain", "auto"])
@pytest.mark.parametrize("gamma", [1, 0.3])
def test_certain_and_impossible_infection(gamma, estimator):
    graph = from_networkx(nx.disjoint_union(nx.path_graph(4), nx.empty_graph(1)), 100)
    means, errors = means_and_errors(graph, Process((0, 1), 9, gamma), None, estimator)
    assert means.tolist() == [[1, 4]] * 4 + [[1, 1]]
    assert not errors.any()


@pytest.mark.parametrize("block_edges", [100, 2])
@pytest.mark.parametrize(
    ("estimator", "rule"), [("plain", None), ("auto", None), ("auto", "cascade")]
)
@pytest.mark.parametrize("gamma", [1, 0.3])
def test_a_graph_without_edges(gamma, estimator, rule, block_edges):
    graph = from_networkx(nx.empty_graph(5), block_edges)
    means, errors = means_and_errors(graph, Process((0.5,), 1, gamma), None, estimator, rule)
    assert means.tolist() == [[1]] * 5
    assert np.isnan(errors).all()


def test_groups_are_consecutive_trials():
    graph = from_networkx(HOUSE, 100)
    sweep = sweep_of(graph, Process((0.4,), 50), groups=4)
    first = means_and_errors(graph, Process((0.4,), 13))[0]
    np.testing.assert_equal(1 + read(graph, sweep, "totals")[:, 0] / 13, first)
    whole = means_and_errors(graph, Process((0.4,), 50))
    np.testing.assert_equal((read(graph, sweep, "means"), read(graph, sweep, "errors")), whole)


@pytest.mark.parametrize("seed", range(30))
def test_reach_matches_networkx(seed):
    random = np.random.default_rng(seed)
    reference = nx.gnm_random_graph(40, int(random.integers(10, 90)), seed, directed=True)
    tails, heads = np.array(sorted(reference.edges)).T.copy()
    trial = Trial(OpenArcs(tails, heads, np.zeros(len(tails), np.int16)), 40)
    sets = [random.choice(40, random.integers(1, 4), replace=False).tolist() for _ in range(25)]
    expected = [
        len(set(some).union(*(nx.descendants(reference, v) for v in some))) for some in sets
    ]
    places = {vertex: place for place, vertex in enumerate(trial.nodes.tolist())}
    members = np.array([places.get(vertex, -1) for some in sets for vertex in some])
    assert trial.reach(0, offsets_of([len(some) for some in sets]), members).tolist() == expected


def test_errors_of_huge_outbreaks_stay_exact():
    def error(counts, scale):
        sums = np.zeros((1, SUMS), np.int64)
        add_counts(sums, np.zeros(len(counts), np.int64), np.array(counts, float), scale)
        return standard_errors(sums[:, 0], sums.T[1:], len(counts))[0] / scale

    counts = [2**39 + 12345, 7_000_000_001, 3]
    assert error(counts, 2.0**18) == pytest.approx(np.std(counts, ddof=1) / np.sqrt(3), rel=1e-12)
    assert error([7_000_000_001] * 77, 1.0) == error([0.3] * 77, 2.0**48) == 0
