"""Excel workbooks. A sheet is turned into delimited text, and then read like any other."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import listing, matching, names_the_ids
from mcent_spark.reading.content import Content, empty
from mcent_spark.reading.graph_files.document import MAX_DOCUMENT_BYTES, limited_chunks, too_large
from mcent_spark.reading.numbers import EITHER_WAY
from mcent_spark.reading.options import ReadOptions, Role
from mcent_spark.reading.text.header import MAX_TITLE_ROWS
from mcent_spark.reading.text.plan import Sheet

_MOST_ROWS = 1 << 20
_SHEET_NAMES = {"edges": ("edges", "links", "edge list"), "vertices": ("vertices", "nodes")}


def read_sheet(content: Content, options: ReadOptions, role: Role) -> Sheet:
    import openpyxl

    data = io.BytesIO(b"".join(limited_chunks(content)))
    try:
        if sum(part.file_size for part in zipfile.ZipFile(data).infolist()) > MAX_DOCUMENT_BYTES:
            raise too_large(content.path, MAX_DOCUMENT_BYTES)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(data, read_only=True, data_only=True, keep_links=False)
            chosen = _choose(book.worksheets, content.path, options, role)
            return Sheet(content, chosen.title, _as_text(chosen, content.path, options))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise InputError(
            f"{content.path} is damaged, or is no Excel workbook ({error}). "
            "Save it again as .xlsx or as CSV."
        ) from None


def _choose(sheets: list[Any], path: str, options: ReadOptions, role: Role) -> Any:
    titles = [sheet.title for sheet in sheets]
    if options.sheet is not None:
        if places := matching(titles, options.sheet):
            return sheets[places[0]]
        raise InputError(
            f"{path} has no sheet {options.sheet!r}. Give --sheet one of {listing(titles)}."
        )
    tops = [(sheet, list(islice(_rows(sheet), MAX_TITLE_ROWS))) for sheet in sheets]
    filled = [(sheet, rows) for sheet, rows in tops if rows]
    if not filled:
        raise empty(path, role)
    named = [sheet for sheet, rows in filled if any(_is_header(row, options, role) for row in rows)]
    titled = [sheet for sheet, _ in filled if sheet.title.lower() in _SHEET_NAMES[role]]
    tabular = [sheet for sheet, rows in filled if any(sum(map(bool, row)) > 1 for row in rows)]
    candidates = titled or named or tabular or [sheet for sheet, _ in filled]
    if len(candidates) > 1:
        remedy = "Name it with --sheet" if role == "edges" else "Rename it to Vertices"
        raise InputError(
            f"Cannot tell which sheet of {path} holds the {role}. {remedy}, out of "
            f"{listing([sheet.title for sheet in candidates])}."
        )
    return candidates[0]


def _is_header(row: list[Any], options: ReadOptions, role: Role) -> bool:
    names = list(map(str, row))
    of_edges = role == "vertices" and names_the_ids(names, options, "edges")
    return names_the_ids(names, options, role) and not of_edges


def _rows(sheet: Any) -> Iterator[list[Any]]:
    """The rows that hold anything, without their empty last cells."""
    sheet.reset_dimensions()  # some writers declare them wrongly
    for number, cells in enumerate(sheet.iter_rows(values_only=True)):
        if number >= _MOST_ROWS:
            raise ValueError(f"a sheet has more than {_MOST_ROWS:,} rows")
        if any(cells) or 0 in cells:
            last = max(index for index, cell in enumerate(cells) if cell not in (None, ""))
            yield ["" if cell is None else cell for cell in cells[: last + 1]]


def _as_text(sheet: Any, path: str, options: ReadOptions) -> str:
    rows, size, width, commas = [], 0, 0, options.decimal == "comma"
    for row in _rows(sheet):
        rows.append(row)
        texts = [cell for cell in row if isinstance(cell, str)]
        commas = commas or any(re.search(r"[0-9],[0-9]", text) for text in texts)
        # A shared string is stored once, however many cells hold it.
        size, width = size + sum(map(len, texts)), max(width, len(row))
        if size + 3 * width * len(rows) > MAX_DOCUMENT_BYTES:
            raise too_large(path, MAX_DOCUMENT_BYTES)
    margin = min(next(i for i, cell in enumerate(row) if cell != "") for row in rows) if rows else 0
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", quoting=csv.QUOTE_ALL, lineterminator="\n")
    for row in rows:
        cells = [_spelled(cell, commas) for cell in row[margin:]] + [""] * (width - len(row))
        if re.match(r"[#%] ", cells[0]) and not any(cells[1:]):
            continue
        writer.writerow(cells)
    return text.getvalue()


def _spelled(cell: Any, commas: bool) -> str:
    if not isinstance(cell, float):
        return str(cell)
    if cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    # Among texts with decimal commas, the number 1.234 must not pass for 1234.
    return (
        repr(cell) + "0" if commas and re.fullmatch(EITHER_WAY, repr(cell)) else repr(cell).upper()
    )
