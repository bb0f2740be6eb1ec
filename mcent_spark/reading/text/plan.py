"""Look at the top of every part, and parse parts on the driver. No Spark is needed for either."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import pyarrow as pa

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import customary_ends
from mcent_spark.reading.content import Content
from mcent_spark.reading.decoding import find_encoding, narrowed
from mcent_spark.reading.formats import identify
from mcent_spark.reading.numbers import is_number
from mcent_spark.reading.options import ReadOptions, Role
from mcent_spark.reading.text.adjacency import detect_adjacency, has_heads
from mcent_spark.reading.text.delimiters import split_sample
from mcent_spark.reading.text.detection import Detected, detect_delimited
from mcent_spark.reading.text.json_lines import detect_json_lines
from mcent_spark.reading.text.layout import Layout
from mcent_spark.reading.text.lines import whole_rows
from mcent_spark.reading.text.lookalikes import id_warnings
from mcent_spark.reading.text.matrix_market import detect_matrix_market
from mcent_spark.reading.text.parsing import parse_lines
from mcent_spark.reading.text.sample import Sample

_FIRST_SAMPLE_ROWS, _LATER_SAMPLE_ROWS = 2000, 100
_SAMPLE_CHUNK_BYTES = 1 << 16
_PARTS_AT_ONCE = 16


@dataclass(frozen=True)
class Part:
    content: Content
    layout: Layout

    def rows(self) -> Iterator[bytes]:
        """The data as text that ends where a row does, with a row on each line."""
        path, skip = self.content.path, self.layout.skip
        chunks = narrowed(self.content.chunks(), self.layout.encoding, path)
        for piece in whole_rows(chunks, self.layout, path):
            if skip:
                above = piece.splitlines(keepends=True)[:skip]
                piece, skip = piece[sum(map(len, above)) :], skip - len(above)
            yield piece


@dataclass(frozen=True)
class Plan:
    parts: list[Part]
    warnings: list[str]

    @property
    def layout(self) -> Layout:
        return self.parts[0].layout

    @property
    def wanted(self) -> list[str]:
        return list({name: None for part in self.parts for name, _ in part.layout.columns})

    @property
    def has_named_ends(self) -> bool:
        return bool(customary_ends(self.layout.names))

    def batches(self) -> Iterator[pa.RecordBatch]:
        wanted = self.wanted
        for part in self.parts:
            for piece in part.rows():
                lines = pa.array(piece.splitlines(), pa.binary())
                yield from parse_lines(lines, part.layout, wanted, part.content.path)

    def with_multiline_rows(self) -> Plan:
        parts = [replace(p, layout=replace(p.layout, multiline=True)) for p in self.parts]
        return replace(self, parts=parts)


def plan_text(contents: Sequence[Content], kind: str, options: ReadOptions, role: Role) -> Plan:
    if role == "vertices" and kind in ("mtx", "adjlist"):
        raise InputError(f"{contents[0].path} lists edges. Give --vertices a table of vertices.")
    if kind == "csv" and options.header is None and _share_a_header(contents, options, role):
        options = replace(options, header=True)
    parts: list[Part] = []
    first: Detected | None = None
    for content, (sample, encoding) in zip(
        contents, _samples(contents, kind, options), strict=True
    ):
        if found := sample.lines and _detect(sample, kind, options, role, first):
            parts.append(Part(content, replace(found.layout, encoding=encoding)))
            first = first or found
    if first is None:
        raise empty(contents[0].path, role)
    if kind == "mtx" and len({part.layout.shape[:2] for part in parts if part.layout.shape}) > 1:
        raise InputError(f"{contents[0].path} and the other matrices differ in size. Give one.")
    return Plan(parts, _check_alike(parts) + first.warnings + id_warnings(first.ids))


def _check_alike(parts: list[Part]) -> list[str]:
    """Refuse parts whose ids mean different things, and warn if they differ in direction."""
    first, warnings = parts[0], []
    for part in parts:
        both = f"{first.content.path} and {part.content.path}"
        if part.layout.bipartite != first.layout.bipartite:
            raise InputError(f"Only one of {both} is bipartite. Give the parts of one graph.")
        if part.layout.undirected != first.layout.undirected:
            warnings = [f"Only one of {both} is undirected. --direction goes by the first."]
    return warnings


def empty(path: str, role: Role) -> InputError:
    return InputError(f"{path} is empty: it holds no {role}. Check the export that made it.")


def _detect(
    sample: Sample, kind: str, options: ReadOptions, role: Role, first: Detected | None
) -> Detected | None:
    if kind == "jsonl":
        return detect_json_lines(sample, options, role, first)
    listed = first.layout.format == "adjlist" if first else has_heads(sample)
    if kind == "adjlist" or (role == "edges" and not options.format and listed):
        layout = detect_adjacency(sample, options)
    elif kind == "mtx":
        layout = detect_matrix_market(sample, options)
    else:
        return detect_delimited(sample, options, role, first)
    return Detected(layout) if layout else None


def _sample(content: Content, options: ReadOptions, rows: int) -> tuple[Sample, str | None]:
    encoding = find_encoding(content.start(2000), options.encoding)
    chunks = narrowed(content.chunks(_SAMPLE_CHUNK_BYTES), encoding, content.path)
    return Sample.take(content.path, chunks, encoding, rows), encoding


def _samples(
    contents: Sequence[Content], kind: str, options: ReadOptions
) -> Iterator[tuple[Sample, str | None]]:
    def later(content: Content) -> tuple[Sample, str | None]:
        sampled = _sample(content, options, _LATER_SAMPLE_ROWS)
        if sampled[0].plain_lines and (other := identify(content, options)) != kind:
            raise InputError(
                f"{content.path} is {other}, but {contents[0].path} is {kind}. "
                "Give a glob that matches only the files of one table."
            )
        return sampled

    yield _sample(contents[0], options, _FIRST_SAMPLE_ROWS)
    with ThreadPoolExecutor(_PARTS_AT_ONCE) as pool:
        for start in range(1, len(contents), _PARTS_AT_ONCE):
            yield from pool.map(later, contents[start : start + _PARTS_AT_ONCE])


def _share_a_header(contents: Sequence[Content], options: ReadOptions, role: Role) -> bool:
    """Whether the first parts all begin with one row of words, which no part has again."""
    if len(contents) < 2:
        return False
    samples = [_sample(content, options, _LATER_SAMPLE_ROWS)[0] for content in contents[:8]]
    tops = {tuple(sample.plain_lines[:1]) for sample in samples}
    if len(tops) > 1 or not samples[0].plain_lines:
        return False
    tables = [split_sample(sample, options, role, None) for sample in samples]
    words = set(tables[0].usual[0].cells)
    below = {cell for table in tables for row in table.usual[1:] for cell in row.cells}
    return not any(map(is_number, words)) and words.isdisjoint(below - {""})
