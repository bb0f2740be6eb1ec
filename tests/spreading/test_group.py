import networkx as nx
import numpy as np
import pytest

from mcent_spark.spreading.contacts import contacts_of
from mcent_spark.spreading.group import simulate_group
from mcent_spark.spreading.process import Process
from tests.spreading.references import exact_curve, exact_moments
from tests.spreading.support import means_and_errors, numbers_of, record_steps, with_weights
from tests.support.in_process import from_networkx


def curves(reference, block_edges, process, seeds, direction=None, rule=None, **sizes):
    graph = from_networkx(reference, block_edges, rule and "weight", direction, **sizes)
    numbers, contacts = numbers_of(graph, seeds), contacts_of(graph, rule)
    names = record_steps(graph)
    return simulate_group(contacts, process, numbers), set(names)


@pytest.mark.parametrize(
    ("direction", "rule"), [(None, None), ("out", None), (None, "cascade"), ("out", "weights")]
)
@pytest.mark.parametrize("gamma", [1, 0.4])
def test_curve_matches_enumeration(gamma, direction, rule):
    edges = [(0, 2), (1, 2), (2, 3), (3, 4), (4, 2), (1, 4)]
    reference, trials = with_weights((nx.DiGraph if direction else nx.Graph)(edges)), 4000
    (curve,), _ = curves(reference, 100, Process((0.35,), trials, gamma), [0, 1], direction, rule)
    exact = exact_curve(reference, 0.35, gamma, [0, 1], min(8, len(curve)), rule)
    assert [point.step for point in curve] == list(range(len(curve)))
    for point, (infectious, outbreak) in zip(curve, exact, strict=False):
        assert abs(point.mean_outbreak - outbreak) <= 4 * point.std_error
        assert point.mean_infectious == pytest.approx(infectious, abs=4 * 1.3 / np.sqrt(trials))
    mean, variance = exact_moments(reference, 0.35, gamma, [0, 1], rule)
    assert abs(curve[-1].mean_outbreak - mean) < 4 * curve[-1].std_error
    assert curve[-1].std_error == pytest.approx(np.sqrt(variance / trials), rel=0.05)
    assert curve[-1].mean_infectious == 0 < curve[-2].mean_infectious


@pytest.mark.parametrize(("direction", "rule"), [(None, None), ("in", "weights")])
@pytest.mark.parametrize("gamma", [1, 0.5])
def test_all_three_sizes_give_the_same_curve(gamma, direction, rule):
    reference = nx.gnm_random_graph(40, 110, seed=3, directed=direction is not None)
    reference.add_edges_from((other, 0) for other in range(1, 30))
    reference.add_node(40)
    reference = with_weights(reference)
    process, seeds = Process((0.0, 0.2, 0.26), 6, gamma), [3, 4, 17, 40]
    whole, _ = curves(reference, 1000, process, seeds, direction, rule)
    sent, sent_steps = curves(reference, 60 if direction else 125, process, seeds, direction, rule)
    sharded, sharded_steps = curves(reference, 12, process, seeds, direction, rule, task_arcs=256)
    assert sent_steps == {"open-arcs", "curve"}
    assert sharded_steps == sent_steps | {"wave", "events"}  # beta 0 takes the quicker way
    assert whole == sent == sharded
    assert whole[-1][-1].mean_outbreak > whole[0][-1].mean_outbreak == 4


@pytest.mark.parametrize("gamma", [1, 0.5])
def test_a_group_of_one_ends_at_that_vertex_outbreak(gamma):
    reference, process = nx.Graph(nx.karate_club_graph().edges), Process((0.15,), 50, gamma)
    (curve,), _ = curves(reference, 1000, process, [33])
    means, errors = means_and_errors(from_networkx(reference, 1000), process, [33])
    assert curve[-1][3:] == pytest.approx((means[0, 0], errors[0, 0]), rel=1e-12)


def test_a_long_epidemic_has_a_short_curve():
    (curve,), _ = curves(nx.path_graph(6000), 10_000, Process((1.0,), 1), [0])
    assert len(curve) < 1200
    assert all(point.mean_outbreak == point.step + 1 for point in curve[:-1])
    assert curve[-1][2:] == (0, 6000, None)
