"""One source, read: the edges or the vertices, whatever their format."""

from __future__ import annotations

import json
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

from mcent_spark.reading.content import damaged

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from mcent_spark.engine.base import Engine

_DAMAGE = re.compile(
    r"Unexpected end of (input )?stream|EOFException|ZipException|CRC (error|mismatch)|crc error"
    r"|(invalid|incorrect) (stored block|distance|code|block type|literal|data check|bit length)"
    r"|stream corrupted|bad block header|is not a Parquet file|CANNOT_READ_FILE_FOOTER"
    r"|Could not read footer|Malformed ORC",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Loaded:
    """`rows` are the edges or the vertices that were asked for, `vertices` those beside edges."""

    rows: DataFrame
    details: dict[str, Any]
    vertices: DataFrame | None = None
    from_text: bool = False
    undirected: bool = False
    skipped: DataFrame | None = None
    warnings: list[str] = field(default_factory=list)


def fresh_folder(engine: Engine) -> str:
    return f"{engine.folder}/input-{uuid.uuid4().hex[:8]}"


def store(engine: Engine, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> list[str]:
    """Write rows from the driver to scratch storage. `stored` reads the result, which is JSON."""
    path = f"{fresh_folder(engine)}/rows.parquet"
    with engine.storage.create(path) as stream, pq.ParquetWriter(stream, schema) as writer:
        for batch in filter(len, batches):
            writer.write_batch(batch)
    return [path.removeprefix(engine.folder), from_arrow_schema(schema).json()]


def stored(engine: Engine, receipt: list[str]) -> DataFrame:
    path, schema = receipt
    location = engine.storage.for_spark_reader(engine.folder + path)
    return engine.spark.read.schema(StructType.fromJson(json.loads(schema))).parquet(location)


@contextmanager
def damage_as_input_error(source: str) -> Iterator[None]:
    """Spark reports a damaged file in a Java trace, under a class that varies with the platform."""
    try:
        yield
    except Exception as error:
        text = str(error)
        sign = _DAMAGE.search(text)
        # A Python worker that dies leaves an EOFException too.
        if not sign or isinstance(error, ValueError) or "Python worker" in text:
            raise
        named = re.search(r"(?:reading|for) file:? (\w+:/\S+?)\.?(?:\s|$)", text)
        raise damaged(named[1] if named else source, sign[0]) from None
