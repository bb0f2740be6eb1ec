"""Find the layout of a Matrix Market file."""

from __future__ import annotations

import re

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import is_column_number
from mcent_spark.reading.decoding import visible
from mcent_spark.reading.options import BLANKS, ReadOptions
from mcent_spark.reading.text.layout import Layout
from mcent_spark.reading.text.sample import Sample, shown

# The vertices without edges are made from the size line alone, so a few bytes could ask for any.
MAX_MATRIX_ROWS = 1 << 33


def detect_matrix_market(sample: Sample, options: ReadOptions) -> Layout | None:
    sample = Sample(sample.path, list(map(visible, sample.lines)), sample.complete)
    banners = (line for line in sample.lines if re.match(r"(?i)\s*%+\s*MatrixMarket", line))
    banner = re.findall(r"[a-z-]+", next(banners, "").lower())
    if "array" in banner:
        raise InputError(
            f"{sample.path} is a dense Matrix Market array. Save it in coordinate form."
        )
    table = sample.split(options.delimiter_character or BLANKS)
    rows = [row for row in table.rows if not row.marked]
    if not rows:
        return None
    size, entries = rows[0], rows[1:]
    numbers = [int(cell) for cell in size.cells if re.fullmatch(r"[0-9]{1,18}", cell)]
    if len(numbers) != len(size.cells) or len(numbers) not in (2, 3):
        raise InputError(
            f"{sample.path} should begin with its numbers of rows, columns and entries, not with "
            f"{shown(size)}. If it is a plain list of edges, give --format csv."
        )
    height, breadth, count = numbers[0], numbers[-2], numbers[-1]
    if max(height, breadth) > MAX_MATRIX_ROWS:
        raise InputError(
            f"{sample.path} declares {max(height, breadth):,} vertices, and the limit is "
            f"{MAX_MATRIX_ROWS:,}. If {shown(size)} is an edge, give --format csv."
        )
    width = table.width if entries else 2
    columns = {"src": 0, "dst": 1}
    if weight := options.weight:
        named = weight == "3" if is_column_number(weight) else weight.lower() in ("weight", "value")
        if not named or width != 3:
            raise InputError(
                f"{sample.path} has no weights {weight!r}. Where a Matrix Market entry has one "
                "value, --weight 3 reads it."
            )
        columns["weight"] = 2
    return Layout(
        "mtx",
        tuple(columns.items()),
        delimiter=table.delimiter,
        decimal=options.decimal,
        skip=size.line + 1,
        width=max(2, width),
        numeric_ids=True,
        bipartite=height != breadth,
        undirected=height != breadth
        or bool({"symmetric", "skew-symmetric", "hermitian"} & {*banner}),
        shape=(height, breadth, count),
    )
