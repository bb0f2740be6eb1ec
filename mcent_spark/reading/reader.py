"""Read a source of any kind as edge records."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from pyspark.sql import functions as F
from pyspark.sql.types import StringType

from mcent_spark.errors import InputError
from mcent_spark.graph.records import EdgeRecords
from mcent_spark.reading.columns import is_end_name
from mcent_spark.reading.content import Content
from mcent_spark.reading.findings import FORMAT_TITLES, summary
from mcent_spark.reading.formats import identify
from mcent_spark.reading.graph_files.reading import GraphTables, read_example, read_graph_file
from mcent_spark.reading.graph_files.workbook import plan_workbook
from mcent_spark.reading.loaded import Loaded, store, stored
from mcent_spark.reading.locating import CatalogTable, Files, find
from mcent_spark.reading.objects import merge_vertices
from mcent_spark.reading.options import LINE_FORMATS, SPARK_FORMATS, ReadOptions, Role
from mcent_spark.reading.tables import load_frame, partition_names, read_files
from mcent_spark.reading.text.loading import load_text
from mcent_spark.reading.text.plan import empty, plan_text

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from mcent_spark.engine.base import Engine


@dataclass(frozen=True)
class Reading:
    """
    Attributes:
        summary: one line on how the input was read.
        details: the same as JSON. `skipped_rows` counts the malformed rows that were left out.
        skipped: those rows, as `file`, `row` and `problem`; None if there were none.
    """

    records: EdgeRecords
    summary: str
    details: dict[str, Any]
    skipped: DataFrame | None = None


def read_graph(engine: Engine, source: str, options: ReadOptions) -> Reading:
    """Read the edges, and the vertices if the options name any. Warns through the engine."""
    own = replace(options, position=None) if options.vertices else options
    edges = _load(engine, source, own, "edges")
    details, line = {"source": source, **edges.details}, "read "
    line += summary(details)
    vertices, skipped, warnings = edges.vertices, edges.skipped, edges.warnings
    if options.vertices:
        added = _load(engine, options.vertices, options.for_vertex_file(), "vertices")
        vertices = merge_vertices(vertices, _typed_like(engine, added, edges, options.vertices))
        details["vertices"] = {"source": options.vertices, **added.details}
        details["skipped_rows"] += added.details["skipped_rows"]
        line += f", and the vertices in {summary(details['vertices'])}"
        warnings = [*warnings, *added.warnings]
        if added.skipped is not None:
            skipped = added.skipped if skipped is None else skipped.unionByName(added.skipped)
    if options.position and (vertices is None or "position" not in vertices.columns):
        raise InputError(
            f"{source} has no vertex columns to take {options.position!r} from. "
            "Give --vertices a file or table that has the ids and this column."
        )
    for warning in dict.fromkeys(warnings):
        engine.progress.warn(warning)
    records = EdgeRecords(edges.rows, vertices, edges.from_text, edges.undirected)
    return Reading(records, line, details, skipped)


def _load(engine: Engine, source: str, options: ReadOptions, role: Role) -> Loaded:
    found = find(engine.spark, source)
    if isinstance(found, Files):
        return _load_files(engine, found, options, role)
    if isinstance(found, CatalogTable):
        frame = engine.spark.table(found.identifier)
        return load_frame(engine, frame, f"The table {found.name}", "table", options, role)
    return _load_graph(engine, lambda: read_example(options), "example", role)


def _load_files(engine: Engine, files: Files, options: ReadOptions, role: Role) -> Loaded:
    contents = [Content(files.storage, part) for part in files.parts if part.size]
    if not contents and not files.is_delta:
        raise empty(files.source, role)
    kind = "delta" if files.is_delta else identify(contents[0], options)
    if kind in SPARK_FORMATS:
        if contents and contents[0].wrappers:
            raise InputError(f"{contents[0].path} is a packed {kind} file. Unpack it first.")
        frame = read_files(engine.spark, files, kind, options, role)
        return load_frame(engine, frame, files.source, kind, options, role)
    if kind in LINE_FORMATS:
        plan = plan_text(contents, kind, options, role)
        ends = sorted(filter(is_end_name, partition_names(files)))
        if (
            ends
            and role == "edges"
            and not (options.src and options.dst)
            and not plan.has_named_ends
        ):
            raise InputError(
                f"{files.source} is partitioned by {ends[0]!r}, so its files may lack an end of "
                "each edge. Save it as Parquet; or if they have both, give --src and --dst."
            )
        return load_text(engine, plan, options, role)
    if len(contents) > 1:
        raise InputError(
            f"{files.source} holds {len(contents):,} files, and {contents[0].path} is "
            f"{FORMAT_TITLES.get(kind, 'a workbook')}, which has no parts. Give one file."
        )
    if kind == "xlsx":
        plan = plan_workbook(contents[0], options, role)
        return load_text(engine, plan, options, role, on_driver=True)
    return _load_graph(
        engine, lambda: read_graph_file(contents[0], kind, options, role), kind, role
    )


def _load_graph(engine: Engine, read: Callable[[], GraphTables], kind: str, role: Role) -> Loaded:
    def save() -> list[Any]:
        graph = read()
        tables = (store(engine, t.schema, t.to_batches()) for t in (graph.edges, graph.vertices))
        return [*tables, graph.undirected, graph.warnings]

    edges, vertices, undirected, warnings = engine.remember(f"read-{role}", save)
    return Loaded(
        stored(engine, edges if role == "edges" else vertices),
        {"format": kind, "undirected": undirected, "skipped_rows": 0},
        stored(engine, vertices),
        from_text=True,
        undirected=undirected,
        warnings=warnings,
    )


def _typed_like(engine: Engine, vertices: Loaded, edges: Loaded, source: str) -> DataFrame:
    """Ids from text have no type of their own, so they take that of the other input."""
    frame, id_type = vertices.rows, edges.rows.schema["src"].dataType
    if edges.from_text and not vertices.from_text:
        name = frame.schema["id"].dataType.simpleString()
        exact = name.endswith(("int", ",0)"))
        return frame.withColumn("id", F.col("id").cast("string")) if exact else frame
    if not vertices.from_text or id_type == StringType():
        return frame
    typed = F.expr(f"try_cast(id AS {id_type.simpleString()})")
    unfit = frame.where(~typed.cast("string").eqNullSafe(F.col("id"))).select("id")
    if found := engine.remember("check-vertex-ids", lambda: [row.id for row in unfit.take(1)]):
        raise InputError(
            f"The vertex {found[0]!r} in {source} is not a {id_type.simpleString()}, as the ids of "
            "the edges are. Correct it, or make the edges' ids strings."
        )
    return frame.withColumn("id", typed)
