"""The jobs on real servers. Only ./test.sh --platforms collects these tests."""

import functools
import os
import sys
from types import SimpleNamespace

import pytest

from mcent_spark.cli.main import main
from mcent_spark.cluster.installation import find_spark
from mcent_spark.storage.files import storage_for
from tests.platforms import services
from tests.platforms.installing import EXAMPLES, FETCHED, IVY, example_settings
from tests.platforms.jobs import EDGES, JOBS, Result
from tests.support.commands import ROOT, run, write_edges

collect_ignore_glob = [] if "MCENT_TEST_PLATFORMS" in os.environ else ["test_*.py"]


@pytest.fixture(scope="session")
def edges_file(tmp_path_factory):
    return write_edges(tmp_path_factory.mktemp("edges") / "edges.csv", EDGES)


@pytest.fixture(scope="session")
def local_result(edges_file):
    """What a job gives on this machine's disk, without Spark."""

    @functools.cache
    def result(job):
        output = edges_file.with_name(job)
        command = [job, edges_file, "--output", output, *JOBS[job], "--engine", "local"]
        done = run(sys.executable, "-m", "mcent_spark", *command)
        assert done.returncode == 0, done.stderr
        return Result.read(None, str(output))

    return result


@pytest.fixture(scope="session")
def s3(tmp_path_factory, edges_file):
    with services.s3(tmp_path_factory.mktemp("s3")) as store, pytest.MonkeyPatch.context() as patch:
        # No client may look for Amazon, or for this machine's credentials.
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_ENDPOINT_URL", store.endpoint)
        patch.setenv("AWS_REGION", "us-east-1")
        patch.setenv("AWS_ACCESS_KEY_ID", "writer")
        patch.setenv("AWS_SECRET_ACCESS_KEY", services.SECRET)
        for bucket in ("links", "archive"):
            with store.files.open_output_stream(f"{bucket}/edges.csv") as stream:
                stream.write(edges_file.read_bytes())
        yield store


@pytest.fixture(scope="session")
def hdfs(tmp_path_factory, spark, edges_file):
    with services.hdfs(tmp_path_factory.mktemp("hdfs")) as cluster:
        path = f"{cluster.url}/links/edges.csv"
        storage_for(spark, path).write(path, edges_file.read_bytes())
        yield cluster


@pytest.fixture(scope="session")
def spark(tmp_path_factory, s3):
    """One session with the settings of conf/s3.conf, delta.conf and iceberg.conf."""
    from pyspark.sql import SparkSession

    from mcent_spark.cluster.settings import application_settings, log_options

    folder = tmp_path_factory.mktemp("spark")
    settings = application_settings(local=True)
    for name in EXAMPLES:
        settings |= example_settings(name)
    settings |= {f"spark.hadoop.{name}": value for name, value in s3.settings.items()}
    java = f"-XX:TieredStopAtLevel=1 -XX:+UseParallelGC {log_options('off', 'off')}"
    settings |= {
        # Spark would otherwise copy 700 MB of JARs twice.
        "spark.jars.packages": "",
        "spark.driver.extraClassPath": f"{find_spark()[1]}/jars/*:{IVY}/jars/*",
        "spark.hadoop.fs.s3a.committer.name": "directory",
        "spark.hadoop.fs.s3a.committer.staging.tmp.path": folder / "staging",
        "spark.driver.memory": "2g",
        "spark.driver.extraJavaOptions": java,
        "spark.executorEnv.PYTHONPATH": ROOT,
        "spark.sql.shuffle.partitions": 2,
        "spark.sql.warehouse.dir": folder / "warehouse",
        "spark.sql.catalog.lake.warehouse": folder / "lake",
        "spark.databricks.delta.snapshotPartitions": 1,
        "spark.databricks.delta.retentionDurationCheck.enabled": "false",
        "spark.sql.sources.parallelPartitionDiscovery.parallelism": 2,
        "spark.sql.extensions": settings["spark.sql.extensions"]
        + ",org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions",
    }
    os.environ |= {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": services.HOST}
    chosen = {name: str(value) for name, value in settings.items()}
    session = SparkSession.builder.master("local[2]").config(map=chosen).getOrCreate()
    yield session
    session.stop()


@pytest.fixture
def mcent(spark, capsys):
    """Run a job in the tests' session."""

    def run(job, source, *options):
        status = main([job, source, *JOBS[job], *map(str, options)])
        return SimpleNamespace(status=status, **capsys.readouterr()._asdict())

    return run


@pytest.fixture
def site(tmp_path):
    """The variables of a submitter, given the site's spark-defaults.conf."""

    def variables(settings, **more):
        settings = FETCHED | {"spark.sql.shuffle.partitions": 2} | settings
        (tmp_path / "site").mkdir(exist_ok=True)
        lines = "".join(f"{name} {value}\n" for name, value in settings.items())
        (tmp_path / "site/spark-defaults.conf").write_text(lines)
        return {"SPARK_CONF_DIR": tmp_path / "site", **more}

    return variables
