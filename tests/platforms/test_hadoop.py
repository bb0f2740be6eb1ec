"""HDFS, and YARN in client and cluster mode."""

import json
import re
import signal
from pathlib import Path

import pyspark
import pytest

from mcent_spark.storage.files import storage_for
from tests.platforms import services
from tests.platforms.jobs import JOBS, ONE_BLOCK, Result, documented, settings_as_options
from tests.storage.test_storage import check_behaviour
from tests.support.commands import ROOT, clean_environment, run
from tests.support.servers import server

SMALL = {
    "spark.executor.cores": 2,
    "spark.executor.memory": "600m",
    "spark.executor.memoryOverhead": "1g",
    "spark.driver.memory": "700m",
    "spark.sql.shuffle.partitions": 2,
    "spark.ui.enabled": "false",
}


def test_hdfs_behaves_like_any_storage(spark, hdfs):
    check_behaviour(storage_for(spark, hdfs.url), f"{hdfs.url}/behaviour")


def test_every_path_has_its_own_file_system(spark, hdfs, mcent, local_result, tmp_path):
    """The default one is HDFS."""
    (tmp_path / "vertices.csv").write_text(f"id\n{local_result('rank').scores[0]['id']}\n")
    spark.conf.set("fs.defaultFS", hdfs.url)
    try:
        done = mcent("rank", "example:lesmis", "--output", "/mixed/example", *ONE_BLOCK)
        assert done.status == 0, done.err
        places = ["--vertices", f"file:{tmp_path}/vertices.csv", "--previous", "/mixed/example"]
        places += ["--scratch", "/mixed/scratch", "--output", "s3a://influence/mixed"]
        done = mcent("rank", "/links", *places, *ONE_BLOCK)
        assert done.status == 0, done.err
        inside = mcent("rank", f"{hdfs.url}/links", "--output", "/links/out")
    finally:
        spark.conf.unset("fs.defaultFS")
    result = Result.read(spark, "s3a://influence/mixed")
    assert result == local_result("rank")
    assert result.record["drift"]["vertices"]["before"] == 77
    assert (inside.status, "output is inside the input" in inside.err) == (2, True)


@pytest.mark.parametrize("job", [job for job in JOBS if job != "rank"])
def test_the_other_jobs_on_hdfs(spark, hdfs, mcent, local_result, job):
    done = mcent(job, f"{hdfs.url}/links", "--output", f"{hdfs.url}/every/{job}", *ONE_BLOCK)
    assert done.status == 0, done.err
    assert Result.read(spark, f"{hdfs.url}/every/{job}") == local_result(job)


@pytest.fixture(scope="module")
def yarn(tmp_path_factory, hdfs):
    with services.yarn(tmp_path_factory.mktemp("yarn"), hdfs.conf) as cluster:
        yield cluster


@pytest.fixture
def variables(site, hdfs):
    """The site's own settings include a PYTHONPATH, and a log that says next to nothing."""
    jars = Path(pyspark.__file__).with_name("jars")
    settings = {"spark.yarn.jars": f"local:{jars}/*", "spark.driver.host": services.HOST}
    settings |= dict.fromkeys(
        ("spark.executorEnv.PYTHONPATH", "spark.yarn.appMasterEnv.PYTHONPATH"), "/site/python"
    )
    return site(settings, HADOOP_CONF_DIR=hdfs.conf)


def on_yarn(mode, *job_options):
    options = [*settings_as_options(SMALL), "--num-executors", "1"]
    phrases = ("--master yarn", f"--deploy-mode {mode}")
    return documented(*phrases, spark_options=options, job_options=job_options)


def applications(yarn):
    found = (yarn.get("apps")["apps"] or {}).get("app", [])
    return sorted(found, key=lambda application: application["id"])


def test_client_mode(spark, hdfs, yarn, variables, local_result):
    command = on_yarn("client", "--output", "/client", "--log-format", "json")
    done = run(*command, cwd=ROOT, **variables)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("rank")
    result = Result.read(spark, f"{hdfs.url}/client")
    assert result == local_result("rank")
    assert result.record["application_id"] == applications(yarn)[-1]["id"]
    lines = [json.loads(line) for line in done.stderr.splitlines() if "Packing" not in line]
    assert any(line.get("application_id") == applications(yarn)[-1]["id"] for line in lines)
    assert any(line.get("source") == "spark" for line in lines)


def test_cluster_mode_is_stopped_by_a_signal_and_resumes(
    spark, hdfs, yarn, variables, local_result, tmp_path
):
    command, log = on_yarn("cluster"), tmp_path / "submitter.log"
    earlier = set(yarn.logs.glob("*"))

    def driver_log():
        folders = set(yarn.logs.glob("*")) - earlier
        return "".join(file.read_text() for f in folders for file in f.glob("*_000001/std*"))

    with server(command, log, clean_environment(**variables), cwd=ROOT) as submitter:
        services.until(lambda: "repeats merged" in driver_log() or submitter.poll(), 400)
        submitter.send_signal(signal.SIGTERM)
        assert submitter.wait(120) == 1, log.read_text()
    stopped = applications(yarn)[-1]
    assert stopped["state"] == "KILLED", log.read_text()
    assert f"stopped by SIGTERM; {stopped['id']} was killed" in log.read_text().splitlines()[-1]
    assert re.search(r"INFO DAGScheduler", driver_log())

    done = run(*command, cwd=ROOT, **variables)
    assert done.returncode == 0, done.stderr
    result = Result.read(spark, f"{hdfs.url}/influence")
    assert result == local_result("rank")
    assert result.record["resumed_steps"] > 3


def test_cluster_mode_gives_bad_input_its_status_and_message(yarn, variables):
    done = run(*on_yarn("cluster", "--vertices", "/absent.csv"), cwd=ROOT, **variables)
    assert done.returncode == 2, done.stderr
    assert re.match(r"error: There is no file .*/absent\.csv", done.stderr.splitlines()[-1])
    failed = applications(yarn)[-1]
    assert (failed["finalStatus"], "absent.csv" in failed["diagnostics"]) == ("FAILED", True)
    assert len(yarn.get(f"apps/{failed['id']}/appattempts")["appAttempts"]["appAttempt"]) == 1
