"""What can be said of an input before there is an engine: where it can run, and how large it is."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mcent_spark.reading.content import Content
from mcent_spark.reading.formats import identify
from mcent_spark.reading.locating import Example, Files, Located, find
from mcent_spark.reading.options import COLUMN_FORMATS, ReadOptions
from mcent_spark.reading.sources import as_path, is_from, is_graphframe, is_spark_frame
from mcent_spark.storage.files import is_remote

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_EXAMPLE_EDGES = 254
_PACKING = 4
# A line with more fields than this lists neighbours, or is a whole document.
_MOST_FIELDS = 16


@dataclass(frozen=True)
class InputSize:
    """
    Attributes:
        needs_spark: why only Spark can read it, or None if this process can.
        records: about how many edge records it has, if this process can read it.
        session: the one that a DataFrame brought.
    """

    needs_spark: str | None = None
    records: int | None = None
    session: SparkSession | None = None


def estimate_input(graph: Any, options: ReadOptions, located: Located | None = None) -> InputSize:
    """Reads no more than the start or the footer of one file."""
    sources = [graph] if options.vertices is None else [graph, options.vertices]
    for source in sources:
        if is_spark_frame(frame := source.edges if is_graphframe(source) else source):
            return InputSize("the input is a Spark DataFrame", None, frame.sparkSession)
    records = 0
    for source in sources:
        if (path := as_path(source)) is None:
            is_graph = is_from(source, "networkx")
            records += source.number_of_edges() if is_graph else getattr(source, "shape", [0])[0]
            continue
        found = (
            None if is_remote(path) else (located and located.sources.get(path)) or find(None, path)
        )
        if isinstance(found, Files):
            records += _records(found, options if source is graph else options.for_vertex_file())
        elif isinstance(found, Example):
            records += _EXAMPLE_EDGES
        else:
            return InputSize(f"{path} is {'remote' if is_remote(path) else 'a table, or no file'}")
    return InputSize(None, records)


def _records(files: Files, options: ReadOptions) -> int:
    largest = max(files.parts, key=lambda part: part.size)
    if not largest.size:
        return 0
    content, size = Content(files.storage, largest), sum(part.size for part in files.parts)
    kind = identify(content, options)
    if kind in COLUMN_FORMATS and not content.wrappers:
        from mcent_spark.reading.typed.files import ColumnFile

        return sum(ColumnFile.opened(files, largest, kind).groups) * size // largest.size
    start = content.start(1 << 16)
    lines = max(start.count(b"\n"), start.count(b"\r"), 1)
    fields = len(re.findall(rb"[\w.]+", start[-4096:])) * len(start) // max(1, len(start[-4096:]))
    seen = fields if kind in ("adjlist", "sif") or fields > _MOST_FIELDS * lines else lines
    return seen * size * (_PACKING if content.wrappers else 1) // max(1, len(start))
