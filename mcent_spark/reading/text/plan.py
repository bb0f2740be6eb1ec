"""The parts of a text input, each with its layout."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from mcent_spark.reading.content import CHUNK_BYTES, Content
from mcent_spark.reading.decoding import narrowed
from mcent_spark.reading.describing import delimiter_name
from mcent_spark.reading.evidence.judging import Interpretation
from mcent_spark.reading.prepared import column_details
from mcent_spark.reading.text.layout import Layout
from mcent_spark.reading.text.lines import lines_of, whole_rows
from mcent_spark.reading.text.parsing import parse_lines


class Sheet(Content):
    """A workbook's sheet, as tab-separated text."""

    def __init__(self, workbook: Content, title: str, text: str) -> None:
        super().__init__(workbook.storage, workbook.info)
        self.title, self._data = title, text.encode()

    def chunks(self, size: int = CHUNK_BYTES) -> Iterator[bytes]:
        return (self._data[start : start + size] for start in range(0, len(self._data), size))


@dataclass(frozen=True)
class Part:
    content: Content
    layout: Layout

    def rows(self, chunk_bytes: int = CHUNK_BYTES) -> Iterator[bytes]:
        """The data as text that ends where a row does, with a row on each line."""
        path, skip = self.content.path, self.layout.skip
        chunks = narrowed(self.content.chunks(chunk_bytes), self.layout.encoding, path)
        for piece in whole_rows(chunks, self.layout, path):
            if skip:
                above = piece.splitlines(keepends=True)[:skip]
                piece, skip = piece[sum(map(len, above)) :], skip - len(above)
            yield piece

    def parse(self, piece: bytes, wanted: Sequence[str]) -> list[pa.RecordBatch]:
        return parse_lines(lines_of(piece), self.layout, wanted, self.content.path)


@dataclass(frozen=True)
class TextPlan:
    parts: list[Part]
    interpretation: Interpretation

    @property
    def layout(self) -> Layout:
        return self.parts[0].layout

    @property
    def wanted(self) -> list[str]:
        return list({name: None for part in self.parts for name, _ in part.layout.columns})

    def with_multiline_rows(self) -> TextPlan:
        parts = [replace(p, layout=replace(p.layout, multiline=True)) for p in self.parts]
        return replace(self, parts=parts)

    @property
    def details(self) -> dict[str, Any]:
        layout, content = self.layout, self.parts[0].content
        details: dict[str, Any] = {"format": layout.format, "files": len(self.parts)}
        if isinstance(content, Sheet):
            details.update(format="xlsx", sheet=content.title)
        else:
            details.update(encoding=layout.encoding or "utf-8", compression=content.wrappers)
            if layout.format != "jsonl":
                details["delimiter"] = layout.delimiter
        if layout.format == "csv":
            details.update(header=bool(layout.names), title_rows=layout.titles)
            details.update({"size_line": True} if layout.size else {})
        if layout.format not in ("adjlist", "sif", "dimacs"):
            details["columns"] = column_details(dict(layout.columns), layout.names)
        return details | {"decimal": layout.decimal}

    @property
    def flags(self) -> list[str]:
        """Those that fix the form, as far as all the parts share it."""
        layout, content = self.layout, self.parts[0].content
        layouts = [part.layout for part in self.parts]
        is_ragged = layout.format == "csv" and layout.ragged
        flags = ["--format", "edgelist" if is_ragged else layout.format]
        if isinstance(content, Sheet):
            flags += ["--sheet", content.title]
        elif {(e.format, e.delimiter, e.rewrites) for e in layouts} == {
            ("csv", layout.delimiter, ())
        }:
            flags += ["--delimiter", delimiter_name(layout.delimiter) or layout.delimiter]
        if layout.format == "csv" and not layout.size:
            headed = {each.has_header for each in layouts}
            flags += ["--header" if layout.has_header else "--no-header"] * (len(headed) == 1)
        return flags + (["--decimal", layout.decimal] if layout.decimal else [])
