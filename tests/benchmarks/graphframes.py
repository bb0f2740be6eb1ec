"""R-MAT 18 in one session: the plain job and the default engine, beside GraphFrames' `k_core`."""

import os
import sys
import tempfile
import time

import psutil

from tests.benchmarks.graphs import graph
from tests.benchmarks.measuring import rank_in_session, share
from tests.benchmarks.peers import graphframes_ranking

KEPT = ("seconds", "cpu_seconds", "rounds", "stage_seconds")


def default_session():
    """Spark's own defaults, which suit the peer: it compiles new code in every round."""
    from pyspark.sql import SparkSession

    from mcent_spark.cluster.installation import find_spark, spark_and_scala
    from mcent_spark.cluster.shipping import CACHE, graphframes_jars

    program, home = find_spark()
    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    options = {
        "spark.jars": ",".join(graphframes_jars(CACHE, program, *spark_and_scala(home))),
        "spark.driver.host": "127.0.0.1",
        "spark.driver.memory": "8g",
        "spark.sql.shuffle.partitions": str(os.cpu_count()),
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    spark = SparkSession.builder.config(map=options).getOrCreate()
    spark.sparkContext.setLogLevel("ERROR")
    return spark


def cpu_seconds():
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    return sum(sum(process.cpu_times()[:4]) for process in family)


def peer(spark, workload):
    with tempfile.TemporaryDirectory() as folder:
        started, cpu = time.perf_counter(), cpu_seconds()
        graphframes_ranking(spark, workload.path, f"{folder}/scores")
        used = {"seconds": time.perf_counter() - started, "cpu_seconds": cpu_seconds() - cpu}
        workload.check(f"{folder}/scores")
    return {name: round(value, 1) for name, value in used.items()}


def run(folder):
    """The peer comes last, so that it has the warmest JVM."""
    small, rmat = graph(folder, "rmat14"), graph(folder, "rmat18")
    with default_session() as spark:
        rank_in_session(small, block_edges=share(small, 4))
        runs = {
            "spark": lambda: rank_in_session(rmat),
            "spark_16_blocks": lambda: rank_in_session(rmat, block_edges=share(rmat, 16)),
            "plain": lambda: rank_in_session(rmat, "--engine", "graphframes"),
            "k_core": lambda: peer(spark, rmat),
        }
        figures = {}
        for name, measure in runs.items():
            figures[name] = {key: value for key, value in measure().items() if key in KEPT}
            print(name, figures[name], file=sys.stderr, flush=True)
    for each in figures.values():
        for baseline in ("k_core", "plain"):
            each[f"times_faster_than_{baseline}"] = {
                unit: round(figures[baseline][unit] / each[unit], 1)
                for unit in ("seconds", "cpu_seconds")
            }
    return figures
