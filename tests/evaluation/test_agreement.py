import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy.stats import kendalltau

from mcent_spark.engine.flow import Keys
from mcent_spark.engine.messages import Message
from mcent_spark.evaluation import agreement as module
from mcent_spark.evaluation.agreement import SCORES, ScoreBlocks, agreement
from tests.support.in_process import QuickEngine


def agree(matrix, room):
    parts = np.array_split(matrix, 3)
    flow = Keys(3).group_apply(lambda key, _: [Message(SCORES, key, {SCORES: parts[key]})], 3)
    blocks = ScoreBlocks(QuickEngine(room, task_arcs=room), flow, 3, *matrix.shape)
    return agreement(blocks, list(itertools.combinations(range(matrix.shape[1]), 2)))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("room", [100, 10**6])
def test_tau_and_monotonicity_with_every_kind_of_tie(seed, room):
    random = np.random.default_rng(seed)
    rows = int(random.integers(100, 1500))
    base = random.normal(size=rows)
    columns = [
        base,
        np.round(base + random.normal(size=rows), 1),
        np.maximum(-base, 0.5),
        random.integers(0, 2, rows) * random.choice([-1.0, 1.0], rows),
        np.minimum(random.zipf(2, rows), 1e9),
    ]
    found = agree(np.column_stack(columns), room)
    for (x, y), tau in found.tau.items():
        assert tau == pytest.approx(kendalltau(columns[x], columns[y])[0], abs=1e-12)
    for place, column in enumerate(columns):
        tied = sum(count * (count - 1) for count in Counter(column.tolist()).values())
        assert found.monotonicity[place] == pytest.approx((1 - tied / (rows * (rows - 1))) ** 2)


@pytest.mark.parametrize("room", [10, 10**6])
def test_extremes(room):
    rising = np.arange(50.0)
    found = agree(np.column_stack([rising, 2 * rising, -rising, 0 * rising]), room)
    assert (found.tau[0, 1], found.tau[0, 2]) == (1, -1)
    assert math.isnan(found.tau[0, 3])
    assert (found.monotonicity[0], found.monotonicity[3]) == (1, 0)


def test_no_task_holds_a_whole_column_even_if_most_rows_tie(monkeypatch):
    held, ranked = [], module.Ranked
    monkeypatch.setattr(module, "Ranked", lambda values: held.append(len(values)) or ranked(values))
    monkeypatch.setattr(module, "_CELLS_PER_SAVE", 1)
    matrix = np.maximum(np.random.default_rng(1).normal(size=(20_000, 3)), 0.3)
    assert agree(matrix, 500).tau[1, 2] == pytest.approx(kendalltau(*matrix.T[1:])[0])
    assert max(held) < 1200
