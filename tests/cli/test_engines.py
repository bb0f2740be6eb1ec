"""The jobs on each engine, and on a machine that has only the plain install."""

import shutil
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mcent_spark.engine.local import LocalEngine
from mcent_spark.engine.threads import OutOfRoom
from mcent_spark.jobs.registry import JOBS
from tests.support import workloads
from tests.support.commands import ROOT, picture_in, record_in, run, scores_in, write_edges

EDGES = workloads.rmat(6, 300).tolist()
WITHOUT_EXTRAS = """
import sys
sys.modules.update(dict.fromkeys(["pyspark", "py4j", "graphframes", "networkx", "scipy", "igraph"]))
from mcent_spark.cli.main import entry
entry()
"""
NEEDED = {"seed": ["--count", 3, "--beta", 0.1], "spread": ["--beta", 0.1]}
NEEDED["protect"] = NEEDED["seed"]


def plain_install(*arguments, **variables):
    command = [sys.executable, "-c", WITHOUT_EXTRAS, *arguments]
    return run(*command, cwd=ROOT, PATH="", JAVA_HOME="", **variables)


@pytest.mark.parametrize("job", JOBS)
def test_every_job_runs_without_java_pyspark_or_networkx(job, tmp_path):
    exports = ["--export", "csv"] + ["graphml"] * (job not in ("seed", "protect", "dismantle"))
    done = plain_install(
        job, "example:lesmis", "--output", tmp_path, *NEEDED.get(job, []), *exports
    )
    assert done.returncode == 0, done.stderr
    assert (record_in(tmp_path)["engine"], record_in(tmp_path)["vertices"]) == ("local", 77)
    assert "Valjean" in done.stdout
    assert all("Valjean" in (tmp_path / n).read_text() for n in ("report.html", "scores.csv"))


def test_without_spark_a_graph_that_is_too_large_says_what_to_install(tmp_path):
    edges = write_edges(tmp_path / "edges.csv", workloads.rmat(12).tolist())
    done = plain_install("rank", edges, "--output", tmp_path / "out", MCENT_LOCAL_MEMORY=1)
    assert done.returncode == 1
    assert "This run needs Spark, since the input's" in done.stderr
    assert "pip install 'pyspark" in done.stderr


def test_without_spark_a_misspelt_name_is_wrong_input(tmp_path):
    done = plain_install("rank", "edgse", "--output", tmp_path / "out")
    assert (done.returncode, (tmp_path / "out").exists()) == (2, False)
    assert "edgse" in done.stderr


@pytest.mark.smoke
def test_both_engines_write_the_same_and_read_each_others_result(mcent, spark, tmp_path):
    edges = write_edges(tmp_path / "edges.csv", EDGES)
    labels = write_edges(tmp_path / "labels.csv", [(EDGES[0][0], "One"), (999, "Far")], "id,label")

    def rank(engine, name, *more):
        command = ["rank", edges, "--vertices", labels, "--output", tmp_path / name]
        done = mcent(*command, "--engine", engine, "--export", "csv", "graphml", *more)
        assert done.status == 0, done.err
        assert record_in(tmp_path / name)["engine"] == engine
        return tmp_path / name

    first = rank("local", "first")
    there = rank("spark", "there", "--previous", first, "--block-edges", 60)
    here = rank("local", "here", "--previous", there)
    assert scores_in(here) == scores_in(there)
    assert (
        pq.read_table(here / "scores").schema.types == pq.read_table(there / "scores").schema.types
    )
    for name in ("scores.csv", "graph.graphml"):
        assert (here / name).read_bytes() == (there / name).read_bytes()
    for key in ("mu", "entropies", "top", "distributions", "cleaning", "drift"):
        assert record_in(here)[key] == record_in(there)[key]
    assert picture_in(here) == picture_in(there)
    assert record_in(here)["drift"]["rank_biased_overlap"] == pytest.approx(1)
    assert spark.read.parquet(str(here / "scores")).count() == record_in(here)["vertices"]


def test_a_job_that_runs_out_of_memory_moves_to_spark(mcent, spark, monkeypatch, tmp_path):
    def refuse(*_):
        raise OutOfRoom("it needs more")

    monkeypatch.setattr(LocalEngine, "_admit", refuse)
    monkeypatch.setattr("mcent_spark.cli.frontend.CommandFrontend.spark_reason", lambda _: None)
    command = ["rank", write_edges(tmp_path / "edges.csv", EDGES), "--output", tmp_path / "out"]
    refused = mcent(*command, "--engine", "local")
    assert (refused.status, "Give --engine spark" in refused.err) == (1, True)
    done = mcent(*command)
    assert (done.status, record_in(tmp_path / "out")["engine"]) == (0, "spark")
    assert "since the local engine ran out of memory" in done.err


@pytest.mark.parametrize(
    ("variable", "reason"), [("MASTER", "a master is given"), ("HADOOP_CONF_DIR", "Hadoop is set")]
)
def test_a_machine_that_is_set_up_for_a_cluster_uses_spark(variable, reason, tmp_path):
    done = plain_install("rank", "example:lesmis", "--output", tmp_path, **{variable: tmp_path})
    assert f"engine: spark, since {reason}" in done.stderr


@pytest.mark.parametrize("words", [["table:links"], ["example:lesmis", "--table", "daily"]])
def test_the_local_engine_refuses_tables(mcent, no_session, words, tmp_path):
    done = mcent("rank", *words, "--output", tmp_path, "--engine", "local")
    assert (done.status, "--engine local" in done.err) == (2, True)


def test_a_run_that_the_release_finished_is_recognised(mcent, no_session, tmp_path):
    stored = shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "out")
    done = mcent("rank", "example:lesmis", "--output", stored)
    assert (done.status, "nothing was computed" in done.err) == (0, True)
    assert "Valjean" in done.out
    assert mcent("rank", "example:lesmis", "--output", stored, "--by", "degree").status == 2


@pytest.mark.parametrize(
    "command", ["spread --beta 0.1 0.2", "compare --measures m_centrality degree gravity"]
)
def test_so_are_the_other_jobs_of_the_first_release(mcent, no_session, tmp_path, command):
    job, *flags = command.split()
    stored = shutil.copytree(ROOT / "tests/stored/52ee2a3" / job, tmp_path / "out")
    done = mcent(job, "example:lesmis", "--trials", 20, *flags, "--output", stored)
    assert (done.status, "nothing was computed" in done.err) == (0, True), done.err
    assert "Valjean" in done.out


@pytest.mark.skipif(pa.__version__.startswith("14."), reason="it imports pandas to convert arrays")
def test_a_local_ranking_imports_no_large_library_that_it_does_not_use(tmp_path):
    """An Arrow array that is made on import would bring in pandas, a third of the start."""
    program = "import sys; from mcent_spark.cli.main import main; main(sys.argv[1:]); "
    program += "print({'pandas', 'scipy', 'sqlglot', 'pyspark'} & set(sys.modules))"
    command = "rank", write_edges(tmp_path / "edges.csv", EDGES), "--output", tmp_path / "out"
    done = run(sys.executable, "-c", program, *command, "--engine", "local", cwd=ROOT)
    assert done.stdout.splitlines()[-1] == "set()"
