"""Whole processes on one machine: the local engine beside NetworKit, and the start on Spark."""

import os
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from tests.benchmarks.graphs import graph
from tests.benchmarks.measuring import ROOT, timed

NAMES = ("example", "million_edges", "networkit", "example_on_spark")
SHARED = Path(os.environ.get("MCENT_SHARED", ROOT.parent / "shared"))
BARE_SPARK = """
from pyspark.sql import SparkSession
spark = SparkSession.builder.getOrCreate()
spark.range(0, 1, 1, 1).mapInArrow(lambda batches: batches, "id long").collect()
spark.stop()
"""


def medians(runs):
    return {name: round(statistics.median(run[name] for run in runs), 2) for name in runs[0]}


def rank_locally(source, output, **variables):
    command = [sys.executable, "-m", "mcent_spark", "rank", source, "--output", output]
    return timed([*command, "--overwrite", "--recompute"], **variables)[1]


def beside_networkit(path, repeats):
    """The two take turns. They must agree on every vertex."""
    with tempfile.TemporaryDirectory() as folder:
        peer = [sys.executable, Path(__file__).with_name("networkit_peer.py"), path, f"{folder}/p"]
        runs = [(rank_locally(path, f"{folder}/ours"), timed(peer)[1]) for _ in range(repeats)]
        found, wanted = (pq.read_table(f"{folder}/{n}").sort_by("id") for n in ("ours/scores", "p"))
    for column in ("id", "degree", "coreness", "degree_variation", "m_centrality"):
        np.testing.assert_allclose(found[column], wanted[column], rtol=1e-9)
    ours, theirs = map(medians, zip(*runs, strict=True))
    ratios = {f"{name}_over_its": round(ours[name] / theirs[name], 2) for name in ours}
    return {"ours": ours, "networkit": theirs} | ratios


def example(_):
    """With no compiled kernels at hand, and then with them."""
    with tempfile.TemporaryDirectory() as folder:
        runs = [
            rank_locally("example:lesmis", f"{folder}/out", MCENT_KERNEL_CACHE=folder)
            for _ in range(6)
        ]
    return {"cold": medians(runs[:1]), "warm": medians(runs[1:])}


def million_edges(folder):
    with tempfile.TemporaryDirectory() as warming:
        rank_locally(graph(folder, "rmat14").path, warming)
    names = ("com-dblp", "web-NotreDame")
    return {n: beside_networkit(SHARED / f"networks/large/{n}.parquet", 5) for n in names}


def networkit(folder):
    return beside_networkit(graph(folder, "rmat22").path, 1)


def example_on_spark(_):
    """Beside a script that starts Spark, runs one Python task, and stops."""
    import pyspark

    submit = Path(pyspark.__file__).parent / "bin" / "spark-submit"
    variables = {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1"}
    variables["SPARK_HOME"] = str(submit.parents[1])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bare.py").write_text(BARE_SPARK)
        job = [ROOT / "submit.sh", "rank", "example:lesmis", "--output", f"{folder}/out"]
        bare = [submit, "--conf", "spark.driver.host=127.0.0.1", f"{folder}/bare.py"]
        runs = [(timed([*job, "--recompute"])[1], timed(bare, **variables)[1]) for _ in range(3)]
    ours, theirs = (medians(side)["seconds"] for side in zip(*runs, strict=True))
    return {"seconds": ours, "bare_spark_seconds": theirs, "ratio": round(ours / theirs, 2)}
