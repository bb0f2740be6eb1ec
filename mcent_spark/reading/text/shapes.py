"""Delimited text whose rows are not edges. The shape of its first rows tells what it is."""

from __future__ import annotations

from collections import Counter

import numpy as np

from mcent_spark.reading.evidence.questions import Choice, question
from mcent_spark.reading.graph_files.matrices import Matrix, is_count, matrix_rows
from mcent_spark.reading.graph_files.metis import is_metis
from mcent_spark.reading.numbers import is_number
from mcent_spark.reading.options import ReadOptions
from mcent_spark.reading.text.adjacency import has_heads, neighbour_lists
from mcent_spark.reading.text.delimiters import find_rewrites, split_sample
from mcent_spark.reading.text.header import named_header
from mcent_spark.reading.text.sample import Row, Sample, Table, is_integer

_MATRIX_ROWS = 200
_EVIDENCE = {
    "tgf": "a line with only # parts a list of vertices from a list of edges",
    "metis": "the first line counts the vertices and edges, and each further one lists neighbours",
    "matrix": "its cells are mostly zeros, or the names across the top also run down the side",
    "transposed": "it has two or three long rows that draw on one set of values",
    "sif": "the second field of each row is one of a few relations, and the rest are ids",
    "adjlist": "no id heads two rows, and the rest of each row are ids too",
}


def find_shape(sample: Sample, options: ReadOptions, is_alone: bool) -> tuple[str, list[str]]:
    """The format, which is `csv` if a row is an edge, and the evidence for another."""
    kind = _shape(sample, options, is_alone)
    return (kind, [_EVIDENCE[kind]]) if kind else ("csv", [])


def _shape(sample: Sample, options: ReadOptions, is_alone: bool) -> str | None:
    if has_heads(sample):
        return "adjlist"
    if not sample.plain_lines or (options.src and options.dst):
        return None
    if is_alone and _is_tgf(sample):
        return "tgf"
    if is_alone and is_metis(sample.lines, sample.complete, sample.content.name):
        return "metis"
    table = split_sample(sample.rewritten(find_rewrites(sample, options)), options, "edges", None)
    rows = table.usual
    if len(rows) < 2 or named_header(table, options, "edges"):
        return None
    if is_alone and _is_transposed(table):
        return "transposed"
    if is_alone and _is_matrix(table):
        return "matrix"
    if _is_sif(rows):
        return "sif"
    return "adjlist" if _is_adjacency(sample, table, options) else None


def _is_tgf(sample: Sample) -> bool:
    lines = [line.split() for line in sample.lines if line.strip()]
    if lines.count(["#"]) != 1 or (mark := lines.index(["#"])) < 2:
        return False
    ids = {line[0] for line in lines[:mark]}
    ends = [end for line in lines[mark + 1 :] for end in line[:2]]
    is_listing = len(ids) == mark and not all(len(n) > 1 and n[1] in ids for n in lines[:mark])
    return is_listing and bool(ends) and ids.issuperset(ends)


def _is_matrix(table: Table) -> bool:
    rows = [row for row in table.usual if row.width > 1 or is_number(row.cells[0])]
    sizes = np.array([(row.width, len(row.cells)) for row in rows]).T
    chosen = matrix_rows(*sizes) if rows else None
    if chosen is None or max(row.width for row in rows) < 3:
        return False
    rows = [rows[place] for place in chosen]
    grid = [row.cells + [""] * (row.width - len(row.cells)) for row in rows[:_MATRIX_ROWS]]
    likeness = Matrix.of_rows(grid).likeness(len(rows) - len(grid) if table.complete else None)
    if likeness == "maybe":
        edges = [(row.cell(0), row.cell(1)) for row in rows[:3]]
        raise question(
            f"{table.path} may be an adjacency matrix, or have an edge on each row.",
            [
                Choice(["--format", "matrix"], "a row and a column for each vertex"),
                Choice(["--src", "1", "--dst", "2"], edges),
            ],
        )
    return likeness == "yes"


def _is_transposed(table: Table) -> bool:
    rows = [row for row in table.usual if row.width > 1]
    if len(rows) > 2 and is_count(rows[0].cells[1:]) and rows[0].cells[0] in ("", "0"):
        rows = rows[1:]  # pandas numbers the columns
    if not table.complete or len(rows) not in (2, 3) or len({len(row.cells) for row in rows}) > 1:
        return False
    src, dst = (row.cells[1:] for row in rows[:2])
    is_alike = all(map(is_integer, src)) == all(map(is_integer, dst))
    has_repeats = 3 < len({*src, *dst}) <= 1.5 * len(src)
    return len(src) >= 6 and is_alike and has_repeats


def _is_sif(rows: list[Row]) -> bool:
    """With one target on every row, it is a table of triples like any other."""
    relations = Counter(row.cells[1] for row in rows if len(row.cells) > 1)
    ids = {cell for row in rows for cell in (row.cells[0], *row.cells[2:])}
    widths = {len(row.cells) for row in rows}
    is_few = 0 < len(relations) <= min(12, relations.total() / 3)
    are_words = not any(is_number(word) or word in ids for word in relations)
    are_ids = len({is_number(cell) for cell in ids}) == 1
    return is_few and are_words and are_ids and 2 not in widths and len(widths) > 1


def _is_adjacency(sample: Sample, table: Table, options: ReadOptions) -> bool:
    rows = table.usual
    if len({row.cells[0] for row in rows}) < len(rows) - 1 or max(row.width for row in rows) < 3:
        return False
    lists = neighbour_lists(sample, options)[1]
    heads = {cells[0] for cells in lists}
    widths = Counter(map(len, lists))
    if len(lists) < 4 or len(heads) < len(lists) or max(widths) < 3:
        return False
    tails = [cell for cells in lists for cell in cells[1:]]
    are_integers = all(map(is_integer, (*heads, *tails)))
    if len(widths) > 2:
        is_distinct = sum(len(set(cells[1:])) for cells in lists) >= 0.95 * len(tails)
        return is_distinct and (
            are_integers
            or sum(cell in heads for cell in tails) > len(tails) / (3 if table.complete else 50)
        )
    if len(widths) > 1 or max(widths) < 4:
        return False
    # The nearest neighbours of each vertex: every column is like every other, and like the first.
    columns = [set(column) for column in zip(*lists, strict=True)][1:]
    if table.complete:
        is_alike = all(
            len(each & heads) >= max(0.9 * len(each), len(heads) / 4) for each in columns
        )
    else:
        is_alike = all(len(each) > len(heads) / 4 for each in columns)
        is_alike = is_alike and (are_integers or any(each & heads for each in columns))
    if are_integers:
        tops = [max(map(int, each)) for each in (*columns, *[heads] * table.complete)]
        is_alike = is_alike and min(tops) >= 0.7 * max(tops)
    is_distinct = all(len(set(cells[1:])) == len(cells) - 1 for cells in lists)
    return is_alike and is_distinct
