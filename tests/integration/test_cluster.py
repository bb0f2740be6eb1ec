"""A standalone master and two workers. They have Spark and a bare Python, and nothing of ours."""

import contextlib
import os
import shlex
import shutil
import subprocess
import sys
import venv
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import pyspark
import pytest

from tests.support import reference, workloads
from tests.support.commands import ROOT, clean_environment, record_in, run, scores_in, write_edges
from tests.support.servers import free_port, server, wait_for

EDGES = workloads.rmat(6, 500).tolist()
CAN_HIDE = bool(shutil.which("unshare")) and run("unshare", "--mount", "true").returncode == 0


def hiding(folders, command):
    """Where the system allows it, the command sees each folder empty, as on another machine."""
    if not CAN_HIDE:
        return command
    mounts = [
        f"mkdir -p {f} && mount -t tmpfs tmpfs {f}" for f in map(shlex.quote, map(str, folders))
    ]
    return ["unshare", "--mount", "sh", "-c", " && ".join([*mounts, 'exec "$@"']), "-", *command]


def link_or_copy(source, target):
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    home = folder / "spark"
    for part in ("bin", "jars", "python"):
        shutil.copytree(
            Path(pyspark.__file__).parent / part, home / part, copy_function=link_or_copy
        )
    venv.create(folder / "python", symlinks=True)
    (folder / "unshared").mkdir()
    paths = [
        path for path in os.environ["PATH"].split(os.pathsep) if not path.startswith(sys.prefix)
    ]
    path = os.pathsep.group_apply([str(folder / "python/bin"), *paths])
    bare = clean_environment(SPARK_HOME=home, PATH=path, SPARK_SCALA_VERSION="none")
    port = free_port()
    url = f"spark://127.0.0.1:{port}"

    def daemon(role, *arguments):
        name = f"org.apache.spark.deploy.{role}.{role.capitalize()}"
        return [
            home / "bin/spark-class",
            name,
            "--host",
            "127.0.0.1",
            "--webui-port",
            0,
            *arguments,
        ]

    with contextlib.ExitStack() as running:
        log = folder / "master.log"
        no_rest = {"SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false"}
        master = running.enter_context(
            server(daemon("master", "--port", port), log, bare | no_rest)
        )
        wait_for("ALIVE", log, master)
        workers = []
        for name in ("one", "two"):
            command = daemon("worker", "-c", 1, "-m", "1g", "-d", folder / name, url)
            command = hiding([sys.prefix, ROOT, folder / "unshared"], command)
            own = bare | {"SPARK_LOCAL_DIRS": str(folder / f"{name}-local")}
            workers.append(running.enter_context(server(command, folder / f"{name}.log", own)))
        wait_for("Registering worker", log, master, count=2)
        settings = [
            "spark.driver.host=127.0.0.1",
            "spark.ui.enabled=false",
            "spark.sql.shuffle.partitions=2",
            "spark.executor.extraJavaOptions=-XX:TieredStopAtLevel=1",
        ]
        submit = [
            ROOT / "submit.sh",
            "--master",
            url,
            *(w for s in settings for w in ("--conf", s)),
        ]
        job = ["rank", write_edges(folder / "edges.csv", EDGES), "--block-edges", "86"]
        variables = {"SPARK_HOME": home, "MCENT_ENVIRONMENT": sys.prefix}
        yield SimpleNamespace(
            command=submit + job, workers=workers, folder=folder, variables=variables
        )


def test_the_result_survives_the_loss_of_an_executor(cluster, tmp_path):
    log, output = tmp_path / "driver.log", tmp_path / "output"
    command = [*cluster.command, "--output", output]
    with server(command, log, clean_environment(**cluster.variables)) as driver:
        wait_for("coreness: round 1:", log, driver, seconds=500)
        (executor,) = (child for child in cluster.workers[0].children() if child.name() == "java")
        executor.kill()
        assert driver.wait(500) == 0, log.read_text()
    assert "finished with state EXITED" in (cluster.folder / "one.log").read_text()
    assert record_in(output)["rounds"] > 2
    reference.assert_ranking(
        scores_in(output), record_in(output)["mu"], reference.neighbours(EDGES)
    )
    cores = nx.core_number(nx.Graph(edge for edge in EDGES if edge[0] != edge[1]))
    assert cores.items() <= {row["id"]: row["coreness"] for row in scores_in(output)}.items()


def assert_stopped_before_reading(done: subprocess.CompletedProcess, *phrases):
    assert done.returncode == 1, done.stderr
    assert "reading" not in done.stderr
    assert "Traceback" not in done.stderr
    assert all(phrase in done.stderr.splitlines()[-1] for phrase in phrases), done.stderr


def test_executors_that_lack_a_dependency_are_reported_at_once(cluster, tmp_path):
    done = run(
        *cluster.command, "--output", tmp_path, MCENT_SHIP_DEPENDENCIES=0, **cluster.variables
    )
    assert_stopped_before_reading(done, "cannot import numpy", "numba", "Submit with ./submit.sh")


@pytest.mark.skipif(
    not CAN_HIDE, reason="needs a mount namespace, to give workers their own folder"
)
def test_a_scratch_folder_that_is_not_shared_is_reported_at_once(cluster, tmp_path):
    scratch = cluster.folder / "unshared"
    done = run(*cluster.command, "--output", tmp_path, "--scratch", scratch, **cluster.variables)
    assert_stopped_before_reading(done, f"do not share the folder {scratch}", "--scratch")
