"""Adjacency matrices, with or without names, out of text, a sheet, JSON or a typed table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.errors import InputError
from mcent_spark.reading.arrays import if_else, mask
from mcent_spark.reading.graph_files.parsed import GraphTables
from mcent_spark.reading.ids import UNNAMED_SIDES, on_side
from mcent_spark.reading.numbers import decimal_mark, is_number, parse_numbers
from mcent_spark.reading.options import ReadOptions
from mcent_spark.reading.text.layout import TOTAL

_JUDGED_COLUMNS = 200
_BLANKS = pa.array(["", "-", ".", "NA", "NaN", "nan"])
_SWITCHES = {"true": "1", "false": "0", "x": "1"}


@dataclass(frozen=True)
class Matrix:
    """`across` and `down` are the names along the top and the side. `columns` hold text."""

    across: list[str] | None
    down: list[str] | None
    columns: Sequence[pa.Array]
    shares_names: bool = False

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]]) -> Matrix:
        # R leaves out the corner.
        if len(rows) > 2 and len(rows[0]) + 1 == len(rows[1]) == len(rows[-1]):
            rows = [["", *rows[0]], *rows[1:]]
        return cls.of(
            [pa.array(column, pa.string()) for column in zip_longest(*rows, fillvalue="")]
        )

    @classmethod
    def of(cls, columns: Sequence[pa.Array], has_header: bool = False) -> Matrix:
        """`columns` are the whole grid, with any names."""
        top = [column[0].as_py() or "" for column in columns]
        words = pa.array([name for name in top if name and not is_number(name)], pa.string())
        named = [
            mask(pc.is_in(column[1:].unique(), words)).sum() for column in (columns[0], columns[-1])
        ]
        if max(named) > max(2, min(len(words), len(columns[0])) / 2):
            return cls._of_names(top, columns, side=0 if named[0] >= named[1] else len(top) - 1)
        while len(top) > 1 and not top[-1] and not any(columns[-1].to_pylist()):
            top, columns = top[:-1], columns[:-1]  # each row ends in a delimiter
        side = pc.fill_null(columns[0], "").to_pylist()
        is_mirrored = _are_names(top[1:]) and top[1 : len(side)] == side[1 : len(top)]
        is_counted = len(top) > 3 and is_count(top)
        has_top = (
            has_header
            or is_counted
            or (
                _are_names(top[1:])
                and (is_mirrored or not top[0] or not any(map(is_number, top[1:])))
            )
        )
        side = side[has_top:]
        has_side = _are_names(side) and (
            not all(map(is_number, side))
            or (has_top and not is_counted and (is_mirrored or not top[0]))
            or (len(side) > 3 and is_count(side))
        )
        cells = [column[has_top:] for column in columns[has_side:]]
        return cls(top[has_side:] if has_top else None, side if has_side else None, cells)

    @classmethod
    def _of_names(cls, top: list[str], columns: Sequence[pa.Array], side: int) -> Matrix:
        """The same names run across and down, so sums, units and remarks can be told apart."""
        names = columns[side].to_pylist()
        rows = [at for at, name in enumerate(names) if at and _is_vertex(name)]
        down = [names[at] for at in rows]
        cells = {
            at: each.take(rows)
            for at, each in enumerate(columns)
            if at != side and _is_vertex(top[at])
        }
        cells = {
            at: c
            for at, c in cells.items()
            if top[at] in down or not np.isnan(_numbers(c, None)).any()
        }
        return cls([top[at] for at in cells], down, list(cells.values()), shares_names=True)

    def likeness(self, further_rows: int | None) -> Literal["yes", "maybe", "no"]:
        """Whether it is a matrix. It has `further_rows` below these, or an unknown number."""
        if (width := len(self.columns)) < 3 or (seen := len(self.columns[0])) < 2:
            return "no"
        cells = np.stack([_numbers(each, None) for each in self.columns[:_JUDGED_COLUMNS]], axis=1)
        if self.shares_names and np.isnan(cells).mean() < 0.1:
            return "yes"
        if np.isnan(cells).any():
            return "no"
        is_square = width > seen if further_rows is None else width == seen + further_rows
        if self.across and self.down and is_square and set(self.down) <= set(self.across):
            return "yes"
        corner = cells[: min(cells.shape), : min(cells.shape)]
        is_binary = bool(np.isin(cells, (0, 1)).all())
        if is_square and (is_binary or not corner.diagonal().any() or (corner == corner.T).all()):
            return "yes" if width > 4 or is_binary or self.across or self.down else "maybe"
        # Columns of ids are seldom zero, and have more than a few values.
        zeros = (cells == 0).mean(axis=0)
        if is_binary or (width > 4 and zeros[:2].min() > 0.25 and np.median(zeros) > 0.25):
            return "yes" if width > 4 or (self.across and self.down) else "maybe"
        return "maybe" if is_square and width > 8 else "no"

    def tables(self, where: str, options: ReadOptions) -> GraphTables:
        rows, columns, weights = self._entries(where, options)
        height, width = len(self.columns[0]), len(self.columns)
        across, down = self.across, self.down
        # R and pandas rename columns, so that 7 down the side is X7 across the top.
        is_renamed = not (across and down) or all(map(str.endswith, across, down))
        is_plain = not (rows == columns).any() and _is_symmetric(rows, columns, weights)
        is_one_set = self.shares_names or bool(across and down and set(across) == set(down))
        if not (is_one_set or options.bipartite) and height == width and (is_renamed or is_plain):
            is_one_set, across, down = True, down or across, down or across
        left, right = (
            pa.array(names or list(map(str, range(size))), pa.string())
            for names, size in ((down, height), (across, width))
        )
        if is_one_set := is_one_set and not options.bipartite:
            names = pa.concat_arrays([left, right]).unique()
            rows = pc.index_in(left, names).to_numpy()[rows]
            columns, left, right = pc.index_in(right, names).to_numpy()[columns], names, names
        undirected = not is_one_set or _is_symmetric(rows, columns, weights)
        if is_one_set and undirected:
            rows, columns, weights = (each[rows <= columns] for each in (rows, columns, weights))
        warnings, sides = [], None
        if is_one_set and height == width < len(left):
            odd = next(name for name in down or () if name not in (across or ()))
            warnings.append(f"{odd!r} names a row of {where}, but no column. Check its spelling.")
        if not is_one_set and (options.bipartite or mask(pc.is_in(left, right)).any()):
            left, right, sides = on_side(left, "src"), on_side(right, "dst"), UNNAMED_SIDES
        if not is_one_set and not options.bipartite:
            _refuse_incidence(where, columns, rows, width, height, options)
            warnings.append(
                f"The {height:,} rows and {width:,} columns of {where} count as two kinds of "
                "vertices. If they are, give --bipartite; if not, the matrix is incomplete."
            )
        edges = {"src": left.take(rows), "dst": right.take(columns)}
        if options.weight:
            edges["weight"] = pa.array(weights)
        vertices = pa.table({"id": left if is_one_set else pa.concat_arrays([left, right])})
        return GraphTables(pa.table(edges), vertices, undirected, warnings, sides)

    def _entries(self, where: str, options: ReadOptions) -> tuple[np.ndarray, ...]:
        sampled = (text for each in self.columns[:50] for text in each[:50].to_pylist() if text)
        decimal, found = options.decimal or decimal_mark(sampled), []
        for place, column in enumerate(self.columns):
            numbers = _numbers(column, decimal)
            if len(wrong := (~(numbers >= 0)).nonzero()[0]):
                raise InputError(
                    f"The matrix in {where} has {column[int(wrong[0])].as_py()!r} in row "
                    f"{wrong[0] + 1:,} and column {place + 1:,} of its cells, which is not a "
                    "number of 0 or more. Correct it."
                )
            rows = numbers.nonzero()[0]
            found.append((rows, np.full(len(rows), place), numbers[rows]))
        return tuple(np.concatenate(each) for each in zip(*found, strict=True))


def matrix_rows(widths: np.ndarray, filled: np.ndarray) -> np.ndarray | None:
    """Which rows make a rectangle or a triangle, below any title or size. None if they do not."""
    rows = np.arange(len(widths))
    steps = np.diff(widths[1:])
    if len(steps) > 2 and (steps == steps[0]).all() and abs(steps[0]) == 1:
        return rows
    rows = rows[np.argmax(filled > 2) :]
    is_even = len(rows) > 1 and (widths[rows[1:]] == widths[-1]).all()
    return rows if is_even and 0 <= widths[-1] - widths[rows[0]] <= 1 else None


def _refuse_incidence(
    where: str, columns: np.ndarray, rows: np.ndarray, width: int, height: int, options: ReadOptions
) -> None:
    for places, size in ((columns, width), (rows, height)):
        if size > 4 and (np.bincount(places, minlength=size) == 2).all():
            raise InputError(
                f"{where} seems to be an incidence matrix, with two entries for each edge. Save "
                "it as a list of edges; or if it joins two kinds of vertices, give --bipartite."
            )


def _numbers(texts: pa.Array, decimal: str | None) -> np.ndarray:
    """NaN for what is no number. An empty cell is 0."""
    texts = if_else(pc.is_in(pc.fill_null(texts, ""), _BLANKS), "0", texts)
    numbers = parse_numbers(texts, decimal)
    if numbers.null_count:
        places = pc.index_in(pc.ascii_lower(texts), pa.array(list(_SWITCHES)))
        numbers = pc.coalesce(numbers, pa.array(map(float, _SWITCHES.values())).take(places))
    return numbers.to_numpy(zero_copy_only=False)


def _is_symmetric(rows: np.ndarray, columns: np.ndarray, weights: np.ndarray) -> bool:
    forth, back = np.lexsort((columns, rows)), np.lexsort((rows, columns))
    pairs = ((rows, columns), (columns, rows), (weights, weights))
    return all((one[forth] == other[back]).all() for one, other in pairs)


def _is_vertex(name: str | None) -> bool:
    return bool(name and not re.fullmatch(TOTAL, name))


def _are_names(texts: Sequence[str]) -> bool:
    return len(set(texts) - {""}) == len(texts) > 1


def is_count(texts: Sequence[str]) -> bool:
    return any(texts == list(map(str, range(first, first + len(texts)))) for first in (0, 1))
