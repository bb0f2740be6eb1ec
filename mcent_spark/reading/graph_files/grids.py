"""Delimited text that only makes sense as a whole: a matrix, METIS, or edges side by side."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from mcent_spark.errors import InputError
from mcent_spark.kernels.fields import COMMENT
from mcent_spark.reading.columns import is_end_name
from mcent_spark.reading.content import Content, empty
from mcent_spark.reading.graph_files.matrices import Matrix, is_count, matrix_rows
from mcent_spark.reading.graph_files.metis import read_metis
from mcent_spark.reading.graph_files.parsed import GraphTables, edge_tables
from mcent_spark.reading.numbers import is_number
from mcent_spark.reading.options import ReadOptions
from mcent_spark.reading.text.delimiters import find_rewrites, split_sample
from mcent_spark.reading.text.lines import Fields, tidy
from mcent_spark.reading.text.sample import Sample, rewrite

_SAMPLE_LINES = 20


def read_grid(text: str, content: Content, kind: str, options: ReadOptions) -> GraphTables:
    if kind == "metis":
        return read_metis(text, content.path, options)
    lines = text.split("\n")
    sample = Sample(content, lines[:_SAMPLE_LINES], len(lines) <= _SAMPLE_LINES)
    rewrites = find_rewrites(sample, options)
    delimiter = split_sample(sample.rewritten(rewrites), options, "edges", None).delimiter
    fields = Fields(rewrite(pa.array(lines, pa.string()), rewrites), delimiter)
    fields.values = tidy(fields.values)
    kept = (fields.filled > 0) & (fields.marks != COMMENT)
    for line in np.flatnonzero(kept & (fields.widths == 1)).tolist():  # a title
        kept[line] = is_number(fields.line(line)[0].as_py())
    rows = np.flatnonzero(kept)
    if len(rows) < 2:
        raise empty(content.path, "edges")
    if kind == "transposed":
        return _side_by_side([fields.line(row) for row in rows.tolist()], content.path, options)
    if (chosen := matrix_rows(fields.widths[rows], fields.filled[rows])) is None:
        raise InputError(
            f"The rows of the matrix in {content.path} differ in length. Correct them."
        )
    rows = rows[chosen]
    firsts, widths = fields.firsts[rows].astype(np.int64), fields.widths[rows]
    # R leaves out the corner.
    lacks_corner = len(rows) > 2 and widths[0] + 1 == widths[1] == widths[-1]
    firsts[0], widths[0] = firsts[0] - lacks_corner, widths[0] + lacks_corner
    width = int(max(fields.filled[rows].max(), fields.filled[rows[0]] + lacks_corner))
    columns = []
    for place in range(width):
        absent = widths <= place
        absent[0] |= lacks_corner and place == 0
        columns.append(fields.values.take(pa.array(firsts + place, mask=absent)))
    return Matrix.of(columns, bool(options.header)).tables(content.path, options)


def _side_by_side(rows: list[pa.Array], where: str, options: ReadOptions) -> GraphTables:
    if len({len(row) for row in rows}) > 1:
        raise InputError(f"The rows of {where} differ in length. Correct them.")
    top = rows[0].to_pylist()
    if len(rows) > 2 and is_count(top[1:]) and top[0] in ("", "0"):
        rows = rows[1:]  # pandas numbers the columns
    names = [row[0].as_py() for row in rows]
    is_named = (
        top[0] == ""
        or is_end_name(names[0])
        or (not is_number(names[0]) and is_number(rows[0][1].as_py()))
    )
    columns = [row[is_named:] for row in rows]
    return edge_tables(where, names if is_named else [], columns, options)
