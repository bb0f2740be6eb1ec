import math

import numpy as np
import pandas as pd
import pytest

from mcent_spark import InputError
from mcent_spark.measures.options import MeasureOptions
from tests.support import reference, rivals, workloads
from tests.support.in_process import QuickEngine, build


def all_columns(edges, block_edges, weights=None, direction=None, power=1.0, mdd_lambda=0.7):
    graph = build(QuickEngine(block_edges), edges, (), weights, direction)
    names = ["degree", "strength", "degree_variation", "coreness", "mdd", "ink"]
    return pd.DataFrame(rivals.computed(graph, names, ink_power=power, mdd_lambda=mdd_lambda))


@pytest.mark.parametrize("seed", range(12))
def test_variation_and_ink_follow_their_definitions_whatever_the_blocks(seed):
    edges = workloads.rmat(5, 90, seed).tolist()
    scale = [None, 10, 1e-9][seed % 3]
    weights = (
        scale and np.round(np.random.default_rng(seed).integers(0, 999, 90) / scale, 1).tolist()
    )
    direction, power = [None, "out", "in", None][seed % 4], [1, 0.5, 2, 0, 3.7][seed % 5]
    near = reference.neighbours(edges, (), weights, direction)
    cores = reference.peeled(near)
    found = all_columns(edges, 7, weights, direction, power)
    assert found.equals(all_columns(edges, 1000, weights, direction, power))
    wanted = {vertex: float(value) for vertex, value in reference.variation(near).items()}
    assert found["degree_variation"].to_dict() == pytest.approx(wanted, rel=1e-14)
    ink = {v: math.fsum(float(cores[u]) ** power for u in near[v]) for v in near}
    assert found["ink"].to_dict() == pytest.approx(ink, rel=1e-14)


@pytest.mark.parametrize("block_edges", [25, 1000])
def test_unit_weights_and_mutual_edges_give_exactly_the_plain_measure(block_edges):
    edges = sorted({tuple(sorted(edge)) for edge in workloads.rmat(6, 250).tolist()})
    plain = all_columns(edges, block_edges)
    weighted = all_columns(edges, block_edges, weights=[1] * len(edges))
    assert (weighted[plain.columns] == plain).all(axis=None)
    for direction in ("out", "in"):
        mutual = edges + [edge[::-1] for edge in edges]
        assert all_columns(mutual, block_edges, direction=direction).equals(plain)


@pytest.mark.parametrize(("mdd_lambda", "same_as"), [(0, "coreness"), (1, "degree")])
def test_mixed_degree_at_its_ends(mdd_lambda, same_as):
    found = all_columns(workloads.rmat(6), 100, mdd_lambda=mdd_lambda)
    assert found["mdd"].tolist() == found[same_as].tolist()


def test_decimal_weights_tie():
    found = all_columns([(1, 2), (1, 2), (3, 4)], 10, weights=[0.1, 0.2, 0.3])
    assert set(found["coreness"]) == set(found["strength"]) == set(found["ink"]) == {0.3}


@pytest.mark.parametrize("mdd_lambda", [-0.1, 1.5, 0.12345, math.nan])
def test_bad_lambda(mdd_lambda):
    with pytest.raises(InputError, match="from 0 to 1"):
        MeasureOptions(mdd_lambda=mdd_lambda)


def test_a_power_that_overflows_is_refused():
    with pytest.raises(InputError, match="Lower the power"):
        all_columns(workloads.rmat(5), 1000, power=5000)
