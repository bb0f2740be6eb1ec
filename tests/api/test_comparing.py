import itertools
import json
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import kendalltau

from mcent_spark import Scores
from mcent_spark.api import evaluating
from mcent_spark.api.comparing import compare
from mcent_spark.api.rivals import collective_influence
from mcent_spark.errors import InputError
from mcent_spark.evaluation.overlap import rank_biased_overlap
from mcent_spark.measures.catalog import TITLES
from mcent_spark.writing.report.compare import compare_sections
from tests.support import rivals

NETWORK = nx.les_miserables_graph()
OWN = "=my `own`.score; --"
QUIET = {"progress": False}


@pytest.fixture(scope="module")
def compared(spark):
    own = pd.DataFrame(list(nx.betweenness_centrality(NETWORK).items()), columns=["id", OWN])
    with compare(NETWORK, measures=TITLES, scores=own, trials=200, **QUIET) as result:
        scores = pd.DataFrame(result.scores.collect(), columns=result.scores.columns)
    return result, scores.set_index("id")


@pytest.mark.smoke
def test_every_column_follows_its_definition(compared):
    result, scores = compared
    assert list(scores.columns) == [*TITLES, OWN]
    for name in ("gravity", "dil", "clusterrank", "ppr", "collective_influence"):
        assert scores[name].to_dict() == pytest.approx(getattr(rivals, name)(NETWORK), rel=1e-8)
    assert scores["coreness"].to_dict() == (cores := nx.core_number(NETWORK))
    assert scores["ink"].to_dict() == {v: sum(map(cores.get, NETWORK[v])) for v in NETWORK}
    assert result.mu == pytest.approx(0.168134629194)
    assert scores.at["Valjean", "m_centrality"] == pytest.approx(114.613830475)
    mus = {measure["name"]: measure["mu"] for measure in result.findings["measures"]}
    for position in ("mdd", "ink"):
        mu, own = mus[f"m_{position}"], scores.loc["Valjean"]
        assert own[f"m_{position}"] == pytest.approx(mu * own[position] + (1 - mu) * 136.162361624)


def test_findings_follow_from_the_scores(compared):
    result, scores = compared
    findings = json.loads(json.dumps(result.findings, allow_nan=False))
    for first, second in itertools.product(scores, repeat=2):
        expected = kendalltau(scores[first], scores[second])[0]
        assert findings["kendall_tau"][first][second] == pytest.approx(expected)
    for name in scores:
        best = sorted(scores.index, key=lambda vertex: (-scores.at[vertex, name], vertex))[:15]
        assert [vertex["id"] for vertex in findings["top"][name]] == best
        left = nx.number_connected_components(rivals.without(NETWORK, best))
        assert findings["removal"]["damage"][name]["components"][-1] == left
    means = result.tables["spreading"].groupby("measure")["tau"].mean()
    assert findings["verdict"]["spreading_overall"]["best"] == means.idxmax()
    assert len(result.tables["mu_sweep"]) == 21 * 8


def test_a_rival_across_blocks(spark):
    with collective_influence(NETWORK, radius=2, block_edges=30, **QUIET) as result:
        assert type(result) is Scores
        assert dict(result.scores.collect()) == rivals.collective_influence(NETWORK, 2)


def test_evaluations_of_a_frame(spark):
    columns = np.random.default_rng(1).integers(0, 9, (2, 50)).tolist()
    rows = zip(range(50), *columns, strict=True)
    frame = spark.createDataFrame(rows, ["id", "a.b", OWN]).repartition(3)
    tau = evaluating.kendall_tau(frame, **QUIET).set_index(["first", "second"])["tau"]
    assert tau["a.b", OWN] == pytest.approx(kendalltau(*columns)[0])
    tied = sum(a == b for a, b in itertools.combinations(columns[1], 2))
    found = evaluating.monotonicity(frame, [OWN], **QUIET)
    assert found.to_numpy().tolist() == [[OWN, pytest.approx((1 - tied / 1225) ** 2)]]
    orders = np.argsort(np.negative(columns), kind="stable").tolist()
    overlap = evaluating.rank_biased_overlap(frame, p=0.9)["overlap"][0]
    assert overlap == pytest.approx(rank_biased_overlap(*orders, 0.9))


def test_scores_with_gaps_are_refused(spark):
    frame = spark.createDataFrame([(0, 1.0), (1, float("nan"))], "id long, x double")
    with pytest.raises(InputError, match=r"'x' must be one finite number.* for 2, such as '1'"):
        evaluating.removal(nx.path_graph(3), frame, **QUIET)
    with pytest.raises(InputError, match="not finite for 1"):
        evaluating.kendall_tau(frame, **QUIET)
    with pytest.raises(InputError, match="exactly one column 'y'"):
        evaluating.kendall_tau(frame, ["y"])


@pytest.mark.parametrize("ids", [["0", "1", "02"], [0.0, 1.0, 2.5]])
def test_a_score_goes_only_to_the_vertex_that_it_names(spark, ids):
    scores = pd.DataFrame({"id": ids, "x": [1, 2, 3]})
    with pytest.raises(InputError, match="for 1, such as '2'"):
        evaluating.removal(nx.path_graph(3), scores, **QUIET)


def test_attaching_refuses_a_column_in_any_letter_case(spark):
    scores = pd.DataFrame({"id": [0, 1], "Age": [1, 2]})
    quick = {"measures": "degree", "skip": ["spreading", "removal"]}
    graph = SimpleNamespace(
        vertices=spark.sql("SELECT 0 AS id, 5 AS Age"), edges=spark.sql("SELECT 0 AS src, 0 AS dst")
    )
    with (
        compare(nx.path_graph(2), scores=scores, **quick, **QUIET) as result,
        pytest.raises(InputError, match="already have the columns Age"),
    ):
        result.attach(graph)


@pytest.mark.parametrize(
    "options",
    [{"measures": ["katz"]}, {"measures": []}, {"trials": 0}, {"skip": "tau"}, {"remove": 10**6}],
)
def test_bad_options_are_refused_before_any_work(options):
    with pytest.raises(InputError, match=r"measure|must be|skipped"):
        compare(None, **options)


@pytest.mark.slow
def test_many_blocks_find_the_same_as_one(spark):
    network = rivals.assorted_graph(2, largest=30)
    with compare(network, trials=10, **QUIET) as one:
        expected = one.tables
    with compare(network, trials=10, block_edges=len(network.edges) // 2, **QUIET) as many:
        for name, table in many.tables.items():
            pd.testing.assert_frame_equal(table, expected[name], rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("network", [nx.empty_graph(1), nx.path_graph(2)], ids=["vertex", "edge"])
def test_the_smallest_graphs(spark, network):
    with compare(network, trials=10, **QUIET) as result:
        findings = json.loads(json.dumps(result.findings, allow_nan=False))
    assert findings["kendall_tau"]["degree"]["gravity"] is None
    assert (findings["removal"] is None) == (not network.edges)
    assert compare_sections(findings)
