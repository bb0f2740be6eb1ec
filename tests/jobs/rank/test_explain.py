"""Explanations, against the definition worked out by hand."""

import networkx as nx
import pandas as pd
import pytest

import mcent_spark
from mcent_spark import InputError
from tests.support.commands import ROOT, write_edges

QUIET = {"progress": False}
BEFORE = nx.powerlaw_cluster_graph(60, 2, 0.4, 3)
NOW = BEFORE.copy()
NOW.add_edges_from((40, other) for other in [*range(60, 72), 50])
NOW.remove_edge(40, LOST := min(BEFORE[40]))


@pytest.mark.smoke
@pytest.mark.parametrize("block_edges", [None, 8])
@pytest.mark.parametrize("weight", [None, "weight"])
def test_the_parts_and_the_neighbours_add_up_to_the_score(no_session, weight, block_edges):
    graph = nx.les_miserables_graph()
    ranking = mcent_spark.m_centrality(graph, weight=weight, block_edges=block_edges, **QUIET)
    strength, scores = dict(graph.degree(weight=weight)), ranking.to_pandas().set_index("id")
    for vertex in ("Valjean", "Napoleon", "Myriel"):
        why, own = ranking.explain(vertex), strength[vertex]
        weights = {n: edge[weight] if weight else 1 for n, edge in graph[vertex].items()}
        scale = (1 - ranking.mu) * own / sum(w * strength[n] for n, w in weights.items())
        supplied = {n: scale * w * abs(strength[n] - own) for n, w in weights.items()}
        best = sorted(supplied, key=lambda n: (-supplied[n], n))[:5]
        assert [(n["id"], n["supplies"]) for n in why.neighbours] == [
            (n, pytest.approx(supplied[n])) for n in best
        ]
        share = sum(supplied.values()) / scores.m_centrality[vertex]
        assert why.shares == pytest.approx({"position": 1 - share, "degree_variation": share})
        assert why.rank == scores["rank"][vertex]
    assert "Of its 10 neighbours, 7 have no other edge." in why.sentences


@pytest.fixture
def two_days(mcent, tmp_path):
    for name, graph in (("before", BEFORE), ("now", NOW)):
        edges = write_edges(tmp_path / f"{name}.csv", graph.edges)
        mcent("rank", edges, "--output", tmp_path / name, "--previous", tmp_path / "before")
    return tmp_path


def test_a_move_is_split_into_its_own_and_that_of_mu(two_days):
    before, now = (mcent_spark.open_result(two_days / name) for name in ("before", "now"))
    why = now.explain(40)
    assert (why.gained, why.lost) == ([50, *range(60, 72)], [LOST])
    old, new = (each.to_pandas().set_index("id") for each in (before, now))
    fixed = mcent_spark.m_centrality(NOW, mu=before.mu, **QUIET).to_pandas().set_index("id")
    assert why.own_change == pytest.approx(fixed.m_centrality[40] - old.m_centrality[40])
    assert why.mu_change == pytest.approx(new.m_centrality[40] - fixed.m_centrality[40])
    assert f"At the earlier mu it would now have rank {fixed['rank'][40]}." in why.sentences
    assert (why.previous_rank, why.rank) == (old["rank"][40], new["rank"][40])
    assert "changed since" not in repr(why)


def test_the_command_says_when_the_input_has_changed_or_gone(mcent, two_days):
    def explained(*more):
        done = mcent("explain", two_days / "now", 40, 61, *more)
        assert done.status == 0, done.err
        return " ".join(done.out.split())

    assert all(words in explained() for words in ("It gained 13 edges", "It is a newcomer"))
    moved = (two_days / "now.csv").rename(two_days / "moved.csv")
    assert "The input could not be read again" in explained()
    assert "supplies" in explained()
    assert "The input" not in explained("--edges", moved)
    # As many vertices and edges, and the same degree, so that only the file tells.
    write_edges(two_days / "now.csv", reversed(list(NOW.edges)))
    assert all(words in explained() for words in ("was written again", "These supply most"))
    write_edges(two_days / "now.csv", [*NOW.edges, (40, 999)])
    assert "The input has changed" in explained()
    assert not any(words in explained() for words in ("These supply most", "It gained"))
    refused = mcent("explain", two_days / "now", "nobody")
    assert (refused.status, "no vertex 'nobody'" in refused.err) == (2, True)
    assert mcent("explain", ROOT / "tests/stored/f587944/seed", "Valjean").status == 2


def test_the_same_rows_are_chosen_again_from_a_table_that_has_grown(mcent, tmp_path):
    events = tmp_path / "events.csv"
    chosen = "a,b,2026-01-02,1\n" * 3 + "a,c,2026-01-03,1\nc,d,2026-01-03,1\n"
    events.write_text(f"src,dst,day,paid\n{chosen}a,e,2026-01-03,0\na,f,2025-12-01,1\n")
    choice = "--where", "paid = 1", "--time", "day", "--window", "7d", "--run-date", "2026-01-03"
    mcent("rank", events, *choice, "--count-repeats", "--output", tmp_path / "out")
    events.write_text(events.read_text() + "a,g,2026-01-04,1\n")
    why = mcent_spark.open_result(tmp_path / "out").explain("a")
    assert [(each["id"], each["weight"]) for each in why.neighbours] == [("b", 3), ("c", 1)]
    assert "changed" not in repr(why)
    events.write_text(events.read_text() + "c,d,2026-01-01,1\n")
    assert "The input has changed" in mcent("explain", tmp_path / "out", "a").out


def test_a_result_is_explained_from_any_folder_and_after_its_input_has_moved(
    mcent, tmp_path, monkeypatch
):
    (project := tmp_path / "project").mkdir()
    (project / "log.csv").write_text("src,dst,n\na,b,1\nb,c,1\nb,d,2\n")
    monkeypatch.chdir(project)
    mcent("rank", "log.csv", "--where", "n < 2", "--output", "ranks/1")
    mcent("rank", "log.csv", "--output", "ranks/2", "--previous", "ranks/1")
    monkeypatch.chdir(tmp_path)
    assert "It gained 1 edge (with d)" in " ".join(
        mcent("explain", "project/ranks/2", "b").out.split()
    )
    (project / "log.csv").rename("old.csv")
    assert "--edges" in mcent("explain", "project/ranks/2", "b").out
    moved = mcent("explain", "project/ranks/2", "b", "--edges", "old.csv")
    assert "It gained 1 edge (with d)" in " ".join(moved.out.split())


def test_a_vertex_is_found_by_its_label_unless_that_is_an_id_or_shared():
    network = nx.path_graph(5)
    nx.set_node_attributes(network, dict(enumerate(["Ann", "Bo", "Bo", "0", "Di"])), "label")
    ranking = mcent_spark.m_centrality(network, **QUIET)
    assert [ranking.explain(word).id for word in ("Di", "0", 3)] == [4, 0, 3]
    with pytest.raises(mcent_spark.InputError, match="Give an id: 1, 2"):
        ranking.explain("Bo")


def test_the_result_of_a_release_is_explained(mcent):
    done = mcent("explain", ROOT / "tests/stored/format-1", "Valjean")
    assert done.out.startswith("Valjean has rank 1 of 77, with M = 114.614.")
    assert "36 neighbours" in done.out
    assert "changed" not in done.out


def test_in_a_group_it_is_as_in_that_graph_alone(no_session):
    shapes = {"<b>": NOW, "other": BEFORE}
    rows = [(*edge, name) for name, graph in shapes.items() for edge in graph.edges]
    table = pd.DataFrame(rows, columns=["src", "dst", "g"])
    ranking = mcent_spark.m_centrality(table, group_by="g", block_edges=40, **QUIET)
    for name, graph in shapes.items():
        why, alone = (
            ranking.explain(40, group=name),
            mcent_spark.m_centrality(graph, **QUIET).explain(40),
        )
        assert (why.rank, why.shares, why.neighbours) == (
            alone.rank,
            alone.shares,
            alone.neighbours,
        )
    assert ranking.explain(40).group == {"g": "<b>"}
    assert "&lt;b&gt;" in ranking.explain(40)._repr_html_()
    with pytest.raises(InputError, match="group has no vertex '61'"):
        ranking.explain(61, group="other")


def test_on_spark_in_small_blocks(spark):
    there, here = (
        mcent_spark.m_centrality(nx.star_graph(20), engine=name, block_edges=12, **QUIET)
        for name in ("spark", "local")
    )
    with there:
        assert repr(there.explain(0, previous=here)) == repr(here.explain(0, previous=here))
