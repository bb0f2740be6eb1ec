import random

import pytest

from mcent_spark.errors import InputError
from mcent_spark.evaluation.overlap import overlaps, rank_biased_overlap


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("as_published", [False, True])
def test_follows_the_infinite_sum(seed, as_published):
    draw = random.Random(seed)
    first, second = (draw.sample(range(400), 400) for _ in range(2))
    second[: seed * 3] = draw.sample(first[: seed * 3], seed * 3)
    second = list(dict.fromkeys(second + first))
    found = overlaps({"a": first, "b": second}, as_published=as_published)
    for p, value in zip(found["persistences"], found["pairs"][0]["values"], strict=True):
        tops = [(set(first[:s]), set(second[:s])) for s in range(1, 1000)]
        shares = [len(x & y) / len(x | y if as_published else x) for x, y in tops]
        assert value == pytest.approx((1 - p) * sum(p**s * a for s, a in enumerate(shares)))


def test_equal_and_disjoint_lists():
    assert rank_biased_overlap("abc", "abc") == pytest.approx(1)
    assert rank_biased_overlap("abc", "xyz") == 0
    assert rank_biased_overlap("abc", "") == 0


@pytest.mark.parametrize("p", [0, 1, "0.9", float("nan")])
def test_bad_persistence(p):
    with pytest.raises(InputError, match="between 0 and 1"):
        rank_biased_overlap("a", "a", p)
