"""Adjacency lists: on each line a vertex, then its neighbours."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.errors import InputError
from mcent_spark.reading.options import BLANKS, ReadOptions
from mcent_spark.reading.text.layout import Layout
from mcent_spark.reading.text.lines import Fields, mask
from mcent_spark.reading.text.sample import Sample, is_integer

_HEAD = r"^(\s*[^\s,;]+?|[^\t,;:]+?)\s*:(\s|$)"
_PUNCTUATION = r',;:"\[\]'
_NUMBERED_HEAD = r"^(\s*[0-9]+):"
_HEADER = re.compile(r"(?i)(node|vertex|id|source|src)\W+(neighbou?rs?|adjacen|targets|friends)")


def has_heads(sample: Sample) -> bool:
    """Whether every line is like `a: b c`."""
    lines = sample.plain_lines
    return bool(lines) and all(re.match(r"[^\s,;]+:(\s|$)|[0-9]+:[0-9, ]*$", s) for s in lines)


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
    numeric = all(map(is_integer, re.findall(rf"[^\s{_PUNCTUATION}]+", text)))
    if numeric and not options.delimiter:
        marks = f"[{_PUNCTUATION}]"
        delimiter, rewrites = BLANKS, [(marks, BLANKS)] if re.search(marks, text) else []
    return Layout(
        "adjlist",
        (("src", 0), ("dst", 1)),
        delimiter=delimiter,
        rewrites=tuple(rewrites),
        skip=skip,
        width=1,
        ragged=True,
        numeric_ids=numeric,
    )


def spread_out(fields: Fields, lines: np.ndarray) -> dict[str, pa.Array]:
    """An edge for each neighbour on the given lines. A vertex alone gives a row without `dst`."""
    counts = np.maximum(fields.filled[lines] - 1, 1)
    heads = np.repeat(fields.firsts[lines], counts)
    places = np.arange(len(heads)) - np.repeat(np.cumsum(counts) - counts, counts) + 1
    alone = np.repeat(fields.filled[lines] == 1, counts)
    neighbours = fields.values.take(pa.array(heads + places, mask=alone))
    kept = pa.array(~mask(pc.equal(neighbours, "")))
    return {"src": fields.values.take(heads).filter(kept), "dst": neighbours.filter(kept)}
