"""What the user can say about the input. Whatever is left out is found from the content."""

from __future__ import annotations

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from mcent_spark.errors import InputError

Role = Literal["edges", "vertices"]

LINE_FORMATS = ("csv", "edgelist", "adjlist", "sif", "dimacs", "mtx", "jsonl")
COLUMN_FORMATS = ("parquet", "orc")
GRID_FORMATS = ("matrix", "metis", "transposed")
GRAPH_FORMATS = ("gml", "graphml", "gexf", "pajek", "dot", "tgf", "json")
FORMATS = (*LINE_FORMATS, *COLUMN_FORMATS, "delta", *GRID_FORMATS, *GRAPH_FORMATS, "xlsx")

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
    vertices: Any = None
    vertex_id: str | None = None
    position: str | None = None
    skip_malformed: bool = False
    bipartite: bool | None = None
    missing: str | Sequence[str] | None = None
    split: str | None = None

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
        if self.split == "":
            raise InputError("--split needs what stands between the ids, such as ';' or space.")
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise InputError(
                f"--encoding {self.encoding} is not a known encoding. Give a name such as utf-8, "
                "utf-16, cp1252, cp1251 or shift_jis."
            ) from None

    @property
    def delimiter_character(self) -> str | None:
        return _character(self.delimiter)

    @property
    def split_character(self) -> str | None:
        return _character(self.split)

    @property
    def missing_texts(self) -> tuple[str, ...]:
        """Once any text stands for no id, so does none at all."""
        if self.missing is None:
            return ()
        texts = [self.missing] if isinstance(self.missing, str | int) else self.missing
        return tuple(dict.fromkeys([*map(str, texts), ""]))

    def for_vertex_file(self) -> ReadOptions:
        """The vertex file has a form of its own, so the flags on the edges' form stay out."""
        return ReadOptions(
            encoding=self.encoding,
            decimal=self.decimal,
            vertex_id=self.vertex_id,
            position=self.position,
            skip_malformed=self.skip_malformed,
        )


def _character(name: str | None) -> str | None:
    return name and {**DELIMITER_NAMES, "\\t": "\t"}.get(name.lower(), name)
