"""Text that would pass for a list of edges, but is something else or may be."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from mcent_spark.errors import InputError
from mcent_spark.reading.decoding import visible
from mcent_spark.reading.numbers import PLAIN, is_number
from mcent_spark.reading.options import BLANKS
from mcent_spark.reading.text.header import Top
from mcent_spark.reading.text.layout import Layout
from mcent_spark.reading.text.sample import Row, Table, is_integer, shown


def refuse_matrix(table: Table) -> None:
    rows = [row for row in table.usual if len(row.cells) > 1 or table.fits(row)]
    if _is_bare_matrix(rows, table) or _is_labelled_matrix(rows):
        raise InputError(
            f"{table.path} looks like an adjacency matrix. Convert it to one edge on each row, "
            "or to Matrix Market. If its rows are edges, give --src and --dst."
        )


def refuse_ragged(table: Table, top: Top) -> None:
    """A few odd rows are malformed. Many make another kind of file."""
    rows = [row for row in top.body if not row.marked]
    odd = [row for row in rows if not table.fits(row)]
    if len(odd) > max(1, len(rows) // 10):
        raise InputError(
            f"The rows of {table.path} differ in length, as {shown(odd[0])} does. Give --format "
            "adjlist if a row is a vertex and its neighbours, --format edgelist if it is an edge "
            "and further values, or --format csv if such rows are malformed."
        )


def refuse_lists(table: Table, body: list[Row], layout: Layout) -> None:
    src, dst = layout.id_columns.values()
    lists = [row for row in body if re.fullmatch(r"\[?[0-9]+([,; ]+[0-9]+)+\]?", row.cell(dst))]
    if lists and all(is_integer(row.cell(src)) for row in body) and 10 * len(lists) > len(body):
        raise InputError(
            f"In {table.path}, {lists[0].cell(dst)[:200]!r} may be a list of neighbours. "
            "Give --format adjlist if it is, or --format csv if it is one id."
        )


def refuse_size_line(table: Table, top: Top) -> None:
    if not table.complete or len(top.body) < 3:
        return
    first, rest = top.body[0], top.body[1:]
    ends = [cell for row in rest for cell in row.cells[:2]]
    if not all(is_integer(cell) and len(cell) < 19 for cell in (*first.cells, *ends)):
        return
    size, highest = list(map(int, first.cells)), max(map(int, ends))
    unlike_an_edge = size[-1] > highest or (len(size) == 3 and size[0] == size[1])
    if size[-1] == len(rest) and unlike_an_edge and 0 <= size[0] - highest <= 1:
        raise InputError(
            f"The first row of {table.path}, {shown(first)}, may be an edge or the numbers of "
            "vertices and edges. Give --no-header if it is an edge, or else --format mtx "
            "(ids from 1) or --header."
        )


def refuse_unlikely_ends(table: Table, top: Top) -> None:
    """Without a header the ends are the first two columns, unless the values speak against it."""
    columns = [{row.cell(index) for row in top.body} for index in range(3)]
    kinds = [_kind(values) for values in columns]
    later = kinds[0] != kinds[1] == kinds[2] and (columns[1] & columns[2]) - {""}
    # As in `date a b` and `a knows b`: names of the third column come again in another.
    named = kinds[2] == "words" and (columns[2] & (columns[0] | columns[1])) - {""}
    if ((later or named) and not columns[0] & columns[1]) or kinds[1] == "fractions" != kinds[
        0
    ] == kinds[2]:
        raise InputError(
            f"The ends of the edges in {table.path} may not be its first two columns, as in "
            f"{shown(top.body[0])}. Give their numbers with --src and --dst."
        )


def comment_warnings(table: Table, layout: Layout) -> list[str]:
    rows = (row for row in table.comments if row.line >= layout.skip and table.fits(row))
    if layout.numeric_ids or layout.delimiter == BLANKS or not (row := next(rows, None)):
        return []
    return [f"Rows like {shown(row)} count as comments. If they are data, quote the first field."]


def id_warnings(ids: Iterable[str]) -> list[str]:
    """Ids are taken as they are written, so say when the first rows suggest a slip."""
    spellings: dict[str, str] = {}
    warnings: dict[str, str] = {}
    for text in dict.fromkeys(ids):
        key = unicodedata.normalize("NFKC", visible(text)).casefold()
        other = spellings.setdefault(re.sub(r"\.0*$", "", key), text)
        if other != text:
            warnings.setdefault(
                "twins",
                f"The ids {other!r} and {text!r} differ only in letter case, width, unseen "
                "characters or a final point. They count as two vertices.",
            )
        if re.fullmatch(r"[0-9][.,][0-9]+E\+[0-9]{2}", text):
            warnings.setdefault(
                "rounded",
                f"The id {text!r} looks like a long number that a spreadsheet has rounded, which "
                "merges vertices. Export the ids as text.",
            )
    words = [text for text in spellings.values() if text and not is_number(text)]
    if 0 < len(words) <= 2 and len(spellings) > 10:
        warnings["words"] = f"The id {words[0]!r} stands among numbers. It counts as a vertex."
    return list(warnings.values())


def _kind(values: set[str]) -> str:
    if all(map(is_integer, values)):
        return "integers"
    return "fractions" if all(map(is_number, values)) else "words"


def _is_bare_matrix(rows: list[Row], table: Table) -> bool:
    size = table.width
    if rows and rows[0].cells[0] and not all(map(is_number, rows[0].cells)):
        rows = rows[1:]
    elif len(rows) == size + 1:
        rows = rows[1:] if rows[0].cells == list(map(str, range(size))) else rows
    square = len(rows) == size if table.complete else len(rows) <= size
    if size < 3 or not square or any(len(row.cells) != size for row in rows):
        return False
    if not all(re.fullmatch(PLAIN, cell.replace(",", ".")) for row in rows for cell in row.cells):
        return False
    seen = range(len(rows))
    return (
        size > 8
        or len({cell for row in rows for cell in row.cells}) <= 2
        or all(float(rows[i].cells[i].replace(",", ".")) == 0 for i in seen)
        or all(rows[i].cells[j] == rows[j].cells[i] for i in seen for j in seen)
    )


def _is_labelled_matrix(rows: list[Row]) -> bool:
    """The names across the top, after a corner cell or without one, also run down the side."""
    if len(rows) < 3 or not all(is_number(c) or not c for row in rows[1:] for c in row.cells[1:]):
        return False
    across, down = rows[0].cells, [row.cells[0] for row in rows[1:]]
    if rows[0].width > 8 and across[0] == "":
        return len(down) >= 3 and all(len(set(row.cells[1:])) <= 3 for row in rows[1:])
    named = across[0] == "" or not is_number(across[0]) or len(across) < rows[1].width
    tops = (names for names in (across, across[1:]) if len(names) >= max(3, len(down)))
    return named and any(len(set(down)) == len(down) and set(down) <= set(n) for n in tops)
