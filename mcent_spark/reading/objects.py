"""Edge records from Python objects: GraphFrames, Spark and pandas DataFrames, NetworkX graphs."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from mcent_spark.errors import InputError
from mcent_spark.graph.records import EdgeRecords
from mcent_spark.graph.weights import with_weight_name
from mcent_spark.reading.columns import NUMBER_COLUMNS, choose_columns
from mcent_spark.reading.frames import sampled_mark, select_columns, text_numbers
from mcent_spark.reading.graph_files.drawing import Drawing
from mcent_spark.reading.numbers import as_text, parse_mixed
from mcent_spark.reading.options import ReadOptions, Role

_ROWS_PER_MESSAGE = 1 << 17
_LARGEST_DECIMAL = 10**38


def records_from(
    graph: Any,
    *,
    src: str | None = None,
    dst: str | None = None,
    vertices: Any = None,
    weight: str | None = None,
    position: str | None = None,
) -> EdgeRecords:
    """`vertices` adds to the graph's own, and its columns prevail.

    The only Spark action is a look at the first weights or positions, if they are text.
    """
    options = ReadOptions(src=src, dst=dst, weight=weight, position=position)
    own = options if vertices is None else replace(options, position=None)
    try:
        records = _own_records(graph, _session(graph, vertices), own)
        if vertices is not None:
            given = _selected(vertices, records.edges.sparkSession, options, "vertices")
            records = replace(records, vertices=merge_vertices(records.vertices, given))
    except InputError as error:
        raise InputError(_in_python_terms(str(error))) from None
    if position is not None and records.vertices is None:
        raise InputError(f"There are no vertices to take {position!r} from. Pass vertices=.")
    return records


def merge_vertices(own: DataFrame | None, given: DataFrame) -> DataFrame:
    if own is None:
        return given
    if (own.schema["id"].dataType.typeName() == "string") != (
        given.schema["id"].dataType.typeName() == "string"
    ):
        raise InputError(
            "The graph and the added vertices have ids of different types, strings and numbers. "
            "Cast one to the type of the other."
        )
    if "label" not in own.columns or "label" not in given.columns:
        return given.join(own, "id", "full")
    joined = given.join(own.withColumnRenamed("label", "own_label"), "id", "full")
    return joined.withColumn("label", F.coalesce("label", "own_label")).drop("own_label")


def _session(graph: Any, vertices: Any) -> SparkSession | None:
    frames: tuple[Any, ...] = (graph, graph.edges if _is_graphframe(graph) else None, vertices)
    brought = (frame.sparkSession for frame in frames if is_spark_frame(frame))
    return next(brought, None)


def _is_from(value: Any, package: str) -> bool:
    return any(kind.__module__.partition(".")[0] == package for kind in type(value).__mro__)


def is_spark_frame(value: Any) -> bool:
    # In Spark 3.5 a Connect DataFrame is no instance of the classic class.
    return _is_from(value, "pyspark") and hasattr(type(value), "mapInArrow")


def _is_graphframe(value: Any) -> bool:
    if is_spark_frame(value) or _is_from(value, "pandas"):
        return False
    return all(is_spark_frame(getattr(value, side, None)) for side in ("edges", "vertices"))


def _own_records(graph: Any, spark: SparkSession | None, options: ReadOptions) -> EdgeRecords:
    if _is_graphframe(graph):
        return EdgeRecords(
            _selected(graph.edges, spark, options, "edges"),
            _selected(graph.vertices, spark, options, "vertices"),
        )
    if not _is_from(graph, "networkx"):
        return EdgeRecords(_selected(graph, spark, options, "edges"))
    _check_nodes(graph)
    drawing = Drawing.of_networkx(graph, options)
    ids = _ids(drawing.ids, "the graph's vertices")
    edges, vertices = drawing.tables(lambda values: _ids(values, "the edges", like=ids.type))
    return EdgeRecords(
        _distribute(spark, edges), _distribute(spark, vertices), undirected=drawing.undirected
    )


def _selected(
    frame: Any, spark: SparkSession | None, options: ReadOptions, role: Role
) -> DataFrame:
    where = f"the DataFrame of {role}"
    if is_spark_frame(frame):
        columns = choose_columns(frame.columns, options, role, where)
        texts = text_numbers(frame, columns)
        return select_columns(frame, columns, None if texts is None else sampled_mark(texts))
    if not (_is_from(frame, "pandas") and hasattr(frame, "columns")):
        kinds = "a GraphFrame, a NetworkX graph, or " if role == "edges" else ""
        raise InputError(
            f"Cannot take {role} from a {type(frame).__name__}. "
            f"Pass {kinds}a Spark or pandas DataFrame."
        )
    names = [str(name) for name in frame.columns]
    columns = choose_columns(names, options, role, where)
    arrays = {name: _from_pandas(frame.iloc[:, index], name) for name, index in columns.items()}
    sent = _distribute(spark, pa.table(arrays))
    return with_weight_name(sent, names[columns["weight"]]) if "weight" in columns else sent


def _from_pandas(series: Any, name: str) -> pa.Array:
    if name not in ("label", *NUMBER_COLUMNS):
        return _ids(series, f"the column {series.name!r}")
    if name == "label":
        return pa.array(series.astype("string"), from_pandas=True).cast(pa.string())
    if series.dtype.kind in "iuf":
        return pa.array(series.astype("float64"), from_pandas=True)
    values = zip(series.tolist(), series.isna().tolist(), strict=True)
    return parse_mixed([None if missing else as_text(value) for value, missing in values])


def _check_nodes(graph: Any) -> None:
    for node in graph:
        if not isinstance(node, str | numbers.Integral | Decimal):
            raise InputError(
                f"Ids are integers or strings, but the graph's node {repr(node)[:100]} is of type "
                f"{type(node).__name__}. Relabel the nodes, with networkx.relabel_nodes(graph, "
                "str) or networkx.convert_node_labels_to_integers(graph)."
            )


def _ids(values: Sequence[Any], where: str, like: pa.DataType | None = None) -> pa.Array:
    """Ids in a type that Spark has, without loss."""
    try:
        ids = pa.array(values, like, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        ids = _wide_integers(list(values), where)
    if pa.types.is_dictionary(ids.type):
        ids = ids.cast(ids.type.value_type)
    if pa.types.is_large_string(ids.type):
        return ids.cast(pa.string())
    if pa.types.is_unsigned_integer(ids.type):
        return ids.cast(pa.decimal128(20, 0) if ids.type == pa.uint64() else pa.int64())
    if pa.types.is_null(ids.type) or not len(ids):
        return pa.nulls(len(ids), like or pa.int64())
    if ids.type == pa.string() or pa.types.is_integer(ids.type) or pa.types.is_decimal(ids.type):
        return ids
    raise InputError(
        f"Ids are integers or strings, but those in {where} are {ids.type}. Convert them, "
        "for example with astype(int) or networkx.relabel_nodes(graph, str); "
        "pandas turns integers into floats when one is missing."
    )


def _wide_integers(values: list[Any], where: str) -> pa.Array:
    if all(isinstance(value, numbers.Integral) for value in values):
        if all(abs(int(value)) < _LARGEST_DECIMAL for value in values):
            return pa.array(map(int, values), pa.decimal128(38, 0))
        raise InputError(f"An id in {where} has more than 38 digits. Convert the ids to strings.")
    kinds = " and ".join(sorted({type(value).__name__ for value in values}))
    raise InputError(
        f"Ids are all integers or all strings, but those in {where} are {kinds}. "
        "Convert them, for example with astype(str) or networkx.relabel_nodes(graph, str)."
    )


def _distribute(spark: SparkSession | None, table: pa.Table) -> DataFrame:
    """Send a table as packed batches: exact and quick whatever the session's Arrow settings."""
    from pyspark.sql.pandas.types import from_arrow_schema

    def unpack(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            for message in batch.column(0):
                yield pa.ipc.read_record_batch(message.as_buffer(), schema)

    schema = table.schema
    messages = [(b.serialize().to_pybytes(),) for b in table.to_batches(_ROWS_PER_MESSAGE)]
    packed = (spark or active_session()).createDataFrame(messages, "message binary")
    return packed.mapInArrow(unpack, from_arrow_schema(schema))


def active_session() -> SparkSession:
    from pyspark.errors import PySparkException

    try:
        return SparkSession.active()
    except PySparkException:
        raise InputError(
            "There is no Spark session to run in. Start one with "
            "SparkSession.builder.getOrCreate()."
        ) from None


def _in_python_terms(message: str) -> str:
    message = message.replace("Name it with --vertex-id,", "Rename it to 'id',")
    message = message.replace("Give --decimal comma or point.", "Convert such text to numbers.")
    for name in ("src", "dst", "weight", "position"):
        message = message.replace(f"--{name}", f"{name}=")
    return message[0].upper() + message[1:]
