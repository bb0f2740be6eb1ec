"""Benchmarks of `rank`. Each takes a folder for its data, and returns its figures."""

import logging
import os
import statistics
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np

from mcent_spark.cli.submit import find_spark, spark_and_scala
from mcent_spark.cluster import shipping
from mcent_spark.cluster.session import job_session
from tests.benchmarks import peers
from tests.benchmarks.graphs import graph
from tests.benchmarks.measuring import rank_as_process, rank_in_session, watch
from tests.support.ungathered import UngatheredWork

ROUND_WORK = "mcent_spark.algorithms.peeling.rounds.BlockWork"
# Spark replaces any configuration whose root logger has no appender.
PEER_LOG = """rootLogger.level = error
rootLogger.appenderRef.rounds.ref = rounds
appender.rounds.type = File
appender.rounds.name = rounds
appender.rounds.fileName = {}
appender.rounds.layout.type = PatternLayout
appender.rounds.layout.pattern = %d{{UNIX_MILLIS}} %m%n
logger.peer.name = org.graphframes
logger.peer.level = info
"""


def share(workload, blocks):
    return -(-workload.edges // blocks)


@contextmanager
def warm_session(folder):
    with job_session() as spark:
        small = graph(folder, "rmat14")
        rank_in_session(small, block_edges=share(small, 4))
        yield spark


def warm_baseline(workload, block_edges=None):
    """The better of two runs. The first still warms Spark up, which would flatter what follows."""
    runs = (rank_in_session(workload, block_edges=block_edges) for _ in range(2))
    return min(runs, key=lambda figures: figures["seconds"])


@contextmanager
def session_with_graphframes(log):
    """Spark's default JVM options, which suit the peer: it compiles new code in every round."""
    from pyspark.sql import SparkSession

    program, home = find_spark()
    jars = shipping.graphframes_jars(
        Path(sys.prefix, "mcent-cache"), program, *spark_and_scala(home)
    )
    settings = log.with_suffix(".properties")
    settings.write_text(PEER_LOG.format(log))
    os.environ["PYSPARK_PYTHON"] = sys.executable
    options = {
        "spark.jars": ",".join(jars),
        "spark.driver.host": "127.0.0.1",
        "spark.driver.memory": "8g",
        "spark.driver.extraJavaOptions": f"-Dlog4j2.configurationFile={settings.as_uri()}",
        "spark.sql.shuffle.partitions": str(os.cpu_count()),
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    with SparkSession.builder.config(map=options).getOrCreate() as spark:
        spark._jvm.org.apache.logging.log4j.core.config.Configurator.setLevel(
            "org.graphframes", spark._jvm.org.apache.logging.log4j.Level.INFO
        )
        yield spark


def _round_starts(log):
    lines = log.read_text().splitlines()
    return [int(line.split()[0]) / 1000 for line in lines if "start Pregel iteration" in line]


def _levelled_round_seconds(spark, workload, log, rounds=30, timed=10):
    """Let `k_core` run for some rounds, stop it, and take the median of the last few."""

    def run():
        with suppress(Exception):  # it is cancelled
            peers.simple_graphframe(spark, workload.path).k_core(use_local_checkpoints=True)

    before = len(_round_starts(log))
    thread = threading.Thread(target=run)
    thread.start()
    while len(starts := _round_starts(log)[before:]) <= rounds and thread.is_alive():
        time.sleep(0.5)
    while thread.is_alive():
        spark.sparkContext.cancelAllJobs()
        thread.join(0.2)
    spark.catalog.clearCache()
    assert len(starts) > rounds
    seconds = np.diff(starts).round(2).tolist()
    return statistics.median(seconds[-timed:]), seconds


def graphframes(folder):
    """R-MAT 18 and the web-like graph, beside GraphFrames' k_core in one running session."""
    small, rmat, web = (graph(folder, name) for name in ("rmat14", "rmat18", "web"))
    with tempfile.TemporaryDirectory() as temporary:
        log = Path(temporary, "rounds.log")
        with session_with_graphframes(log) as spark:
            rank_in_session(small, block_edges=share(small, 4))
            peer_round, all_rounds = _levelled_round_seconds(spark, web, log)
            started = time.perf_counter()
            peers.graphframes_ranking(spark, rmat.path, f"{temporary}/scores")
            peer = time.perf_counter() - started
            rmat.check(f"{temporary}/scores")
            ours = {
                "rmat18": rank_in_session(rmat),
                "rmat18_16_blocks": rank_in_session(rmat, block_edges=share(rmat, 16)),
                "web_16_blocks": rank_in_session(web, block_edges=share(web, 16)),
            }
    needed = peers.vertex_by_vertex_rounds(web.path)
    for name, figures in ours.items():
        theirs = peer_round * needed if name.startswith("web") else peer
        figures |= {
            "peer_seconds": round(theirs),
            "times_faster": round(theirs / figures["seconds"], 1),
        }
    return ours | {"peer_web_rounds": needed, "peer_web_round_seconds": all_rounds}


def networkit(folder):
    """R-MAT 22 with default settings, whole process, beside NetworKit."""
    workload = graph(folder, "rmat22")
    figures = {"ours": rank_as_process(workload)}
    for merging in ("networkit", "numpy"):
        with tempfile.TemporaryDirectory() as temporary:
            output = f"{temporary}/scores.parquet"
            command = [sys.executable, "-m", "tests.benchmarks.peers", workload.path, output]
            peer = watch([*command, merging])
            workload.check(output)
        ratio = round(figures["ours"]["seconds"] / peer["seconds"], 2)
        figures[f"merged_by_{merging}"] = peer | {"our_time_over_its": ratio}
    return figures


def small_memory(folder):
    """R-MAT 22 in 16 blocks, with 2 GB of heap. No Python worker may pass 1 GB."""
    workload = graph(folder, "rmat22")
    options = ("--driver-memory", "2g", "--conf", "spark.shuffle.compress=true")
    figures = rank_as_process(workload, *options, block_edges=share(workload, 16))
    assert figures["worker_mb"] < 1024, figures
    return figures


def full_worker(folder):
    """The largest graphs that default settings give to one worker of 1 GB, which Spark enforces."""
    cores = os.cpu_count()
    options = ["--conf", f"spark.executor.cores={cores}"]
    options += ["--conf", f"spark.executor.pyspark.memory={(1024 + 400) * cores}m"]
    names = ("rmat20", "large_tree", "large_grid")
    figures = {name: rank_as_process(graph(folder, name), *options) for name in names}
    weighted = graph(folder, "rmat19").with_weights()
    figures["weighted"] = rank_as_process(weighted, *options, flags=["--weight", "w"])
    assert all(f["rounds"] == 1 and f["worker_mb"] < 1024 for f in figures.values()), figures
    return figures


def scaling(folder):
    """Ten times the edges, in blocks of 2 million."""
    small, large = (
        rank_as_process(graph(folder, name), "--driver-memory", "1g", block_edges=2_000_000)
        for name in ("rmat18", "rmat18x10")
    )
    compared = ("edges", "seconds", "jvm_mb", "driver_mb", "worker_mb")
    return {"small": small, "large": large} | {n: round(large[n] / small[n], 2) for n in compared}


def hub(folder):
    """A hub with 5 million neighbours, in blocks of 500,000 edges."""
    return rank_as_process(graph(folder, "hub"), "--driver-memory", "1g", block_edges=500_000)


def string_ids(folder):
    """R-MAT 20 with URLs of about 55 bytes for ids, beside integers."""
    integers = graph(folder, "rmat20")
    urls = integers.with_urls()
    with warm_session(folder):
        plain, texts = warm_baseline(integers), rank_in_session(urls)
    return {
        "integers": plain,
        "urls": texts,
        "ratio": round(texts["seconds"] / plain["seconds"], 2),
    }


def variants(folder):
    """Each variant on R-MAT 18, beside the plain job. Their values are checked in the tests."""
    plain = graph(folder, "rmat18")
    weighted = plain.with_weights()
    flags = ("--position mdd", "--position ink", "--weight w", "--direction out", "--direction in")
    figures = {}
    with warm_session(folder):
        for blocks, block_edges in (("one block", None), ("16 blocks", share(plain, 16))):
            base = warm_baseline(plain, block_edges)["seconds"]
            figures[blocks] = {"plain_seconds": base}
            for flag in flags:
                found = rank_in_session(
                    weighted, *flag.split(), block_edges=block_edges, check=False
                )
                figures[blocks][flag] = round(found["seconds"] / base, 2)
    return figures


def _in_blocks(folder, blocks, *names):
    with warm_session(folder):
        workloads = {name: graph(folder, name) for name in names}
        return {n: rank_in_session(w, block_edges=share(w, blocks)) for n, w in workloads.items()}


def rounds(folder):
    """R-MAT 18 and the web-like graph in 256 blocks."""
    return _in_blocks(folder, 256, "rmat18", "web")


def shapes(folder):
    """Other kinds of graph, in 16 blocks."""
    return _in_blocks(folder, 16, "roads", "deep_tree", "dense_core", "crawl_order")


def _round_by_round(workload, blocks):
    seconds = []

    def note_round(record):
        seconds.extend(filter(None, [record.details.get("round_seconds")]))
        return True

    logging.getLogger("mcent_spark").addFilter(note_round)
    figures = rank_in_session(workload, block_edges=share(workload, blocks))
    fifths = np.array_split(seconds, 5)
    return figures | {"median_round_seconds_by_fifth": [float(np.median(f)) for f in fifths]}


def many_rounds(folder):
    """A 500 by 500 grid in 32 blocks: the cost of early and late rounds."""
    with warm_session(folder):
        return _round_by_round(graph(folder, "grid"), 32)


def hundreds_of_rounds(folder):
    """The same for a path whose pieces are kept from gathering."""
    with warm_session(folder), patch(ROUND_WORK, UngatheredWork):
        figures = _round_by_round(graph(folder, "path"), 5)
    assert figures["rounds"] > 500, figures
    return figures
