import networkx as nx
import numpy as np
import pytest

from mcent_spark.api.spreading import spread
from mcent_spark.errors import InputError
from mcent_spark.spreading.group import simulate_group
from mcent_spark.spreading.process import Process
from tests.spreading.support import means_and_errors, numbers_of
from tests.support.in_process import from_networkx

KARATE = nx.Graph(nx.karate_club_graph().edges)


def edges_of(spark, graph):
    return spark.createDataFrame(list(graph.edges), "src int, dst int")


def assert_same_as_in_one_task(result, process, seeds=None):
    scores = np.array(sorted(result.scores.collect()))
    means, errors = means_and_errors(from_networkx(KARATE, 1000), process, seeds)
    assert np.unique(scores[:, 0]).tolist() == (seeds or sorted(KARATE))
    np.testing.assert_equal(scores[:, 2], means.ravel())
    np.testing.assert_equal(scores[:, 3], errors.ravel())


@pytest.mark.smoke
def test_the_default_sweep(spark, tmp_path):
    with spread(edges_of(spark, KARATE), seed=4, scratch=tmp_path, progress=False) as result:
        threshold = 1 / np.linalg.eigvalsh(nx.to_numpy_array(KARATE))[-1]
        assert result.betas == pytest.approx(threshold * np.arange(1, 9) / 5, rel=1e-5)
        assert result.scores.dtypes == [
            ("id", "int"),
            *((name, "double") for name in ("beta", "mean_outbreak", "std_error")),
        ]
        assert_same_as_in_one_task(result, Process(result.betas, 100, seed=4))
        rows = [row for row in result.scores.collect() if row.beta == result.threshold]
        assert result.top(2).collect() == sorted(rows, key=lambda row: -row.mean_outbreak)[:2]
        assert result.top(1, beta="0.6x").first().beta == result.betas[2]
        assert "Variant: undirected" in result._repr_html_()
        with pytest.raises(InputError, match="number of top rows"):
            result.top(-1)
        with pytest.raises(InputError, match="not simulated"):
            result.top(beta=0.9)
        with pytest.raises(InputError, match="Only a group"):
            result.curve.count()


def test_a_group_on_a_graph_of_which_only_the_open_arcs_fit(spark, tmp_path):
    seeds, process = [0, 16, 33], Process((0.05, 0.1), 8, gamma=0.6)
    with spread(
        edges_of(spark, KARATE),
        beta=process.betas,
        gamma=0.6,
        trials=8,
        seeds=spark.createDataFrame([(vertex,) for vertex in seeds], "id long"),
        together=True,
        block_edges=60,
        scratch=tmp_path,
        progress=False,
    ) as result:
        assert_same_as_in_one_task(result, process, seeds)
        whole = from_networkx(KARATE, 1000)
        expected = simulate_group(whole, process, numbers_of(whole, seeds))
        assert list(map(tuple, result.curve.collect())) == [p for c in expected for p in c]


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [1, 0.6])
def test_trials_that_fit_no_task(spark, tmp_path, gamma):
    options = {"block_edges": 15, "scratch": tmp_path, "progress": False}
    with spread(
        edges_of(spark, KARATE), beta=[0.1, 0.5], gamma=gamma, trials=3, **options
    ) as found:
        assert_same_as_in_one_task(found, Process((0.1, 0.5), 3, gamma))


@pytest.mark.parametrize("seeds", [5, "Valjean"])
def test_a_single_seed_must_be_in_a_list(seeds):
    with pytest.raises(InputError, match="list of ids"):
        spread(KARATE, seeds=seeds)


def test_sums_that_span_many_rows_of_a_shuffle(spark, tmp_path):
    """Each round of the eigenvalue joins two earlier ones, with the same senders and sizes."""
    hubs = spark.range(4, 10_004).selectExpr("if(id < 5004, 0, 1 + id % 3) AS src", "id AS dst")
    options = {"block_edges": 9000, "scratch": tmp_path, "progress": False}
    with spread(hubs, beta="1x", trials=2, **options) as result:
        assert result.threshold == pytest.approx(5000**-0.5, rel=1e-5)
        assert result.scores.where("mean_outbreak > 1").count() == pytest.approx(280, abs=70)
