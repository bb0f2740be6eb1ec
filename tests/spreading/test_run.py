import networkx as nx
import numpy as np
import pytest

from mcent_spark.algorithms.spectrum.eigen import find_spectrum
from mcent_spark.errors import InputError
from mcent_spark.spreading.cost import expense_warning
from mcent_spark.spreading.process import Process
from mcent_spark.spreading.request import Request, choose_betas, parse_betas
from mcent_spark.spreading.run import simulate
from mcent_spark.spreading.seeds import sample_seeds
from tests.spreading.support import numbers_of, read
from tests.support import workloads
from tests.support.in_process import QuickEngine, build, from_networkx

CLIQUE_AND_PATH = nx.disjoint_union(nx.complete_graph(5), nx.path_graph(8))


@pytest.mark.parametrize("beta", [-0.1, 1.5, "nan", "infx", "-1x", "x", "20%", True, [], [[0.1]]])
def test_bad_betas_are_refused(beta):
    with pytest.raises(InputError, match="beta"):
        parse_betas(beta)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"gamma": 0}, "gamma"),
        ({"gamma": 1.1}, "gamma"),
        ({"gamma": float("nan")}, "gamma"),
        ({"trials": 0}, "trials"),
        ({"trials": 2.5}, "trials"),
        ({"seed": -1}, "random seed"),
        ({"ids": []}, "number of seed vertices"),
        ({"sample": 0}, "number of seed vertices"),
        ({"ids": ["1"], "top": 3}, "one way only"),
        ({"together": True}, "needs a group"),
    ],
)
def test_bad_requests_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        Request(**options)


def test_betas_are_probabilities_or_multiples():
    warnings = []
    given = parse_betas([0.5, "2X", np.float64(0.2), "0.05"])
    assert choose_betas(given, 0.1, warnings.append) == (0.05, 0.2, 0.5)
    assert choose_betas(None, 0.1, warnings.append) == tuple(n / 50 for n in range(1, 9))
    assert not warnings
    assert choose_betas(None, 1.0, warnings.append) == (0.2, 0.4, 0.6, 0.8, 1.0)
    assert "stops at 1" in warnings[0]
    with pytest.raises(InputError, match="cannot exceed 1"):
        choose_betas(parse_betas("3x"), 0.5, warnings.append)


def test_a_graph_without_cycles_needs_a_probability():
    graph = from_networkx(nx.path_graph(4, nx.DiGraph), 100, direction="out")
    with pytest.raises(InputError, match="no epidemic threshold"):
        simulate(graph, Request())
    ((_, found),) = simulate(graph, Request(parse_betas(1))).sweeps
    assert read(graph, found, found.tally.means)[:, 0].tolist() == [4, 3, 2, 1]


@pytest.mark.parametrize("block_edges", [100, 4])
def test_the_largest_component_keeps_the_whole_graphs_threshold(block_edges):
    request = Request(parse_betas(["1x", 1]), trials=3, largest_component=True)
    simulation = simulate(from_networkx(CLIQUE_AND_PATH, block_edges), request)
    ((betas, found),) = simulation.sweeps
    assert betas == (0.25, 1)
    assert read(simulation.graph, found, found.tally.means)[:, 1].tolist() == [8] * 8


def test_betas_that_an_owner_cannot_hold_together_are_swept_in_turns():
    request = Request(parse_betas([0.1, 0.3, 0.5, 0.7, 0.9]), trials=4)
    results = []
    for sizes in ({}, {"task_arcs": 128}):
        graph = from_networkx(nx.path_graph(30), 30, **sizes)
        sweeps = simulate(graph, request).sweeps
        means = np.hstack([read(graph, found, found.tally.means) for _, found in sweeps])
        results.append((len(sweeps) > 1, means.tolist()))
    assert results == [(False, results[0][1]), (True, results[0][1])]


def test_unknown_seeds_are_named():
    graph = from_networkx(CLIQUE_AND_PATH, 4)
    with pytest.raises(InputError, match=r"not in the graph: '99', '07'\."):
        simulate(graph, Request(ids=["1", "99", "07"]))
    with pytest.raises(InputError, match=r"not in the largest component: '1'\."):
        simulate(graph, Request(ids=["1", "7"], largest_component=True))


def test_seeds_with_text_ids_are_found_once():
    graph = from_networkx(nx.path_graph(["Ève", "雪", "a b", "7"]), 1)
    frame = graph.frame(graph.degrees, {})
    expected = sorted(frame[frame["id"].isin(["雪", "7"])]["vertex"])
    assert numbers_of(graph, ["雪", 7, "雪"]).tolist() == expected


@pytest.mark.parametrize("count", [3, 12])
def test_samples_are_distinct_and_uniform(count):
    samples = np.array([sample_seeds(20, count, seed) for seed in range(1000)])
    assert (np.diff(samples) > 0).all()
    share = count / 20
    assert abs(np.bincount(samples.ravel()) / 1000 - share).max() < 4 * np.sqrt(share / 1000)


def test_a_sample_larger_than_the_graph_is_all_of_it():
    graph = from_networkx(CLIQUE_AND_PATH, 100)
    assert simulate(graph, Request(sample=50, trials=1)).seeds.tolist() == list(range(13))
    assert "all 13 vertices" in graph.engine.progress.warnings[0]


def test_only_very_expensive_requests_get_a_warning():
    whole, split = (build(QuickEngine(b), workloads.rmat(11)) for b in (100_000, 3000))
    spectrum, slow = find_spectrum(whole), Process((0.1, 0.2), 100, gamma=0.5)
    assert expense_warning(whole, spectrum, slow, whole.vertices) is None
    assert expense_warning(split, spectrum, slow, 10) is None
    assert "larger blocks" in expense_warning(split, spectrum, slow, split.vertices)
    many = Process((0.1, 0.2), 4_000_000, gamma=0.5)
    assert "sample of seed vertices" in expense_warning(whole, spectrum, many, whole.vertices)


def test_long_runs_report_each_batch(caplog):
    graph = from_networkx(CLIQUE_AND_PATH, 100, task_arcs=64)
    with caplog.at_level("INFO", "mcent_spark"):
        simulate(graph, Request(parse_betas(0.5), trials=30))
    done = [line.details["trials"] for line in caplog.records if "trials" in line.details]
    assert len(done) > 2
    assert done[-1] == 30
