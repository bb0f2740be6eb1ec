"""A Spark Connect client with the limits of serverless compute.

python -m tests.support.serverless URL FOLDER SCENARIO
"""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
from pyspark.sql import SparkSession
from pyspark.sql.connect.catalog import Catalog
from pyspark.sql.connect.conf import RuntimeConf
from pyspark.sql.connect.dataframe import DataFrame

from mcent_spark.cli.main import main
from tests.support import reference, workloads
from tests.support.commands import ROOT, record_in, scores_in, write_edges
from tests.support.docstrings import assert_examples_hold

KITE = list(nx.krackhardt_kite_graph().edges)


def refuse(*_, **__):
    raise SystemExit("used something that serverless compute lacks")


def notebook(spark, folder):
    spark.createDataFrame(KITE, "a long, b long").write.saveAsTable("kite")
    given = {"edges": "kite", "src": "a", "dst": "b", "scratch": f"{folder}/scratch"}
    given |= {"trials": "40", "save_as": "influence"}
    defaults, pages, tables = {}, [], []
    widgets = SimpleNamespace(
        text=lambda name, default, label: defaults.update({name: default}),
        get=lambda name: given.get(name, defaults[name]),
    )
    platform = {"spark": spark, "dbutils": SimpleNamespace(widgets=widgets)}
    platform |= {"displayHTML": pages.append, "display": lambda rows: tables.append(rows.collect())}
    names = runpy.run_path(str(ROOT / "jobs/notebook.py"), platform)
    assert defaults.keys() == given.keys()
    ranked, explained, *others = pages
    assert ("has rank 1 of 10" in explained, len(others)) == (True, 2)
    assert all("<svg" in page and "<table" in page for page in (ranked, *others))
    top, daily = tables
    assert {row.country for row in daily if row.previous_rank} == {"DE", "FR"}
    for rows in (top, spark.table("influence").collect()):
        reference.assert_ranking(rows, names["ranking"].mu, reference.neighbours(KITE))
    assert not list(Path(folder, "scratch").iterdir())


def job(spark, folder):
    edges, output = workloads.rmat(5, 150).tolist(), f"{folder}/output"
    source = str(write_edges(Path(folder, "edges.csv"), edges))
    options = ["--block-edges", "40", "--export", "csv", "graphml", "--table", "by_day"]
    assert main(["rank", source, "--output", output, *options]) == 0
    reference.assert_ranking(
        scores_in(output), record_in(output)["mu"], reference.neighbours(edges)
    )
    assert record_in(output)["rounds"] > 1
    assert spark.table("by_day").count() == len(scores_in(output))


def examples(spark, folder):
    """Every public function, through the example in its docstring."""
    assert_examples_hold()


if __name__ == "__main__":
    url, folder, scenario = sys.argv[1:]
    session = SparkSession.builder.remote(url).getOrCreate()
    for method in ("cache", "persist", "checkpoint", "localCheckpoint", "unpersist"):
        setattr(DataFrame, method, refuse)
    RuntimeConf.set = RuntimeConf.unset = Catalog.cacheTable = Catalog.clearCache = refuse
    sys.modules["graphframes"] = None
    {"notebook": notebook, "job": job, "examples": examples}[scenario](session, folder)
