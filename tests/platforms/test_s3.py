import pytest

from mcent_spark import McentError
from mcent_spark.storage.files import storage_for
from tests.platforms.jobs import JOBS, Result, documented
from tests.storage.test_storage import check_behaviour
from tests.support.commands import ROOT, clean_environment, run
from tests.support.servers import server, wait_for

EDGES = "s3a://links/edges.csv"


@pytest.mark.parametrize("through", ["hadoop", "arrow"])
def test_the_store_behaves_like_any_storage(spark, through):
    session, root = spark if through == "hadoop" else None, f"s3a://influence/{through}"
    check_behaviour(storage_for(session, root), root)


def test_pyarrow_names_a_refusal_too(s3, monkeypatch):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "reader")
    with pytest.raises(McentError, match="Cannot write s3://archive/x: access is denied"):
        storage_for(None, "s3://archive/x").write("s3://archive/x", b"")


@pytest.mark.parametrize("job", JOBS)
def test_from_one_bucket_to_another(spark, s3, mcent, local_result, job, tmp_path):
    output = f"s3a://influence/every/{job}"
    s3.proxy.requests.clear()
    done = mcent(job, EDGES, "--output", output)
    assert done.status == 0, done.err
    requests, first = list(s3.proxy.requests), s3.proxy.counts()
    (tmp_path / "requests.txt").write_text("".join(f"{kind} {path}\n" for kind, path in requests))
    s3.proxy.requests.clear()
    assert "nothing was computed" in mcent(job, EDGES, "--output", output).err
    print(f"requests of {job}: {len(requests)} {first}; repeated: {len(s3.proxy.requests)}")
    result = Result.read(spark, output)
    assert result == local_result(job)
    assert any(kind == "POST" and "/scratch/" in path for kind, path in requests)  # by executors
    # Nothing is copied but each file of the result, once.
    assert first["COPY"] == len(result.record["files"]) + 1


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("s3a://absent/e.csv --output s3a://influence/no", 2, "bucket s3a://absent does not exist"),
        (f"{EDGES} --output s3a://absent/no", 2, "bucket s3a://absent does not exist"),
        (f"{EDGES} --output s3a://influence/no --scratch s3a://absent/x", 2, "s3a://absent does"),
        (f"{EDGES} --output s3a://influence/no --previous s3a://absent/x", 2, "s3a://absent does"),
        (f"{EDGES} --output s3a://archive/no", 1, "Cannot write s3a://archive/no/"),
        (f"{EDGES} --output s3a://influence/no --scratch s3a://archive/x", 1, "access is denied"),
        ("s3a://locked/e.csv --output s3a://influence/no", 2, "Cannot read s3a://locked/e.csv: "),
        ("s3a://links/e.csv --output s3a://influence/no", 2, "no file or folder s3a://links/e.csv"),
        ("s3://links/e.csv --output s3a://influence/no", 2, "Write the address with s3a://"),
    ],
)
def test_what_is_missing_is_named_before_any_work(mcent, arguments, status, message):
    done = mcent("rank", *arguments.split())
    assert (done.status, message in done.err.splitlines()[-1]) == (status, True), done.err
    assert not any(word in done.err for word in ("reading", "resumes", "Exception", "Request ID"))


def test_the_store_stops_for_a_few_seconds(spark, s3, mcent, local_result):
    output = "s3a://influence/outage"
    s3.proxy.go_down(seconds=5, at="checkpoints/000003")
    done = mcent("rank", "s3a://archive/edges.csv", "--output", output)
    assert (done.status, s3.proxy.dropped > 0) == (0, True), done.err
    assert Result.read(spark, output) == local_result("rank")


def test_a_killed_driver_resumes(spark, s3, site, local_result, tmp_path):
    command = documented("./submit.sh --properties-file conf/s3.conf rank")
    variables = site({f"spark.hadoop.{name}": value for name, value in s3.settings.items()})
    log = tmp_path / "killed.log"
    with server(command, log, clean_environment(**variables), cwd=ROOT) as driver:
        wait_for("repeats merged", log, driver, seconds=400)
    done = run(*command, cwd=ROOT, **variables)
    assert done.returncode == 0, done.stderr
    result = Result.read(spark, "s3a://influence/rank")
    assert result == local_result("rank")
    assert result.record["resumed_steps"] > 3
