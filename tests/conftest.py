import os
import sys
from pathlib import Path

import pytest

from mcent_spark.engine.local import LocalEngine
from mcent_spark.engine.sizing import Sizing
from mcent_spark.engine.spark.engine import SparkEngine

ROOT = Path(__file__).parent.parent


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        slow = [item for item in items if item.get_closest_marker("slow")]
        config.hook.pytest_deselected(items=slow)
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    from pyspark.sql import SparkSession

    from mcent_spark.cluster.installation import find_spark, spark_and_scala
    from mcent_spark.cluster.shipping import graphframes_jars

    os.environ["PYSPARK_PYTHON"] = sys.executable
    program, home = find_spark()
    jars = graphframes_jars(Path(sys.prefix, "mcent-cache"), program, *spark_and_scala(home))
    session = (
        SparkSession.builder.master("local[2]")
        .config("spark.jars", ",".join(jars))
        .config("spark.driver.memory", "2g")
        .config("spark.driver.host", "127.0.0.1")
        # On graphs this small, the JVM's optimising compiler costs more than all the work.
        .config("spark.driver.extraJavaOptions", "-XX:TieredStopAtLevel=1 -XX:+UseParallelGC")
        .config("spark.sql.adaptive.enabled", "false")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.sql.shuffle.partitions", "2")
        .config("spark.python.sql.dataFrameDebugging.enabled", "false")
        .config("spark.executorEnv.PYTHONPATH", str(ROOT))
        .config("spark.sql.warehouse.dir", str(tmp_path_factory.mktemp("warehouse")))
        .getOrCreate()
    )
    session.sparkContext.setLogLevel("ERROR")
    yield session
    session.stop()


@pytest.fixture
def engine(spark, tmp_path):
    """Spark, in blocks so small that the executors take the steps."""
    return SparkEngine(spark, str(tmp_path / "scratch"), Sizing(block_edges=50, cores=2))


@pytest.fixture(params=["local", "spark"])
def either_engine(request):
    """Each engine in turn, in small blocks."""
    if request.param == "spark":
        return request.getfixturevalue("engine")
    return LocalEngine(Sizing(block_edges=50, cores=2))


@pytest.fixture
def no_session(monkeypatch):
    """As on a machine without Spark, though an earlier test may have started the shared session."""
    for module in ("api.opening", "cli.engines"):
        monkeypatch.setattr(f"mcent_spark.{module}.running_session", lambda: None)
    for name in ("SPARK_HOME", "PYSPARK_GATEWAY_PORT"):
        monkeypatch.delenv(name, raising=False)
