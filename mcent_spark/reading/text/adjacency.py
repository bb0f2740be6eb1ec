"""Adjacency lists: on each line a vertex, then its neighbours."""

from __future__ import annotations

import re
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.errors import InputError
from mcent_spark.reading.arrays import mask
from mcent_spark.reading.columns import is_end_name
from mcent_spark.reading.options import BLANKS, ReadOptions
from mcent_spark.reading.text.delimiters import split_sample
from mcent_spark.reading.text.header import named_header
from mcent_spark.reading.text.layout import Layout
from mcent_spark.reading.text.lines import Fields
from mcent_spark.reading.text.sample import Sample, is_integer

_HEADS = (r"^(\s*[0-9]+):", r"^(\s*[^\s,;]+?|[^\t,;:]+?)\s*:(\s|$)", r"^(\s*\S+)\s+->\s*")
_PUNCTUATION = r',;:"\[\]'
_FILLERS = {"-1", "0", "NA", "NaN", "nan"}
_WEIGHT = r":[0-9.]+([\s,;]|$)"
_HEADER = re.compile(r"(?i)(node|vertex|id|source|src)\W+(neighbou?rs?|adjacen|targets|friends)")


def has_heads(sample: Sample) -> bool:
    """Whether every line is like `a: b c`."""
    lines = sample.plain_lines
    return bool(lines) and all(re.match(r"[^\s,;{]+:(\s|$)|[0-9]+:[0-9, ]*$", s) for s in lines)


def detect_sif(sample: Sample, options: ReadOptions) -> Layout | None:
    """A vertex, a relation and any number of neighbours. Tabs separate them, if it has any."""
    if options.weight:
        raise InputError(f"{sample.path} is SIF, which has no weights. Drop --weight.")
    if not sample.plain_lines:
        return None
    table = split_sample(sample, options, "edges", None)
    has_tabs = any("\t" in line for line in sample.plain_lines)
    delimiter = options.delimiter_character or ("\t" if has_tabs else table.delimiter)
    delimiter = delimiter if any(delimiter in line for line in sample.plain_lines) else BLANKS
    header = named_header(table, options, "edges") or (table.usual[0] if options.header else None)
    return Layout(
        "sif",
        (("src", 0), ("dst", 2)),
        delimiter=delimiter,
        skip=header.line + 1 if header else 0,
        width=1,
        ragged=True,
    )


def detect_adjacency(sample: Sample, options: ReadOptions) -> Layout | None:
    if options.weight:
        raise InputError(f"{sample.path} is an adjacency list without weights. Drop --weight.")
    return neighbour_lists(sample, options)[0] if sample.plain_lines else None


def neighbour_lists(sample: Sample, options: ReadOptions) -> tuple[Layout, list[list[str]]]:
    """The sample's layout as an adjacency list, and each of its vertices with its neighbours."""
    lines = sample.plain_lines
    header = options.header if options.header is not None else _has_header(lines)
    skip = [line.strip() for line in sample.lines].index(lines[0]) + 1 if header else 0
    lines = lines[header:]
    text, rewrites = "\n".join(lines), []
    delimiter = options.delimiter_character or next((c for c in ",;\t" if c in text), BLANKS)
    tails = [cell for line in lines[:100] for cell in _words(line)[1:]]
    if tails and all(re.fullmatch(r"[^:]+:[0-9.]+", cell) for cell in tails):
        rewrites.append((_WEIGHT, r"\1"))
        text = re.sub(_WEIGHT, r"\1", text)
    numeric = all(map(is_integer, re.findall(rf"[^\s{_PUNCTUATION}]+", text.replace("->", " "))))
    if numeric and not options.delimiter:
        delimiter, marks = BLANKS, f"[{_PUNCTUATION}]|->"
        rewrites += [(marks, BLANKS)] * bool(re.search(marks, text))
    else:
        rewrites += [("\t", delimiter)] * (delimiter != BLANKS)
        heads = (head for head in _HEADS if lines and all(re.match(head, line) for line in lines))
        rewrites += [(head, rf"\1{delimiter}") for head in islice(heads, 1)]

    def lists() -> list[list[str]]:
        return [
            row.cells for row in sample.with_lines(lines).rewritten(rewrites).split(delimiter).rows
        ]

    rows = lists()
    # Rows of one length are filled up with something that is no vertex.
    for filler in {row[-1] for row in rows if len(row) > 2 and row[-1] == row[-2]} & _FILLERS:
        if all(row[0] != filler for row in rows):
            rewrites.append((rf"(\s*[\s{re.escape(delimiter)}]\s*{filler})+\s*$", ""))
            rows = lists()
    has_counts = len(rows) > 3 and all(row[1:2] == [str(len(row) - 2)] for row in rows)
    layout = Layout(
        "adjlist",
        (("src", 0), ("dst", 1 + has_counts)),
        delimiter=delimiter,
        rewrites=tuple(rewrites),
        skip=skip,
        width=1,
        ragged=True,
        numeric_ids=numeric,
    )
    return layout, [[row[0], *row[1 + has_counts :]] for row in rows]


def _has_header(lines: list[str]) -> bool:
    """Whether the first line has names that no list has, or counts the lists below it."""
    first, rest = _words(lines[0]), [words for line in lines[1:] if (words := _words(line))]
    if _HEADER.match(lines[0]) or len(rest) < 4 or not first:
        return bool(_HEADER.match(lines[0]))
    ids = {word for words in rest for word in words}
    if not all(map(is_integer, first)):
        is_named = is_end_name(first[0]) or first[0].lower() in ("id", "node", "vertex", "name")
        return ids.isdisjoint(first) and (is_named or all(map(is_integer, ids)))
    starts_low = all(map(is_integer, ids)) and rest[0][0] in ("0", "1")
    is_highest = starts_low and int(first[0]) >= max(map(int, ids))
    return len(first) <= 2 and (is_highest or (first[0] == str(len(rest)) and first[0] not in ids))


def _words(line: str) -> list[str]:
    return re.findall(r'[^\s,;"]+', line)


def spread_out(fields: Fields, lines: np.ndarray, first: int) -> dict[str, pa.Array]:
    """An edge for each field from `first` on. A vertex alone gives a row without `dst`."""
    counts = np.maximum(fields.filled[lines] - first, 1)
    heads = np.repeat(fields.firsts[lines], counts)
    places = np.arange(len(heads)) - np.repeat(np.cumsum(counts) - counts, counts) + first
    alone = np.repeat(fields.filled[lines] <= first, counts)
    neighbours = fields.values.take(pa.array(heads + places, mask=alone))
    kept = pa.array(~mask(pc.equal(neighbours, "")))
    return {"src": fields.values.take(heads).filter(kept), "dst": neighbours.filter(kept)}
