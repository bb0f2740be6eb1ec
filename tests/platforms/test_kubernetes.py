"""The submitter against a real API server. No pod runs: each test ends the driver's by hand."""

import signal

import pytest

from tests.platforms import services
from tests.platforms.jobs import documented
from tests.support.commands import ROOT, clean_environment
from tests.support.servers import server, wait_for


@pytest.fixture(scope="module")
def kubernetes(tmp_path_factory):
    with services.kubernetes(tmp_path_factory.mktemp("kubernetes")) as cluster:
        yield cluster


@pytest.fixture
def submitted(kubernetes, s3, site, tmp_path):
    """The submitter, its log, and the name of the driver's pod."""
    settings = kubernetes.settings | {f"spark.hadoop.{k}": v for k, v in s3.settings.items()}
    variables = site(settings, MCENT_SHIP_DEPENDENCIES=0, KUBECONFIG=tmp_path / "none")
    command = documented("k8s://")
    command[command.index("--master") + 1] = f"k8s://{kubernetes.url}"
    log = tmp_path / "submitter.log"
    with server(command, log, clean_environment(**variables), cwd=ROOT) as submitter:
        wait_for("Waiting for application", log, submitter)
        pods = kubernetes.pods()["items"]
        newest = max(pods, key=lambda pod: pod["metadata"]["creationTimestamp"])
        yield submitter, log, newest["metadata"]["name"]


@pytest.mark.parametrize(("code", "status"), [(0, 0), (2, 2), (137, 1)])
def test_the_submitter_ends_as_the_driver_does(kubernetes, submitted, code, status):
    submitter, log, pod = submitted
    ended = {"exitCode": code, "reason": {0: "Completed", 2: "Error", 137: "OOMKilled"}[code]}
    container = {"name": "spark-kubernetes-driver", "state": {"terminated": ended}}
    phase = "Failed" if code else "Succeeded"
    kubernetes.pods(f"/{pod}/status", {"phase": phase, "containerStatuses": [container]})
    assert submitter.wait(120) == status, log.read_text()
    last = log.read_text().splitlines()[-1]
    assert (f"kubectl logs --namespace default {pod}" in last) == bool(code)
    assert ("OOMKilled" in last) == (code == 137)


def test_a_signal_deletes_the_driver(kubernetes, submitted):
    submitter, log, pod = submitted
    submitter.send_signal(signal.SIGTERM)
    assert submitter.wait(120) == 1, log.read_text()
    assert f"{pod} was killed" in log.read_text().splitlines()[-1]
    assert pod not in [each["metadata"]["name"] for each in kubernetes.pods()["items"]]
