"""Find the layout of delimited text."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import (
    NUMBER_COLUMNS,
    Columns,
    choose_columns,
    customary_ends,
    listing,
    matching,
)
from mcent_spark.reading.decoding import visible
from mcent_spark.reading.numbers import decimal_mark
from mcent_spark.reading.options import ReadOptions, Role
from mcent_spark.reading.text import lookalikes
from mcent_spark.reading.text.delimiters import ATTRIBUTES, find_rewrites, split_sample
from mcent_spark.reading.text.header import Precedent, Top, find_top, named_header, others, recurs
from mcent_spark.reading.text.layout import BOTH_WAYS, ID_COLUMNS, TOTAL, Layout
from mcent_spark.reading.text.sample import Row, Sample, Table, is_integer, shown


@dataclass(frozen=True)
class Detected:
    """`ids` are those in the sample."""

    layout: Layout
    ids: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def detect_delimited(
    sample: Sample, options: ReadOptions, role: Role, first: Detected | None = None
) -> Detected | None:
    """None if there are no rows. `first` is the first part of the same folder."""
    rewrites = find_rewrites(sample, options) if role == "edges" else ()
    if options.weight and ATTRIBUTES in dict(rewrites):
        options = replace(options, weight="3")
    table = split_sample(
        sample.rewritten(rewrites), options, role, first.layout.delimiter if first else None
    )
    if not table.rows:
        return None
    _check_width(max(row.width for row in table.rows), table, table.rows[0], role)
    named = (options.src and options.dst) or named_header(table, options, role)
    if role == "edges" and not named:
        lookalikes.refuse_matrix(table)
    precedent = Precedent(first.layout.names, frozenset(first.ids)) if first else None
    top = _with_row_names(find_top(table, options, role, precedent), sample)
    if top.header is None and not top.body:
        return None
    layout = Layout(
        "csv",
        delimiter=table.delimiter,
        multiline=table.multiline,
        rewrites=rewrites,
        titles=top.titles,
        ragged=options.format == "edgelist",
        # A KONECT file that was cut into parts says what it is only in the first.
        bipartite=bool(first and first.layout.bipartite),
        undirected=bool(first and first.layout.undirected),
    )
    if top.header:
        layout = _headed(layout, table, top.header, top.body, options, role)
        check_same_kind(layout, table.path, first)
    elif first:
        known = first.layout
        layout = replace(layout, columns=known.columns, names=known.names, width=known.width)
    else:
        layout = _headerless(layout, table, top, options, role)
    body = _without_units(top, layout)
    layout = replace(layout, skip=body[0].line if body else table.rows[-1].line + 1)
    if top.header:
        above = top.body[0].line + 1 if len(body) < len(top.body) else top.header.line + 1
        layout, body = replace(layout, skip=above), others(top.header, body)
    found = _with_values(_with_konect_line(layout, sample), body, options, first)
    if role == "edges" and options.format is None:
        lookalikes.refuse_lists(table, body, layout)
    warnings = lookalikes.comment_warnings(table, found.layout)
    if role == "vertices" and found.ids and re.fullmatch(TOTAL, last := found.ids[-1]):
        warnings.append(f"The id {last!r} may head a row of sums. It counts as a vertex.")
    return replace(found, warnings=warnings)


def float_column(ids: dict[str, list[str]]) -> str | None:
    """The end that is all like `7.0` while the other is all like `7`, as pandas may leave them."""

    def all_like(pattern: str) -> list[str]:
        filled = {name: list(filter(None, values)) for name, values in ids.items()}
        return [n for n, v in filled.items() if v and all(re.fullmatch(pattern, s) for s in v)]

    floats = all_like(r"-?[0-9]+\.0+")
    return floats[0] if floats and all_like(r"-?[0-9]+") else None


def _headed(
    layout: Layout, table: Table, header: Row, body: list[Row], options: ReadOptions, role: Role
) -> Layout:
    names = header.cells
    if header.width > len(names) and all(len(row.cells) == header.width for row in body[:5]):
        names = names + [""] * (header.width - len(names))
    if role == "edges" and len(names) > 1 and all(map(is_integer, filter(None, names))):
        # pandas numbers its columns from 0, and a size line names none.
        names = [name and f"column {index + 1}" for index, name in enumerate(names)]
    _check_width(len(names), table, header, role)
    columns = choose_columns(names, options, role, table.path)
    if role == "edges" and (kinds := matching(names, "type")) and kinds[0] not in columns.values():
        values = {row.cell(kinds[0]).lower() for row in others(header, body)}
        if values <= {"", "directed", *BOTH_WAYS}:
            columns["mutual"] = kinds[0]
    ids = [names[index] for name, index in columns.items() if name in ID_COLUMNS]
    return replace(
        layout,
        names=tuple(names),
        columns=tuple(columns.items()),
        width=len(names),
        header_repeats=not all(recurs([name], others(header, body)) for name in ids),
    )


def _headerless(layout: Layout, table: Table, top: Top, options: ReadOptions, role: Role) -> Layout:
    fitting = [row for row in top.body if table.fits(row)]
    width = max((len(row.cells) for row in fitting), default=table.width)
    if layout.ragged:
        width = max(row.width for row in top.body)
    elif layout.rewrites:
        width = table.width
    if role == "edges" and options.format is None:
        if options.header is None:
            lookalikes.refuse_size_line(table, top)
        lookalikes.refuse_ragged(table, top)
    _check_width(width, table, top.body[0], role)
    numbers = [str(number + 1) for number in range(width)]
    where = f"{table.path} (which has no header)"
    columns: Columns
    if role == "vertices":
        options = replace(options, vertex_id=options.vertex_id or "1")
        columns = choose_columns(numbers, options, role, where)
        if width > 1 and 1 not in columns.values() and not is_integer(top.body[0].cell(1)):
            columns["label"] = 1
    else:
        if width > 2 and not (options.src or options.dst):
            lookalikes.refuse_unlikely_ends(table, top)
        options = replace(
            options,
            src=options.src or ("2" if options.dst == "1" else "1"),
            dst=options.dst or ("1" if options.src == "2" else "2"),
            weight="3" if options.weight == "weight" and width > 2 else options.weight,
        )
        columns = choose_columns(numbers, options, role, where)
    return replace(layout, columns=tuple(columns.items()), width=width)


def _check_width(width: int, table: Table, row: Row, role: Role) -> None:
    if role == "edges" and width < 2:
        raise InputError(
            f"The rows of {table.path} have one field, as in {shown(row)}, and an edge needs two. "
            "Give the character between them with --delimiter."
        )


def check_same_kind(layout: Layout, path: str, first: Detected | None) -> None:
    def id_names(of: Layout) -> list[str]:
        return [of.names[index].casefold() for index in of.id_columns.values() if of.names]

    if first and id_names(layout) != id_names(first.layout) and not customary_ends(layout.names):
        raise InputError(
            f"{path} has the columns {listing(layout.names)}, unlike the parts before it. "
            "Give a glob that matches only the files of one table."
        )


def _with_row_names(top: Top, sample: Sample) -> Top:
    """R numbers the rows in a first column, and leaves that out of its quoted header."""
    header, rows = top.header, top.body[:20]
    if not header or len(rows) < 2 or any(len(row.cells) != header.width + 1 for row in rows):
        return top
    numbered = [row.cells[0] for row in rows] == [str(number + 1) for number in range(len(rows))]
    if not numbered or not sample.lines[header.line].startswith('"'):
        return top
    return replace(top, header=replace(header, cells=["", *header.cells], width=header.width + 1))


def _without_units(top: Top, layout: Layout) -> list[Row]:
    """A row of units stands below the header, with no ids and no numbers."""
    for row in top.body[:1] if top.header else ():
        no_ids = all(row.cell(index) in ("", "-") for index in layout.id_columns.values())
        if no_ids and not re.search(r"[0-9]", "".join(row.cells)):
            return top.body[1:]
    return top.body


def _with_konect_line(layout: Layout, sample: Sample) -> Layout:
    kind = re.match(r"%\s*(sym|asym|bip)\s+\w+[\s,;]*$", visible(sample.lines[0]))
    if not kind or "src" not in layout.id_columns:
        return layout
    return replace(layout, undirected=kind[1] != "asym", bipartite=kind[1] == "bip")


def _with_values(
    layout: Layout, body: list[Row], options: ReadOptions, first: Detected | None
) -> Detected:
    plain = [row for row in body if not row.marked]
    ids = {name: [row.cell(index) for row in plain] for name, index in layout.id_columns.items()}
    integers = bool(plain) and all(is_integer(value) for values in ids.values() for value in values)
    listed = [value for value in ids.get("id", ()) if not re.fullmatch(TOTAL, value)]
    if totals := layout.width > 1 and bool(listed) and all(map(is_integer, listed)):
        ids["id"] = listed
    numbers = (row.cell(i) for name, i in layout.columns if name in NUMBER_COLUMNS for row in body)
    layout = replace(
        layout,
        numeric_ids=integers and 0 in layout.id_columns.values(),
        totals=totals,
        float_ids=float_column(ids),
        decimal=options.decimal
        or decimal_mark(numbers)
        or (first.layout.decimal if first else None),
    )
    found = [value for name, values in ids.items() if name != layout.float_ids for value in values]
    return Detected(layout, found)
