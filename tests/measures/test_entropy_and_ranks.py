from decimal import Decimal, getcontext

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from mcent_spark.measures import ranks
from mcent_spark.measures.entropy import describe


def test_entropy_is_accurate_and_the_same_to_the_bit_under_any_partitioning(spark):
    random = np.random.default_rng(3)
    columns = {
        "skewed": random.pareto(1, 2000) * (random.random(2000) > 0.2),
        "nearly_constant": 1e8 + (np.arange(2000) == 0),
        "tiny": random.random(2000) * 1e-200,
        "zeros": np.zeros(2000),
    }
    frame = spark.createDataFrame(pd.DataFrame(columns))
    found = describe(frame, list(columns), 2000)
    assert found == describe(frame.repartition(7), list(columns), 2000)
    getcontext().prec = 60
    for attribute, column in zip(found, columns.values(), strict=True):
        values = [Decimal(value) for value in column.tolist() if value]
        total = sum(values)
        wanted = sum(value / total * (2000 * value / total).ln() for value in values)
        assert attribute.divergence == pytest.approx(float(wanted), rel=1e-11, abs=0)


def test_ranks_across_many_ranges_with_heavy_ties(spark, engine, monkeypatch):
    monkeypatch.setattr(ranks, "_FEWEST_RANGE_ROWS", 100)
    random = np.random.default_rng(5)
    scores = np.where(random.random(3000) < 0.5, 1.5, random.integers(0, 900, 3000) / 7)
    frame = spark.createDataFrame(pd.DataFrame({"vertex": range(3000), "score": scores}))
    ranked = ranks.with_ranks(engine, lambda: frame, "score", 3000)()
    found = ranked.selectExpr("*", "spark_partition_id() AS task").toPandas().sort_values("vertex")
    assert found["rank"].tolist() == scipy.stats.rankdata(-scores, "min").tolist()
    assert found["task"].value_counts().max() < 750
