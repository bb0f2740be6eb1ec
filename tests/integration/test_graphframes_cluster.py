"""The plain job on a standalone cluster, and on a Spark that lacks its JAR."""

import time

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support import reference
from tests.support.commands import ROOT, clean_environment, record_in, run, scores_in
from tests.support.servers import server, wait_for

EDGES = list(nx.lollipop_graph(6, 12).edges)

pytestmark = pytest.mark.slow


def test_it_needs_nothing_on_the_executors_and_survives_the_loss_of_one(cluster, tmp_path):
    edges, log, output = (tmp_path / name for name in ("edges.parquet", "driver.log", "output"))
    pq.write_table(pa.table(list(zip(*EDGES, strict=True)), ["src", "dst"]), edges)
    command = [*cluster.submit, "rank", edges, "--engine", "graphframes", "--output", output]
    environment = clean_environment(MCENT_SHIP_DEPENDENCIES=0, **cluster.variables)
    with server(command, log, environment) as driver:
        wait_for("coreness: round 3:", log, driver, seconds=500)
        # Pregel is under way once an executor holds its blocks.
        while driver.poll() is None and not (busy := holding_blocks(cluster)):
            time.sleep(0.2)
        (executor,) = (child for child in busy[0].children() if child.name() == "java")
        executor.kill()
        assert driver.wait(500) == 0, log.read_text()
    record = record_in(output)
    assert (record["engine"], record["rounds"] >= 12) == ("graphframes", True)
    reference.assert_ranking(scores_in(output), record["mu"], reference.neighbours(EDGES))


def holding_blocks(cluster):
    def blocks(name):
        logs = (cluster.folder / name).glob("app-*/*/stderr")
        return sum(each.read_text().count("Block rdd_") for each in logs)

    named = zip(("one", "two"), cluster.workers, strict=True)
    return [worker for name, worker in named if blocks(name) >= 6]


def test_without_the_jar_it_names_the_default_engine(tmp_path):
    job = ["rank", "example:lesmis", "--engine", "graphframes", "--output", tmp_path]
    done = run(ROOT / "submit.sh", *job, MCENT_GRAPHFRAMES_JAR="")
    assert done.returncode == 1
    assert "JAR is not loaded" in done.stderr.splitlines()[-1], done.stderr
    assert "--engine spark" in done.stderr.splitlines()[-1]
