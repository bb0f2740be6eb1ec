"""Find what separates the fields."""

from __future__ import annotations

import re

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import is_column_number, names_the_ids
from mcent_spark.reading.numbers import is_number
from mcent_spark.reading.options import BLANKS, ReadOptions, Role
from mcent_spark.reading.text.header import named_header
from mcent_spark.reading.text.sample import Sample, Table, is_integer

_CANDIDATES = ("\t", ";", ",", "|", BLANKS)
ATTRIBUTES = r"\s\{('.*)?\}\s*$"
_BRACKETED = r"^\s*[(\[](.*,.*)[)\]],?\s*$"
_TUPLES = r'^\s*(\([^()"]*\))[ \t,;]+(\([^()"]*\))'
_RULE = r"^[\s|+:=-]*---[\s|+:=-]*$"
_ARROW = r"\s+(->|--|<->|=>|→)\s+"


def find_rewrites(sample: Sample, options: ReadOptions) -> tuple[tuple[str, str], ...]:
    """How to make plain rows of `a -> b`, `(a, b)`, `1::2` and NetworkX's `a b {'weight': 3}`."""
    lines = sample.plain_lines
    if options.delimiter or not lines:
        return ()
    if all(re.match(_TUPLES, line) for line in lines):  # as NetworkX writes a grid
        quoted = ((_TUPLES, r'"\1" "\2"'), (r'^("[^"]*" "[^"]*")[\t,;]', r"\1 "))
        return quoted + find_rewrites(sample.rewritten(quoted), options)
    if all(re.search(ATTRIBUTES, line) and "\t" not in line for line in lines):
        if options.weight is None:
            return ((ATTRIBUTES, ""),)
        name = "weight" if is_column_number(options.weight) else re.escape(options.weight)
        weight = rf"\s\{{(?:'.*, )?'{name}': (?:np\.\w+\()?([^,)}}]+).*$"
        return (weight, r" \1"), (ATTRIBUTES, ' ""')
    if all(re.search(_ARROW, line) and not re.search("[\t,;|]", line) for line in lines):
        return ((_ARROW, "\t"),)
    if all(re.fullmatch(r"\d+(::[\d.]+){2,}", line) for line in lines):
        return (("::", "\t"),)
    if all(re.match(_BRACKETED, line) and len(re.findall(r"[(\[]", line)) == 1 for line in lines):
        return ((_BRACKETED, r"\1"),)
    if any(re.match(_RULE, line) for line in lines[:5]):  # as Markdown and SQL shells draw tables
        return ((_RULE, ""),)
    return ()


def split_sample(sample: Sample, options: ReadOptions, role: Role, likely: str | None) -> Table:
    """`likely` is the delimiter of the folder's first part."""
    declared = re.fullmatch(r'(?i)"?sep=([^"\x80-\uffff])"?[,;\t]*', sample.lines[0])
    if declared:
        sample = sample.with_lines(["", *sample.lines[1:]])
    if delimiter := options.delimiter_character or (declared and declared[1]):
        return sample.split(delimiter)
    if likely and _split_share(table := sample.split(likely)) > 0.5:
        return table
    text = "".join(sample.lines) + "\t"
    tables = [
        sample.split(candidate)
        for candidate in _CANDIDATES
        if candidate in text or candidate == BLANKS
    ]
    best = max(map(_split_share, tables))
    splitting = [table for table in tables if _split_share(table) >= max(0.75 * best, 0.01)]
    named = [table for table in tables if table.width > 1 and named_header(table, options, role)]
    if role == "vertices":
        return _vertex_table(tables, named or splitting, options)
    if named or len(splitting) < 2:
        return (named or splitting or tables)[0]
    return _likeliest(splitting)


def _vertex_table(tables: list[Table], splitting: list[Table], options: ReadOptions) -> Table:
    """A list of names has one column, whatever commas and spaces are in them."""
    whole = tables[0]
    if any(len(row.cells) == 1 and _is_lone_name(row.cells[0], options) for row in whole.rows[:1]):
        return whole
    for table in splitting:
        if _split_share(table) < 0.5:
            continue
        if table.delimiter != BLANKS or options.position:
            return table
        numbered = all(is_integer(row.cells[0]) for row in table.usual[1:])
        if numbered or named_header(table, options, "vertices"):
            return table
    return whole


def _is_lone_name(line: str, options: ReadOptions) -> bool:
    return not re.search("[,;|]", line) and names_the_ids([line], options, "vertices")


def _likeliest(tables: list[Table]) -> Table:
    for evidence in (_integer_share, _ends_overlap, _is_even):
        best = max(map(evidence, tables))
        tables = [table for table in tables if evidence(table) == best]
    if len(tables) > 1 and _commas_are_in_values(tables):
        tables = [table for table in tables if table.delimiter != ","]
    marks = [table.delimiter for table in tables if table.delimiter != BLANKS]
    if len(marks) > 1 and marks[0] != "\t":
        raise InputError(
            f"The rows of {tables[0].path} can be split at {marks[0]!r} or at {marks[1]!r}. "
            "Say which with --delimiter."
        )
    return tables[0]


def _split_share(table: Table) -> float:
    return sum(row.width > 1 for row in table.usual) / max(1, len(table.usual))


def _is_even(table: Table) -> bool:
    return sum(map(table.fits, table.usual)) >= 0.9 * len(table.usual) - 1


def _integer_share(table: Table) -> float:
    pairs = sum(is_integer(row.cell(0)) and is_integer(row.cell(1)) for row in table.usual)
    return pairs / len(table.usual) if 2 * pairs >= len(table.usual) else 0


def _ends_overlap(table: Table) -> bool:
    """In a graph, some vertex is at the start of one edge and at the end of another."""
    rows = [row for row in table.usual if table.fits(row)]
    shared = {row.cell(0) for row in rows} & {row.cell(1) for row in rows}
    return bool(shared - {""}) and len(rows) >= 0.9 * len(table.usual) - 1


def _commas_are_in_values(tables: list[Table]) -> bool:
    """True for `a b 0,5` and for `Lee, A;Ray, B`."""
    for table in (table for table in tables if table.delimiter != ","):
        cells = [
            (index, cell)
            for row in table.usual
            for index, cell in enumerate(row.cells)
            if "," in cell
        ]
        if table.delimiter == BLANKS:
            even = all(map(table.fits, table.usual[1:]))
            if even and all(index > 1 and is_number(cell) for index, cell in cells):
                return True
        elif all(is_number(cell) or not re.search(r",\S", cell) for _, cell in cells):
            return True
    return False
