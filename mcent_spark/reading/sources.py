"""What the user gave as a graph, and how it will be read."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from mcent_spark.errors import InputError, SetupError
from mcent_spark.reading.columns import customary_ends, is_end_name
from mcent_spark.reading.content import Content, empty
from mcent_spark.reading.describing import FORMAT_TITLES
from mcent_spark.reading.formats import identify
from mcent_spark.reading.locating import Example, Files, Located, find
from mcent_spark.reading.options import COLUMN_FORMATS, LINE_FORMATS, ReadOptions, Role
from mcent_spark.reading.prepared import Prepared

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from mcent_spark.engine.base import Engine


def as_path(graph: Any) -> str | None:
    return os.fspath(graph) if isinstance(graph, str | os.PathLike) else None


def is_from(value: Any, package: str) -> bool:
    """Asking does not import the package."""
    return any(kind.__module__.partition(".")[0] == package for kind in type(value).__mro__)


def is_spark_frame(value: Any) -> bool:
    # In Spark 3.5 a Connect DataFrame is no instance of the classic class.
    return is_from(value, "pyspark") and hasattr(type(value), "mapInArrow")


def is_graphframe(value: Any) -> bool:
    if is_spark_frame(value) or is_from(value, "pandas"):
        return False
    return all(is_spark_frame(getattr(value, side, None)) for side in ("edges", "vertices"))


def prepare(
    graph: Any,
    options: ReadOptions,
    role: Role,
    spark: SparkSession | None = None,
    located: Located | None = None,
    engine: Engine | None = None,
) -> Prepared:
    """Look at a sample, and decide how to read all of it. Each reader is imported on first use."""
    if (path := as_path(graph)) is None:
        return _prepare_object(graph, options, role, spark, engine)
    found = (located and located.sources.get(path)) or find(spark, path)
    if isinstance(found, Files):
        return _prepare_files(found, options, role, spark is not None)
    if isinstance(found, Example):
        from mcent_spark.reading.graph_files.reading import prepare_example

        return prepare_example(options, role)
    if found is None or spark is None:
        raise InputError(
            f"{path} is no local file or folder of plain files. Catalog tables, Delta tables and "
            "remote paths need Spark: check the name, or run with --engine spark."
        )
    from mcent_spark.reading.snapshots import open_table
    from mcent_spark.reading.typed.frames import FrameTable
    from mcent_spark.reading.typed.table import prepare_table

    frame, details = open_table(spark, found)
    return prepare_table(FrameTable(frame, found.title, engine, False), details, options, role)


def _prepare_object(
    graph: Any, options: ReadOptions, role: Role, spark: SparkSession | None, engine: Engine | None
) -> Prepared:
    from mcent_spark.reading.graph_files.reading import prepare_graph
    from mcent_spark.reading.typed.objects import ArrowTable, PandasTable, networkx_tables
    from mcent_spark.reading.typed.table import TypedTable, prepare_table

    where = f"the DataFrame of {role}"
    table: TypedTable
    if is_spark_frame(graph):
        if spark is None:
            raise SetupError("A Spark DataFrame needs Spark. Leave engine= out, or pass 'spark'.")
        from mcent_spark.reading.typed.frames import FrameTable

        table = FrameTable(graph, where, engine, True)
    elif is_from(graph, "pandas") and hasattr(graph, "columns"):
        table = PandasTable(graph, where, options.decimal)
    elif isinstance(graph, pa.Table | pa.RecordBatch):
        whole = graph if isinstance(graph, pa.Table) else pa.Table.from_batches([graph])
        table = ArrowTable(whole, f"the table of {role}")
    elif role == "edges" and is_from(graph, "networkx"):
        return prepare_graph(
            networkx_tables(graph, options), "the graph", "networkx", options, role
        )
    else:
        kinds = "a GraphFrame, a NetworkX graph, " if role == "edges" else ""
        raise InputError(
            f"Cannot take {role} from a {type(graph).__name__}. "
            f"Pass a path, {kinds}an Arrow table, or a Spark or pandas DataFrame."
        )
    return prepare_table(table, {"format": "table"}, options, role)


def _prepare_files(files: Files, options: ReadOptions, role: Role, has_spark: bool) -> Prepared:
    contents = [Content(files.storage, part) for part in files.parts if part.size]
    if not contents:
        raise empty(files.source, role)
    kind = identify(contents[0], options)
    if kind == "delta":
        raise InputError(
            f"{files.source} has no _delta_log, so it is no Delta table. Drop --format."
        )
    if kind in COLUMN_FORMATS:
        from mcent_spark.reading.typed.files import ColumnFiles
        from mcent_spark.reading.typed.table import prepare_table

        if contents[0].wrappers:
            raise InputError(f"{contents[0].path} is a packed {kind} file. Unpack it first.")
        table = ColumnFiles(files, kind, has_spark)
        if role == "edges" and not (options.src and options.dst):
            table.check_one_table()
        return prepare_table(table, {"format": kind, "files": len(contents)}, options, role)
    if kind == "xlsx":
        from mcent_spark.reading.graph_files.workbook import read_sheet

        _check_alone(files, contents, kind)
        contents = [read_sheet(contents[0], options, role)]
        given = None if options.format == "xlsx" else options.format
        options = replace(options, format=given, delimiter="\t", encoding="utf-8")
        kind = given or "csv"
    if kind in LINE_FORMATS:
        return _prepare_text(files, contents, kind, options, role)
    return _prepare_document(files, contents, kind, options, role)


def _prepare_text(
    files: Files, contents: list[Content], kind: str, options: ReadOptions, role: Role
) -> Prepared:
    from mcent_spark.reading.text import folders
    from mcent_spark.reading.text.loading import load_text
    from mcent_spark.reading.text.planning import plan_text, take_sample
    from mcent_spark.reading.text.shapes import find_shape

    sample_of, evidence = partial(take_sample, options=options), list[str]()
    has_ends = bool(options.src and options.dst)
    if kind == "csv":
        contents = folders.header_first(contents, sample_of, options, role)
        if role == "edges" and not has_ends:
            folders.check_tables(contents, sample_of, options)
    sample = sample_of(contents[0])
    if kind == "csv" and role == "edges" and options.format is None:
        kind, evidence = find_shape(sample, options, is_alone=len(contents) == 1)
    if kind in LINE_FORMATS:
        plan = plan_text(sample, contents[1:], kind, options, role)
        if role == "edges" and not has_ends and not customary_ends(plan.layout.names):
            _check_partitions(files)
        load = partial(load_text, plan, options, role)
        prepared = Prepared(plan.details, plan.interpretation, load, plan.flags)
    else:
        prepared = _prepare_document(files, contents, kind, options, role)
    prepared.interpretation.evidence[:0] = evidence
    return prepared


def _prepare_document(
    files: Files, contents: list[Content], kind: str, options: ReadOptions, role: Role
) -> Prepared:
    from mcent_spark.reading.graph_files.reading import prepare_graph_file

    _check_alone(files, contents, kind)
    return prepare_graph_file(contents[0], kind, options, role)


def _check_alone(files: Files, contents: list[Content], kind: str) -> None:
    if len(contents) > 1:
        raise InputError(
            f"{files.source} holds {len(contents):,} files, and {contents[0].path} is "
            f"{FORMAT_TITLES.get(kind, 'a workbook')}, which has no parts. Give one file."
        )


def _check_partitions(files: Files) -> None:
    from mcent_spark.reading.typed.files import partitions_of

    for end in filter(is_end_name, partitions_of(files, files.parts[0])):
        raise InputError(
            f"{files.source} is partitioned by {end!r}, so its files may lack an end of "
            "each edge. Save it as Parquet; or if they have both, give --src and --dst."
        )
