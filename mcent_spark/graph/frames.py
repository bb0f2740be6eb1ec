"""The simple graph in the user's ids, as a GraphFrame."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.storage.files import has_jvm

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


class GraphTables(NamedTuple):
    """Stands in for a GraphFrame where its JAR cannot be loaded."""

    vertices: DataFrame
    edges: DataFrame


def graphframes_loaded(spark: SparkSession) -> bool:
    if not has_jvm(spark):
        return False
    from py4j.protocol import Py4JJavaError

    jvm: Any = spark._jvm
    try:
        import graphframes  # noqa: F401

        jvm.Thread.currentThread().getContextClassLoader().loadClass("org.graphframes.GraphFrame")
    except (ImportError, Py4JJavaError):
        return False
    return True


def as_graphframe(graph: SimpleGraph, vertices: DataFrame) -> Any:
    """`vertices` with the simple graph's edges. Nothing is computed until it is used."""
    numbers = graph.frame(graph.degrees, {}).select("vertex", "id")
    edges = graph.edge_frame()
    for end in ("src", "dst"):
        named = numbers.selectExpr(f"vertex AS {end}", f"id AS {end}_id")
        edges = edges.join(named, end, "inner")
    weight = ["weight"] if graph.weighted else []
    edges = edges.selectExpr("src_id AS src", "dst_id AS dst", *weight)
    if not graphframes_loaded(graph.engine.spark):
        return GraphTables(vertices, edges)
    from graphframes import GraphFrame

    return GraphFrame(vertices, edges)
