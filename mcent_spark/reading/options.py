"""What the user can say about the input. Whatever is left out is found from the content."""

from __future__ import annotations

import codecs
from dataclasses import dataclass
from typing import Literal

from mcent_spark.errors import InputError

Role = Literal["edges", "vertices"]

LINE_FORMATS = ("csv", "edgelist", "adjlist", "mtx", "jsonl")
SPARK_FORMATS = ("parquet", "orc", "delta")
GRAPH_FORMATS = ("gml", "graphml", "gexf", "pajek", "json")
FORMATS = (*LINE_FORMATS, *SPARK_FORMATS, *GRAPH_FORMATS, "xlsx")

BLANKS = " "
DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": BLANKS}


@dataclass(frozen=True)
class ReadOptions:
    """Each field but `position` is the flag of that name. A column is a name or a number from 1."""

    src: str | None = None
    dst: str | None = None
    weight: str | None = None
    format: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    vertices: str | None = None
    vertex_id: str | None = None
    position: str | None = None
    skip_malformed: bool = False

    def __post_init__(self) -> None:
        if self.format not in (None, *FORMATS):
            raise InputError(f"--format is one of {', '.join(FORMATS)}, not {self.format!r}.")
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"--decimal is point or comma, not {self.decimal!r}.")
        mark = self.delimiter_character
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n'):
            raise InputError(
                f"--delimiter is one ASCII character, or one of {', '.join(DELIMITER_NAMES)}; "
                f"not {self.delimiter!r}."
            )
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise InputError(
                f"--encoding {self.encoding} is not a known encoding. Give a name such as utf-8, "
                "utf-16, cp1252, cp1251 or shift_jis."
            ) from None

    @property
    def delimiter_character(self) -> str | None:
        if self.delimiter is None:
            return None
        return {**DELIMITER_NAMES, "\\t": "\t"}.get(self.delimiter.lower(), self.delimiter)

    def for_vertex_file(self) -> ReadOptions:
        """The vertex file has a form of its own, so the flags on the edges' form stay out."""
        return ReadOptions(
            encoding=self.encoding,
            decimal=self.decimal,
            vertex_id=self.vertex_id,
            position=self.position,
            skip_malformed=self.skip_malformed,
        )
