"""M-Centrality on the paper's eight networks."""

import networkx as nx
import pytest

import mcent_spark
from mcent_spark.measures.columns import column_rows
from mcent_spark.measures.m_centrality import m_centrality
from mcent_spark.measures.options import MeasureOptions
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
def test_one_block_and_many(name):
    network, frames = paper_network(name), []
    for block_edges in (10**6, network.number_of_edges() // 8):
        graph = from_networkx(network, block_edges)
        found = m_centrality(graph, MeasureOptions(as_published=True))
        rows = graph.engine.collect(column_rows(graph, found.parts, found.score))
        frames.append(rows.to_pandas())
    assert frames[1].equals(frames[0])
    assert_as_printed(name, frames[1], found.weighting.mu)
    by_equations = m_centrality(from_networkx(network, 10**6), MeasureOptions()).weighting.mu
    assert by_equations == pytest.approx(MU[name][0], abs=5e-7)


@pytest.mark.slow
@pytest.mark.parametrize("name", MU)
def test_through_spark(spark, name):
    network = paper_network(name)
    blocks = network.number_of_edges() // 4
    with mcent_spark.m_centrality(
        network, as_published=True, block_edges=blocks, engine="spark"
    ) as ranking:
        assert_as_printed(name, ranking.scores.toPandas(), ranking.mu)
    with mcent_spark.m_centrality(network, engine="spark") as ranking:
        assert (ranking.mu, ranking.rounds) == (pytest.approx(MU[name][0], abs=5e-7), 1)
