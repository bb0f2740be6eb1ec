"""Adjacency lists: on each line a vertex, then its neighbours."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.errors import InputError
from mcent_spark.reading.arrays import mask
from mcent_spark.reading.options import BLANKS, ReadOptions
from mcent_spark.reading.text.delimiters import split_sample
from mcent_spark.reading.text.header import named_header
from mcent_spark.reading.text.layout import Layout
from mcent_spark.reading.text.lines import Fields
from mcent_spark.reading.text.sample import Sample, is_integer

_HEAD = r"^(\s*[^\s,;]+?|[^\t,;:]+?)\s*:(\s|$)"
_PUNCTUATION = r',;:"\[\]'
_NUMBERED_HEAD = r"^(\s*[0-9]+):"
_WEIGHT = r":[0-9.]+([\s,;]|$)"
_HEADER = re.compile(r"(?i)(node|vertex|id|source|src)\W+(neighbou?rs?|adjacen|targets|friends)")


def has_heads(sample: Sample) -> bool:
    """Whether every line is like `a: b c`."""
    lines = sample.plain_lines
    return bool(lines) and all(re.match(r"[^\s,;]+:(\s|$)|[0-9]+:[0-9, ]*$", s) for s in lines)


def has_counts(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the second field of every row is the number of those after it."""
    return len(rows) > 3 and all(len(row) > 1 and row[1] == str(len(row) - 2) for row in rows)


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
    lines = sample.plain_lines
    if options.weight:
        raise InputError(f"{sample.path} is an adjacency list without weights. Drop --weight.")
    if not lines:
        return None
    header = options.header if options.header is not None else bool(_HEADER.match(lines[0]))
    skip = [line.strip() for line in sample.lines].index(lines[0]) + 1 if header else 0
    lines = lines[header:]
    text = "\n".join(lines)
    delimiter = options.delimiter_character or next((c for c in ",;\t" if c in text), BLANKS)
    rewrites = [] if delimiter == BLANKS else [("\t", delimiter)]
    for head in (_NUMBERED_HEAD, _HEAD):
        if lines and all(re.match(head, line) for line in lines):
            rewrites.append((head, rf"\1{delimiter}"))
            break
    tails = [cell for line in lines[:100] for cell in re.split(r"[\s,;]+", line)[1:]]
    if tails and all(re.fullmatch(r"[^:]+:[0-9.]+", cell) for cell in tails):
        rewrites.append((_WEIGHT, r"\1"))
        text = re.sub(_WEIGHT, r"\1", text)
    numeric = all(map(is_integer, re.findall(rf"[^\s{_PUNCTUATION}]+", text)))
    if numeric and not options.delimiter:
        marks = f"[{_PUNCTUATION}]"
        rewrites = [each for each in rewrites if each[0] == _WEIGHT]
        delimiter, rewrites = BLANKS, rewrites + [(marks, BLANKS)] * bool(re.search(marks, text))
    rows = [row.cells for row in sample.with_lines(lines).rewritten(rewrites).split(delimiter).rows]
    return Layout(
        "adjlist",
        (("src", 0), ("dst", 1 + has_counts(rows))),
        delimiter=delimiter,
        rewrites=tuple(rewrites),
        skip=skip,
        width=1,
        ragged=True,
        numeric_ids=numeric,
    )


def spread_out(fields: Fields, lines: np.ndarray, first: int) -> dict[str, pa.Array]:
    """An edge for each field from `first` on. A vertex alone gives a row without `dst`."""
    counts = np.maximum(fields.filled[lines] - first, 1)
    heads = np.repeat(fields.firsts[lines], counts)
    places = np.arange(len(heads)) - np.repeat(np.cumsum(counts) - counts, counts) + first
    alone = np.repeat(fields.filled[lines] <= first, counts)
    neighbours = fields.values.take(pa.array(heads + places, mask=alone))
    kept = pa.array(~mask(pc.equal(neighbours, "")))
    return {"src": fields.values.take(heads).filter(kept), "dst": neighbours.filter(kept)}
