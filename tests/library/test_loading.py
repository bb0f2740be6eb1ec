"""A graph that is loaded once, and results that are saved, opened and passed on."""

import gc
import json
import shutil

import networkx as nx
import pandas as pd
import pytest
from scipy.stats import kendalltau

import mcent_spark
from mcent_spark import InputError
from tests.release.cases import JOBS
from tests.support import reference
from tests.support.commands import ROOT, record_in, scores_in, write_edges

KITE = nx.krackhardt_kite_graph()
NETWORK = nx.les_miserables_graph()
QUIET = {"progress": False}
CALLS = {
    "m_centrality": {},
    "coreness": {},
    "degree_variation": {},
    "gravity": {},
    "m_context": {},
    "spread": {"beta": 0.1, "trials": 10},
    "compare": {"measures": ["degree", "dil"], "trials": 10, "beta": 0.1},
    "seed": {"count": 3, "beta": 0.1},
    "dismantle": {"count": 3},
}


@pytest.fixture
def graph(no_session):
    with mcent_spark.load(NETWORK, block_edges=100, **QUIET) as loaded:
        yield loaded


def test_every_function_gives_the_same_on_a_loaded_graph_that_is_read_once(
    no_session, tmp_path, capsys
):
    path = write_edges(tmp_path / "edges.csv", NETWORK.edges)
    wanted = {n: getattr(mcent_spark, n)(path, **o, **QUIET).to_pandas() for n, o in CALLS.items()}
    statistics = mcent_spark.network_statistics(path, **QUIET)
    with mcent_spark.load(path) as graph:
        path.unlink()
        for name, options in CALLS.items():
            with getattr(mcent_spark, name)(graph, **options) as result:
                pd.testing.assert_frame_equal(result.to_pandas(), wanted[name])
        assert mcent_spark.network_statistics(graph) == statistics
    log = capsys.readouterr().err
    assert (log.count("] reading: started"), log.count("coreness: started")) == (1, 1)


def test_a_graph_and_its_results_are_released_apart(no_session):
    graph = mcent_spark.load(KITE, **QUIET)
    engine = graph._workspace.engine
    first, second = mcent_spark.m_centrality(graph), mcent_spark.coreness(graph)
    first.release()
    held = set(engine._paths)
    for _ in range(3):  # nobody keeps these
        mcent_spark.m_centrality(graph)
    gc.collect()
    mcent_spark.m_centrality(graph).release()
    assert engine._paths == held
    graph.release()
    assert second.to_pandas().set_index("id").coreness.to_dict() == nx.core_number(KITE)
    with pytest.raises(InputError, match="graph was released"):
        mcent_spark.coreness(graph)
    with pytest.raises(InputError, match="result was released"):
        mcent_spark.kendall_tau([first, second])
    second.release()
    assert engine._paths == set()


@pytest.mark.parametrize("direction", [None, "out", "in"])
def test_a_graph_comes_back_as_it_went_in(no_session, direction):
    given = nx.DiGraph(nx.bfs_tree(NETWORK, "Valjean")) if direction else NETWORK.copy()
    nx.set_edge_attributes(given, {edge: n + 0.5 for n, edge in enumerate(given.edges)}, "weight")
    given.add_node("Nobody", label="Alone")
    with mcent_spark.load(given, weight="weight", direction=direction, **QUIET) as graph:
        assert (graph.vertices, graph.edges) == (78, given.number_of_edges())
        assert nx.utils.graphs_equal(graph.to_networkx(), given)
        assert graph.to_pandas().weight.sum() == given.size("weight")


def test_calls_take_over_the_weight_and_refuse_what_was_not_loaded(no_session):
    with mcent_spark.load(NETWORK, weight="weight", **QUIET) as graph:
        wanted = mcent_spark.m_centrality(NETWORK, weight="weight", **QUIET)
        assert mcent_spark.m_centrality(graph).to_pandas().equals(wanted.to_pandas())
        assert (
            mcent_spark.dil(graph).to_pandas().equals(mcent_spark.dil(NETWORK, **QUIET).to_pandas())
        )
        for options, message in (
            ({"weight": "other"}, "Load it with weight='other'"),
            ({"direction": "out"}, "load it with direction='out'"),
            ({"src": "a"}, "src can no longer be chosen"),
            ({"engine": "spark"}, "engine can no longer be chosen"),
        ):
            with pytest.raises(InputError, match=message):
                mcent_spark.m_centrality(graph, **options)


@pytest.mark.smoke
def test_a_graph_on_spark(spark, tmp_path):
    edges = spark.createDataFrame(list(KITE.edges), "src long, dst long")
    with mcent_spark.load(edges, scratch=tmp_path / "scratch", block_edges=12, **QUIET) as graph:
        with mcent_spark.m_centrality(graph) as ranking:
            scores = ranking.scores
            reference.assert_ranking(scores.collect(), ranking.mu, reference.neighbours(KITE.edges))
            ranking.save(tmp_path / "out", table="saved", run_date="2026-01-01")
            local = mcent_spark.coreness(KITE, **QUIET)
            assert mcent_spark.kendall_tau([ranking, local], **QUIET).tau[1] > 0
        with pytest.raises(InputError, match="was released"):
            scores.count()
        assert len(graph.to_pandas()) == KITE.number_of_edges()
    assert not [path for path in (tmp_path / "scratch").rglob("*") if path.is_file()]
    assert spark.table("saved").count() == len(scores_in(tmp_path / "out")) == 10


@pytest.mark.parametrize("name", CALLS)
def test_a_saved_result_opens_as_it_was(graph, name, tmp_path):
    with getattr(mcent_spark, name)(graph, **CALLS[name]) as result:
        result.save(tmp_path, export="csv")
        with mcent_spark.open_result(tmp_path) as stored:
            assert type(stored) is type(result)
            assert stored.to_pandas().equals(result.to_pandas())
            assert stored.top(2).equals(result.top(2))
            assert repr(stored) == repr(result)
            assert "<svg" in stored._repr_html_()
    assert "Valjean" in (tmp_path / "scores.csv").read_text()


def test_save_writes_what_the_job_would(no_session, tmp_path, capsys):
    from mcent_spark.cli.main import main

    path = write_edges(tmp_path / "edges.csv", KITE.edges)
    command = ["rank", str(path), "--mu", "0.5", "--export", "graphml", "--output"]
    assert main([*command, str(tmp_path / "job")]) == 0
    ranking = mcent_spark.m_centrality(path, mu=0.5, **QUIET)
    saved, job = ranking.save(tmp_path / "saved", export="graphml"), record_in(tmp_path / "job")
    assert saved.keys() == job.keys()
    of_the_run = {"seconds", "stage_seconds", "finished", "files", "block_edges"}
    assert {key for key in job if job[key] != saved[key]} <= of_the_run
    assert scores_in(tmp_path / "saved") == scores_in(tmp_path / "job")
    assert main([*command, str(tmp_path / "saved")]) == 0
    assert "nothing was computed" in capsys.readouterr().err
    other = mcent_spark.m_centrality(nx.path_graph(10), **QUIET)
    with pytest.raises(InputError, match="overwrite=True") as refused:
        other.save(tmp_path / "saved")
    with pytest.raises(InputError, match="shrunk from 18 to 9 edges"):
        other.save(tmp_path / "saved", max_shrink=0.1, overwrite=True)
    record = other.save(tmp_path / "saved", previous=ranking, **refused.value.remedies[0])
    assert record["drift"]["edges"] == {"before": 18, "now": 9}


@pytest.mark.parametrize(
    "folder", ["format-1", "52ee2a3/spread", "52ee2a3/compare", *(f"f587944/{job}" for job in JOBS)]
)
def test_what_the_releases_stored_opens(no_session, folder, tmp_path):
    stored = ROOT / "tests/stored" / folder
    with mcent_spark.open_result(stored) as result:
        assert len(result.to_pandas()) == len(scores_in(stored))
        assert result.top(1).id[0] == "Valjean"
        assert "Valjean" in result._repr_html_()
        result.save(tmp_path, export="csv")
    assert scores_in(tmp_path) == scores_in(stored)


def test_a_folder_without_a_whole_result_is_refused(no_session, tmp_path):
    with pytest.raises(InputError, match="holds no result"):
        mcent_spark.open_result(tmp_path)
    stored = shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "out")
    next((stored / "scores").glob("*.parquet")).unlink()
    with pytest.raises(InputError, match=r"damaged: scores/part.* is missing"):
        mcent_spark.open_result(stored)
    assert json.loads((stored / "run.json").read_text())["files"]


def test_scores_in_any_form_are_matched_by_vertex(graph):
    ranking, gravity = mcent_spark.m_centrality(graph), mcent_spark.gravity(graph)
    first, second = (
        each.to_pandas().set_index("id").iloc[:, -1 - (each is ranking)]
        for each in (ranking, gravity)
    )
    wanted = pytest.approx(kendalltau(first, second[first.index])[0])
    for scores in (
        [ranking, gravity],
        [first, second.to_dict()],
        {"a": ranking, "b": second.rename_axis(None).to_frame()},
    ):
        assert mcent_spark.kendall_tau(scores, block_edges=40, **QUIET).tau[1] == wanted
    assert set(mcent_spark.kendall_tau([ranking, ranking], **QUIET)["first"]) == {
        "m_centrality",
        "m_centrality_2",
    }
    for lacking in ([first, second[1:]], [second[1:], first]):
        with pytest.raises(InputError, match="missing, ambiguous or not finite for 1"):
            mcent_spark.kendall_tau(lacking, **QUIET)


def test_results_serve_as_scores_and_as_ids(graph):
    ranking = mcent_spark.m_centrality(graph, mu=1)
    seeding = mcent_spark.seed(graph, count=3, beta=0.1)
    quick = {"measures": ["m_centrality"], "skip": ["spreading", "removal"]}
    judged = mcent_spark.compare(graph, scores=ranking, **quick).to_pandas().set_index("id")
    assert judged.own_m_centrality.to_dict() == nx.core_number(NETWORK)
    judged = mcent_spark.compare(graph, scores=seeding, **quick).to_pandas().set_index("id")
    chosen = seeding.to_pandas().id.tolist()
    assert (judged.seed.nlargest(3).index.tolist(), (judged.seed > 0).sum()) == (chosen, 3)
    by_vertex = pd.Series([0.5, 0.25, 0.125], chosen)
    for seeds in (seeding, by_vertex, by_vertex.to_dict(), by_vertex.to_frame(), pd.Series(chosen)):
        started = mcent_spark.spread(graph, seeds=seeds, beta=0.1, trials=2).to_pandas().id
        assert sorted(started) == sorted(chosen)


def test_row_numbers_are_not_taken_for_ids_beside_a_column_of_them(no_session):
    scores = pd.DataFrame({"node": [2, 0, 1], "x": [0.5, 0.1, 0.2]})
    with pytest.raises(InputError, match="exactly one column 'id'"):
        mcent_spark.removal(nx.path_graph(3), scores, **QUIET)


def test_scores_are_attached_to_a_copy_of_a_networkx_graph(graph):
    attached = mcent_spark.coreness(graph).attach(NETWORK)
    assert dict(attached.nodes(data="coreness")) == nx.core_number(NETWORK)
    assert (NETWORK.nodes["Valjean"], attached.size("weight")) == ({}, NETWORK.size("weight"))
    with pytest.raises(InputError, match="already have the columns degree, coreness"):
        mcent_spark.coreness(graph).attach(attached)
    with pytest.raises(InputError, match="None of this result's ids"):
        mcent_spark.coreness(graph).attach(KITE)
