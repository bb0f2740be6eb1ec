"""The submitter in cluster mode, with scripts for Spark's. tests/platforms has the real ones."""

import signal
import subprocess
import sys

import pytest

from tests.support.commands import ROOT, clean_environment, fake_java

SUBMITTED = "echo 'INFO Client: Submitting application application_17_0001 to ResourceManager'"
REFUSED = r"""echo '	 diagnostics: mcent ended with status 2: "No \"x\"."'; exit 1"""
LOST = "echo 'ERROR Client: Application diagnostics message: node lost'; exit 1"


@pytest.fixture
def submit(tmp_path):
    def start(master, script):
        (tmp_path / "jars").mkdir()
        (tmp_path / "jars/spark-core_2.13-4.1.0.jar").touch()
        java = fake_java(tmp_path, "17")
        stop = f'echo "$@" > {tmp_path}/stopped'
        scripts = {"submit": f'case "$*" in *--kill*) {stop}; exit;; esac\n{script}', "class": stop}
        for name, text in scripts.items():
            (tmp_path / f"bin/spark-{name}").write_text(f"#!/bin/sh\n{text}\n")
            (tmp_path / f"bin/spark-{name}").chmod(0o755)
        options = ["--master", master, "--deploy-mode", "cluster", "rank", "e", "--output", "o"]
        return subprocess.Popen(
            [sys.executable, "-m", "mcent_spark.cli.submit", *options],
            env=clean_environment(SPARK_HOME=tmp_path, JAVA_HOME=java, MCENT_SHIP_DEPENDENCIES=0),
            cwd=ROOT,
            stderr=subprocess.PIPE,
            text=True,
        )

    return start


@pytest.mark.parametrize(
    ("master", "script", "status", "last"),
    [
        ("yarn", SUBMITTED, 0, "to ResourceManager"),
        ("yarn", f"{SUBMITTED}; {REFUSED}", 2, 'error: No "x".'),
        ("yarn", f"{SUBMITTED}; {LOST}", 1, "application_17_0001 failed (node lost)"),
        ("k8s://none", "echo ' phase: Succeeded'", 0, "Succeeded"),
        ("k8s://none", "echo ' phase: Failed'; echo ' exit code: 2'", 2, "kubectl logs"),
        ("k8s://none", "echo ' phase: Running'", 1, "deleted or lost"),
    ],
)
def test_the_submitter_ends_as_the_driver_did(submit, master, script, status, last):
    submitter = submit(master, script)
    log = submitter.communicate(timeout=60)[1]
    assert (submitter.returncode, last in log.splitlines()[-1]) == (status, True), log


@pytest.mark.parametrize(
    ("master", "kill"),
    [("yarn", "application -kill application_17_0001"), ("k8s://none", "--kill default:mcent-")],
)
def test_a_signal_stops_the_application(submit, tmp_path, master, kill):
    submitter = submit(master, f"{SUBMITTED}; exec sleep 60")
    next(line for line in submitter.stderr if "Submitting" in line)
    submitter.send_signal(signal.SIGTERM)
    assert "was killed" in submitter.communicate(timeout=60)[1]
    assert submitter.returncode == 1
    assert kill in (tmp_path / "stopped").read_text()
