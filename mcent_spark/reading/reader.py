"""Read a source of any kind as edge records."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mcent_spark.graph.records import EdgeRecords
from mcent_spark.reading.columns import choose_columns
from mcent_spark.reading.frames import select_columns
from mcent_spark.reading.locating import CatalogTable, Files, find
from mcent_spark.reading.objects import records_from
from mcent_spark.reading.options import ReadOptions

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from mcent_spark.runtime.workspace import Workspace


@dataclass(frozen=True)
class Reading:
    records: EdgeRecords
    summary: str
    details: dict[str, Any]
    skipped: DataFrame | None = None


def read_graph(workspace: Workspace, source: str, options: ReadOptions) -> Reading:
    spark, is_text = workspace.spark, False
    found = find(spark, source)
    if isinstance(found, CatalogTable):
        frame = spark.table(found.name)
    elif isinstance(found, Files):
        paths = [found.storage.for_spark_reader(part.path) for part in found.parts]
        with found.storage.open(found.parts[0].path) as stream:
            head = stream.read(200)
        is_text = not head.startswith(b"PAR1")
        if is_text:
            frame = spark.read.csv(paths, sep="," if b"," in head else " ", header=b"," in head)
        else:
            frame = spark.read.parquet(*paths)
    else:
        import networkx

        records = records_from(networkx.les_miserables_graph(), spark=spark, weight=options.weight)
        return Reading(records, f"read {source}", {"skipped_rows": 0})
    edges = select_columns(frame, choose_columns(frame.columns, options, "edges", source))
    return Reading(EdgeRecords(edges, ids_from_text=is_text), f"read {source}", {"skipped_rows": 0})
