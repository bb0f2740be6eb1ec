"""M-Centrality on the paper's eight networks."""

import networkx as nx
import pytest

import mcent_spark
from mcent_spark.measures.columns import frame_of
from mcent_spark.measures.degree import degree_columns, variation_columns
from mcent_spark.measures.entropy import describe, entropy_weight
from mcent_spark.measures.position import coreness_columns, find_cores
from tests.support.in_process import from_networkx
from tests.support.networks import paper_network, paper_table

# By the equations, and by the conventions of the printed tables.
MU = {
    "dolphins": (0.234028, 0.449819),
    "lesmis": (0.168135, 0.333904),
    "got": (0.147790, 0.361419),
    "erdos": (0.265222, 0.5),
    "netscience": (0.175102, 0.5),
    "polblogs": (0.237265, 0.5),
    "email": (0.235684, 0.406599),
    "usairport": (0.326251, 0.677568),
}


def truncates_to(value, printed):
    return 0 <= value - float(printed) + 1e-12 < 10.0 ** -len(printed.partition(".")[2])


def assert_as_printed(name, scores, mu):
    network = paper_network(name)
    assert scores.set_index("id")["coreness"].to_dict() == nx.core_number(network)
    assert mu == pytest.approx(MU[name][1], abs=5e-7)
    assert truncates_to(mu, paper_table("mu", network=name)[0]["mu"])
    rows = {str(row["id"]): row for row in scores.to_dict("records")}
    for printed in paper_table("node_values", network=name):
        row = rows[printed["node_id"]]
        assert (row["degree"], row["coreness"]) == (
            int(printed["degree"]),
            int(printed["coreness"]),
        )
        assert truncates_to(row["degree_variation"], printed["delta"])
        assert truncates_to(row["m_centrality"], printed["m"])
    top = sorted(map(str, network), key=lambda vertex: -rows[vertex]["m_centrality"])[:15]
    assert top == [row["node_id"] for row in paper_table("top15", network=name, measure="m")]


@pytest.mark.parametrize("name", MU)
def test_one_block_and_many(spark, name):
    network, frames = paper_network(name), []
    for block_edges in (10**6, network.number_of_edges() // 8):
        graph = from_networkx(network, block_edges)
        cores = coreness_columns(graph, find_cores(graph))
        frames.append(frame_of(graph, degree_columns(graph), cores, variation_columns(graph)))
    scores = frames[1]
    assert scores.equals(frames[0])
    parts = describe(spark.createDataFrame(scores), ["coreness", "degree_variation"], len(scores))
    by_equations, mu = (
        entropy_weight(*(part.diversity(len(scores), as_published) for part in parts))
        for as_published in (False, True)
    )
    assert by_equations == pytest.approx(MU[name][0], abs=5e-7)
    scores["m_centrality"] = mu * scores["coreness"] + (1 - mu) * scores["degree_variation"]
    assert_as_printed(name, scores, mu)


@pytest.mark.slow
@pytest.mark.parametrize("name", MU)
def test_through_spark(spark, name):
    network = paper_network(name)
    blocks = network.number_of_edges() // 4
    with mcent_spark.m_centrality(network, as_published=True, block_edges=blocks) as ranking:
        assert_as_printed(name, ranking.scores.toPandas(), ranking.mu)
    with mcent_spark.m_centrality(network) as ranking:
        assert (ranking.mu, ranking.rounds) == (pytest.approx(MU[name][0], abs=5e-7), 1)
