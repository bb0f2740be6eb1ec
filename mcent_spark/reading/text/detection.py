"""Find the layout of delimited text: first where its rows and fields are, then its columns."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

import pyarrow as pa

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import NUMBER_COLUMNS, Columns, matching, vertex_columns
from mcent_spark.reading.decoding import visible
from mcent_spark.reading.evidence.judging import Interpretation, whole_spellings
from mcent_spark.reading.evidence.questions import Choice, question
from mcent_spark.reading.numbers import decimal_mark
from mcent_spark.reading.options import BLANKS, ReadOptions, Role
from mcent_spark.reading.text.delimiters import ATTRIBUTES, find_rewrites, split_sample
from mcent_spark.reading.text.header import Precedent, Top, find_top, others, recurs
from mcent_spark.reading.text.layout import BOTH_WAYS, ID_COLUMNS, TOTAL, Layout
from mcent_spark.reading.text.plan import Part
from mcent_spark.reading.text.sample import Row, Sample, Table, is_integer, shown
from mcent_spark.reading.text.sized import find_size_line


@dataclass(frozen=True)
class Frame:
    """A part whose layout has no columns yet. `body` holds the sample's rows of data."""

    part: Part
    table: Table
    body: list[Row]
    evidence: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def layout(self) -> Layout:
        return self.part.layout

    def weight_options(self, options: ReadOptions) -> ReadOptions:
        """Out of NetworkX's attributes, the rewrites have made the weight a third field."""
        is_third = options.weight and ATTRIBUTES in dict(self.layout.rewrites)
        return replace(options, weight="3") if is_third else options

    def warnings(self, layout: Layout) -> list[str]:
        table = self.table
        rows = (row for row in table.comments if row.line >= layout.skip and table.fits(row))
        if layout.numeric_ids or layout.delimiter == BLANKS or not (row := next(rows, None)):
            return self.doubts
        comments = (
            f"Rows like {shown(row)} count as comments. If they are data, quote the first field."
        )
        return [*self.doubts, comments]


def frame_delimited(
    sample: Sample, options: ReadOptions, role: Role, first: Frame | None, *, is_alone: bool
) -> Frame | None:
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
    precedent = Precedent(first.layout.names, first.table.values) if first else None
    top = _with_row_names(find_top(table, options, role, precedent), sample)
    if top.header is None and not top.body:
        return None
    layout = Layout(
        "csv",
        encoding=sample.encoding,
        delimiter=table.delimiter,
        multiline=table.multiline,
        rewrites=rewrites,
        titles=top.titles,
        ragged=options.format == "edgelist",
        # A KONECT file that was cut into parts says what it is only in the first.
        bipartite=bool(first and first.layout.bipartite),
        undirected=bool(first and first.layout.undirected),
    )
    layout = _with_konect_line(layout, sample) if role == "edges" else layout
    body, evidence, doubts = top.body, list[str](), list[str]()
    if top.header:
        layout = _headed(layout, table, top.header, body, role)
        body = others(top.header, body)
    elif first:
        layout = replace(layout, names=first.layout.names, width=first.layout.width)
        layout = replace(layout, skip=body[0].line)
    else:
        if role == "edges" and options.header is None and is_alone:
            size, doubts = find_size_line(sample, table, body)
            if size:
                layout, body = replace(layout, size=size), body[1:]
                evidence = [f"the first line, {shown(top.body[0])}, counts the vertices and edges"]
        layout = _headerless(layout, table, body, options, role)
    return Frame(Part(sample.content, layout), table, body, evidence, doubts)


def vertex_layout(frame: Frame, options: ReadOptions) -> Interpretation:
    layout, where = frame.layout, frame.table.path
    if layout.names:
        columns = vertex_columns(layout.names, options, where)
    else:
        numbers = [str(number + 1) for number in range(layout.width)]
        options = replace(options, vertex_id=options.vertex_id or "1")
        columns = vertex_columns(numbers, options, f"{where} (which has no header)")
        if layout.width > 1 and 1 not in columns.values() and not is_integer(frame.body[0].cell(1)):
            columns["label"] = 1
    ids = [row.cell(columns["id"]) for row in frame.body if not row.marked]
    if ids and re.fullmatch(TOTAL, ids[-1]) and not _has_totals(ids, layout):
        sums = f"The id {ids[-1]!r} may head a row of sums. It counts as a vertex."
        return Interpretation(columns, warnings=[sums])
    return Interpretation(columns)


def with_columns(
    frame: Frame, columns: Columns, options: ReadOptions, first: Layout | None
) -> Layout:
    """The whole layout of a part. `first` is that of the folder's first."""
    layout, body, columns = frame.layout, frame.body, dict(columns)
    places = [index for name, index in columns.items() if name in ID_COLUMNS]
    if layout.has_header and body and _is_units(body[0], places):
        layout, body = replace(layout, skip=body[0].line + 1), body[1:]
    kinds = matching(layout.names, "type") if "src" in columns else []
    for kind in {*kinds[:1]} - {*columns.values()}:
        if {row.cell(kind).lower() for row in body} <= {"", "directed", *BOTH_WAYS}:
            columns["mutual"] = kind
    plain = [row for row in body if not row.marked]
    ids = [row.cell(index) for index in places for row in plain]
    numbers = (row.cell(i) for name, i in columns.items() if name in NUMBER_COLUMNS for row in body)
    names = [layout.names[index] for index in places if layout.names]
    return replace(
        layout,
        columns=tuple(columns.items()),
        header_repeats=not all(recurs([name], body) for name in names),
        numeric_ids=bool(ids) and all(map(is_integer, ids)) and 0 in places,
        totals="id" in columns and _has_totals(ids, layout),
        whole_numbers=whole_numbers(ids),
        decimal=options.decimal or decimal_mark(numbers) or (first.decimal if first else None),
    )


def whole_numbers(ids: list[str]) -> bool | None:
    """True if the ids are whole numbers and some are plainly written; None if none is."""
    spellings = whole_spellings(pa.array(list(dict.fromkeys(ids)), pa.string()))
    return False if spellings is None else spellings[0] or None


def _has_totals(ids: list[str], layout: Layout) -> bool:
    listed = [value for value in ids if not re.fullmatch(TOTAL, value)]
    return layout.width > 1 and bool(listed) and all(map(is_integer, listed))


def _is_units(row: Row, id_places: list[int]) -> bool:
    """A row of units stands below the header, with no ids and no numbers."""
    no_ids = all(row.cell(index) in ("", "-") for index in id_places)
    return no_ids and not re.search(r"[0-9]", "".join(row.cells))


def _headed(layout: Layout, table: Table, header: Row, body: list[Row], role: Role) -> Layout:
    names = header.cells
    if header.width > len(names) and all(len(row.cells) == header.width for row in body[:5]):
        names = names + [""] * (header.width - len(names))
    if role == "edges" and len(names) > 1 and all(map(is_integer, filter(None, names))):
        # pandas numbers its columns from 0, and a size line names none.
        names = [name and f"column {index + 1}" for index, name in enumerate(names)]
        names += [f"column {index + 1}" for index in range(len(names), table.width)]
        names = names[: max(2, table.width)]
    _check_width(len(names), table, header, role)
    return replace(
        layout, names=tuple(names), width=len(names), has_header=True, skip=header.line + 1
    )


def _headerless(
    layout: Layout, table: Table, body: list[Row], options: ReadOptions, role: Role
) -> Layout:
    width = max((len(row.cells) for row in body if table.fits(row)), default=table.width)
    if layout.ragged:
        width = max(row.width for row in body)
    elif layout.rewrites:
        width = table.width
    if role == "edges" and options.format is None:
        _refuse_ragged(table, body)
    _check_width(width, table, body[0], role)
    return replace(layout, width=width, skip=body[0].line)


def _refuse_ragged(table: Table, body: list[Row]) -> None:
    """A few odd rows are malformed. Many make another kind of file."""
    rows = [row for row in body if not row.marked]
    odd = [row for row in rows if not table.fits(row)]
    if len(odd) <= max(1, len(rows) // 10):
        return
    doubt = f"The rows of {table.path} differ in length, as {shown(odd[0])} does."
    ids = {cell for row in rows for cell in row.cells[:2]}
    further = [cell for row in rows for cell in row.cells[2:]]
    are_ids = 2 * sum(cell in ids for cell in further) > len(further)
    heads = [row.cells[0] for row in rows]
    choices = []
    # Where ids head several rows, those may as well be groups, or lists that go by their line.
    if len(set(heads)) >= 0.9 * len(heads):
        listed = [(row.cells[0], cell) for row in rows[:3] for cell in row.cells[1:]]
        choices.append(Choice(["--format", "adjlist"], listed[:3]))
    if not (are_ids and max(row.width for row in rows) > 4):
        firsts = [(row.cell(0), row.cell(1)) for row in rows[:3]]
        choices.append(Choice(["--format", "edgelist"], firsts))
    if table.delimiter == BLANKS and sum(not cell[-1].isdigit() for cell in ids) > len(ids) / 2:
        doubt += " If the ids have spaces in them, put them in quotes, or save the file with tabs."
    remedy = "If they are meant to be read so, give:" if choices else "Save one edge on each row."
    raise question(f"{doubt} {remedy}", choices)


def _check_width(width: int, table: Table, row: Row, role: Role) -> None:
    if role == "edges" and width < 2:
        raise InputError(
            f"The rows of {table.path} have one field, as in {shown(row)}, and an edge needs two. "
            "Give the character between them with --delimiter."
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


def _with_konect_line(layout: Layout, sample: Sample) -> Layout:
    kind = re.match(r"%\s*(sym|asym|bip)\s+\w+[\s,;]*$", visible(sample.lines[0]))
    if not kind:
        return layout
    return replace(layout, undirected=kind[1] != "asym", bipartite=kind[1] == "bip")
