"""The session of a job. The library never calls this: it works in its caller's session."""

from __future__ import annotations

import importlib.util
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from mcent_spark.cluster.java import check_java
from mcent_spark.cluster.preflight import check_spark_version
from mcent_spark.engine.sizing import machine_bytes
from mcent_spark.errors import SetupError
from mcent_spark.storage.files import has_jvm

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

PACKAGE_PARENT = Path(__file__).parents[2]

# Under spark-submit the JVM is already up; over Connect and on Databricks it is not ours.
_SESSION_GIVEN = ("PYSPARK_GATEWAY_PORT", "SPARK_REMOTE", "DATABRICKS_RUNTIME_VERSION")

# Planning runs a great deal of code a few times each. On a few cores, optimising all of it costs
# more than it saves: a small input goes without that compiler, and a large one uses it sparingly.
_SMALL_INPUT_BYTES = 64 << 20
_JAVA_OPTIONS = "-XX:+IgnoreUnrecognizedVMOptions -XX:+UseParallelGC"
_QUICK_COMPILER = "-XX:TieredStopAtLevel=1"
_SPARING_COMPILER = (
    "-XX:Tier4InvocationThreshold=30000 -XX:Tier4MinInvocationThreshold=4000 "
    "-XX:Tier4CompileThreshold=60000"
)


def _is_small(source: str) -> bool:
    if os.path.isfile(source):
        return os.path.getsize(source) < _SMALL_INPUT_BYTES
    return source.startswith("example:")


def quiet_log_option() -> str:
    return (
        f"-Dlog4j2.configurationFile={Path(__file__).with_name('quiet-log4j2.properties').as_uri()}"
    )


def job_settings(local: bool, verbose: bool, source: str) -> dict[str, str]:
    """Defaults for a session that we start. The user's own settings win over each of them."""
    settings = {
        "spark.ui.showConsoleProgress": "false",
        "spark.python.sql.dataFrameDebugging.enabled": "false",
        # Shuffle files are deleted only once the driver has collected their plans as garbage.
        "spark.cleaner.periodicGC.interval": "1min",
        # Under any other limit, Spark 4 adds up a batch's size again after each row.
        "spark.sql.execution.arrow.maxBytesPerBatch": str(2**31 - 1),
        # Arrow's own allocator reserves 1 GB of addresses, and keeps what NumPy could reuse.
        "spark.executorEnv.ARROW_DEFAULT_MEMORY_POOL": "system",
    }
    if not local:
        return settings
    options = [_JAVA_OPTIONS, _QUICK_COMPILER if _is_small(source) else _SPARING_COMPILER]
    options += [] if verbose else [quiet_log_option()]
    cores = os.cpu_count() or 1
    heap_megabytes = min(max(machine_bytes() // 5 >> 20, 1024), 1024 * cores + 2048)
    return settings | {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.memory": f"{heap_megabytes}m",
        "spark.driver.extraJavaOptions": " ".join(options),
        "spark.ui.enabled": "false",
        "spark.sql.shuffle.partitions": str(2 * cores),
        "spark.sql.adaptive.enabled": "false",
        "spark.shuffle.compress": "false",
        "spark.shuffle.checksum.enabled": "false",
        "spark.sql.shuffle.orderIndependentChecksum.enabled": "false",
        "spark.sql.shuffle.orderIndependentChecksum.enableFullRetryOnMismatch": "false",
        "spark.shuffle.file.buffer": "256k",
    }


def may_be_cluster() -> bool:
    """Whether Spark may have been set up elsewhere, so that a bare path need not be a local one."""
    hints = (*_SESSION_GIVEN, "SPARK_HOME", "SPARK_CONF_DIR", "HADOOP_CONF_DIR")
    return any(name in os.environ for name in hints)


def user_defaults(spark_home: Path) -> dict[str, str]:
    """What spark-defaults.conf sets."""
    folder = Path(os.environ.get("SPARK_CONF_DIR") or spark_home / "conf")
    return read_properties(folder / "spark-defaults.conf")


def read_properties(path: Path) -> dict[str, str]:
    lines = path.read_text(errors="replace").splitlines() if path.is_file() else []
    pairs = (line.replace("=", " ", 1).split(None, 1) for line in lines)
    return {pair[0]: pair[1].strip() for pair in pairs if len(pair) == 2 and pair[0][0] != "#"}


@contextmanager
def job_session(verbose: bool = False, source: str = "") -> Iterator[SparkSession]:
    """The running session if there is one. Otherwise a new one, which is stopped at the end."""
    find_pyspark()
    import pyspark
    from pyspark.sql import SparkSession

    check_spark_version(pyspark.__version__)
    if running := SparkSession.getActiveSession():
        yield running
        return
    builder = SparkSession.builder
    if not any(name in os.environ for name in _SESSION_GIVEN):
        check_java(pyspark.__version__)
        home = Path(os.environ.get("SPARK_HOME") or Path(pyspark.__file__).parent)
        chosen = user_defaults(home)
        local = (os.environ.get("MASTER") or chosen.get("spark.master", "local")).startswith(
            "local"
        )
        for name, value in job_settings(local, verbose, source).items():
            builder = builder if name in chosen else builder.config(name, value)
        builder = builder.appName(chosen.get("spark.app.name", "mcent"))
        if local:
            os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
            os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
            if PACKAGE_PARENT.name not in ("site-packages", "dist-packages"):
                builder = builder.config("spark.executorEnv.PYTHONPATH", str(PACKAGE_PARENT))
    with _held_back_stderr(not verbose):
        spark = builder.getOrCreate()
    if has_jvm(spark) and "DATABRICKS_RUNTIME_VERSION" not in os.environ:
        spark.sparkContext.setLogLevel("WARN" if verbose else "OFF")
    try:
        yield spark
    finally:
        if "DATABRICKS_RUNTIME_VERSION" not in os.environ:
            with suppress(Exception):  # the JVM may be what failed
                spark.stop()


def find_pyspark() -> None:
    if not importlib.util.find_spec("pyspark") and (home := os.environ.get("SPARK_HOME")):
        sys.path += [f"{home}/python", *map(str, Path(home, "python/lib").glob("py4j-*.zip"))]
    if not importlib.util.find_spec("pyspark"):
        raise SetupError(
            "PySpark was not found. Set SPARK_HOME to your cluster's Spark, or on a laptop run: "
            "pip install 'pyspark>=3.5,<5'"
        )


@contextmanager
def _held_back_stderr(active: bool) -> Iterator[None]:
    """The JVM inherits a file as its standard error. It is shown only if Spark fails to start."""
    if not active:
        yield
        return
    sys.stderr.flush()
    with tempfile.TemporaryFile() as held, os.fdopen(os.dup(2), "wb") as real:
        os.dup2(held.fileno(), 2)
        try:
            yield
        except Exception as error:
            held.seek(0)
            lines = f"{held.read().decode(errors='replace')}\n{error}".splitlines()
            said = " ".join([line.strip() for line in lines if not line.startswith("\t")][-6:])
            raise SetupError(f"Spark did not start: {said} Run with --verbose for more.") from None
        finally:
            os.dup2(real.fileno(), 2)
