"""Typed input that Spark reads itself: Parquet, ORC, Delta and catalog tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pyspark.sql.types import StringType, StructField, StructType

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import choose_columns
from mcent_spark.reading.findings import FORMAT_TITLES, column_details
from mcent_spark.reading.frames import sampled_mark, select_columns, text_numbers
from mcent_spark.reading.loaded import Loaded, damage_as_input_error
from mcent_spark.reading.locating import Files
from mcent_spark.reading.options import ReadOptions, Role

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

    from mcent_spark.engine.base import Engine


def load_frame(
    engine: Engine, frame: DataFrame, where: str, kind: str, options: ReadOptions, role: Role
) -> Loaded:
    columns = choose_columns(frame.columns, options, role, where)
    decimal = options.decimal
    if not decimal and (texts := text_numbers(frame, columns)) is not None:
        decimal = engine.remember(f"sample-{role}", lambda: sampled_mark(texts))
    details = {
        "format": kind,
        "columns": column_details(columns, frame.columns),
        "decimal": decimal,
        "skipped_rows": 0,
    }
    return Loaded(select_columns(frame, columns, decimal), details)


def read_files(
    spark: SparkSession, files: Files, kind: str, options: ReadOptions, role: Role
) -> DataFrame:
    if kind == "delta":
        return _read_delta(spark, files)
    if hidden := [part.path for part in files.parts if part.name.startswith(("_", "."))]:
        raise InputError(f"Spark passes over {hidden[0]} for its first character. Rename it.")
    locate = files.storage.for_spark_reader
    paths = [locate(part.path) for part in files.parts if part.size]
    reader = spark.read.format(kind).options(ignoreCorruptFiles=False, ignoreMissingFiles=False)
    if files.folder and files.whole:
        paths = [locate(files.folder)]
    elif base := _partitioned_base(files):
        reader = reader.option("basePath", files.storage.for_spark(base))
    with damage_as_input_error(files.source):
        frame = reader.load(paths)
        schema = _with_typed_partitions(frame.schema, files, options, role)
        return frame if schema == frame.schema else reader.schema(schema).load(paths)


def partition_names(files: Files) -> set[str]:
    below = files.parts[0].path.removeprefix(files.folder or "")
    return {name.partition("=")[0] for name in below.split("/")[:-1] if "=" in name}


def _partitioned_base(files: Files) -> str | None:
    """The folder above the `name=value` folders, if all the parts share one."""
    bases = {part.path.partition("=")[0].rpartition("/")[0] for part in files.parts}
    return bases.pop() if len(bases) == 1 and partition_names(files) else None


def _with_typed_partitions(
    schema: StructType, files: Files, options: ReadOptions, role: Role
) -> StructType:
    """Spark guesses a partition's type from its folders' names, and would read 007 as 7."""
    columns = choose_columns(schema.names, options, role, files.source)
    ids = [schema[columns[name]] for name in ("src", "dst", "id") if name in columns]
    guessed = {field.name for field in ids} & partition_names(files)
    known = next((field.dataType for field in ids if field.name not in guessed), StringType())
    return StructType([StructField(f.name, known) if f.name in guessed else f for f in schema])


def _read_delta(spark: SparkSession, files: Files) -> DataFrame:
    try:
        frame = spark.read.format("delta").load(
            files.storage.for_spark(files.folder or files.source)
        )
        frame.schema  # noqa: B018 - over Connect, nothing is checked before this
    except Exception as error:
        if not any(sign in str(error) for sign in ("DATA_SOURCE_NOT_FOUND", "DELTA_CONFIGURE")):
            raise
        raise InputError(
            f"{files.source} is {FORMAT_TITLES['delta']}, and this session cannot read those. Add "
            "the io.delta:delta-spark package for your Spark with --packages, and set "
            "spark.sql.extensions and spark.sql.catalog.spark_catalog as Delta requires."
        ) from None
    return frame
