"""Text that begins with its numbers of vertices and edges: Matrix Market, DIMACS, or just so."""

from __future__ import annotations

import re

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import is_column_number
from mcent_spark.reading.decoding import visible
from mcent_spark.reading.options import BLANKS, ReadOptions
from mcent_spark.reading.text.layout import Layout, Size
from mcent_spark.reading.text.sample import Row, Sample, Table, is_integer, shown

# The vertices without edges are made from the size line alone, so a few bytes could ask for any.
MAX_DECLARED_VERTICES = 1 << 33
_MOST_COUNTED_BYTES = 256 << 20


def detect_matrix_market(sample: Sample, options: ReadOptions) -> Layout | None:
    sample = sample.with_lines(list(map(visible, sample.lines)))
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
    _check_vertices(max(height, breadth), sample.path)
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
        size=Size(height, breadth, count),
    )


def detect_dimacs(sample: Sample, options: ReadOptions) -> Layout | None:
    """`p edge 17 37`, and then `e 1 4`, `a 1 4 9` or, as PACE has it, `1 4`."""
    rewrites = ((r"^\s*[cpndvx](\s.*)?$", ""), (r"^\s*[ea]\s", ""))
    problems = (re.match(r"\s*p\s+\S+\s+([0-9]{1,18})\s+([0-9]{1,18})", s) for s in sample.lines)
    if not (problem := next(filter(None, problems), None)):
        raise InputError(f"{sample.path} has no line like 'p edge 17 37', as DIMACS requires.")
    vertices, edges = map(int, problem.groups())
    _check_vertices(vertices, sample.path)
    width = max(2, sample.rewritten(rewrites).split(BLANKS).width)
    if options.weight and width < 3:
        raise InputError(f"{sample.path} has no weights on its edges. Drop --weight.")
    weight = [("weight", width - 1)] * bool(options.weight)
    return Layout(
        "dimacs",
        (("src", 0), ("dst", 1), *weight),
        rewrites=rewrites,
        width=width,
        numeric_ids=True,
        undirected=not any(re.match(r"\s*a\s", line) for line in sample.lines),
        size=Size(vertices, vertices, edges),
    )


def find_size_line(sample: Sample, table: Table, body: list[Row]) -> tuple[Size | None, list[str]]:
    """What the first row declares, if it counts the others; or a warning, if it may."""
    rows = [row for row in body if not row.marked]
    if len(rows) < 3 or rows[0] is not body[0] or len(rows[0].cells) not in (2, 3):
        return None, []
    first, rest = rows[0], rows[1:]
    ends = [cell for row in rest for cell in row.cells[:2]]
    if not all(is_integer(cell) and 0 <= int(cell) < 10**18 for cell in first.cells):
        return None, []
    numbers = list(map(int, first.cells))
    is_square = len(numbers) == 3 and numbers[0] == numbers[1]
    vertices, edges = numbers[0], numbers[2 if is_square else 1]
    are_numbers = all(is_integer(cell) and len(cell) < 19 for cell in ends)
    highest = max(map(int, ends)) if are_numbers else None
    is_numbered = highest is not None and highest <= vertices <= MAX_DECLARED_VERTICES
    if sample.complete:
        is_counted = len(rest) in (edges, 2 * edges, edges / 2)
        is_counted = is_counted and (
            vertices == len(set(ends)) or (is_numbered and vertices <= 2 * (highest or 0) + 1)
        )
        unlike_an_edge = highest is None or edges > vertices or is_square or not table.fits(first)
    else:
        # The count is checked once all rows are read. Later rows may be longer, or packed.
        size = sample.content.info.size * len(rest) / sum(len(line) + 1 for line in sample.lines)
        is_counted = size / 5 < edges < size * (40 if sample.content.wrappers else 2.5)
        is_counted = is_counted and (is_numbered or highest is None)
        again = sum(first.cells[0] in row.cells[:2] for row in rest)
        unlike_an_edge = edges >= 1.5 * vertices or is_square or not table.fits(first)
        is_counted = is_counted and (unlike_an_edge or not again)
        if is_counted and not unlike_an_edge:
            is_counted = _counts_the_lines(sample, edges)
            unlike_an_edge = edges > vertices
    if is_counted and unlike_an_edge:
        declared = vertices if is_numbered else 0
        return Size(declared, declared, edges, first=None), []
    if is_counted and (
        not sample.complete or (len(rest) == edges and vertices - (highest or 0) <= 1)
    ):
        return None, [
            f"The first row of {table.path}, {shown(first)}, counts as an edge, but it also gives "
            "the numbers of vertices and edges. If that is what it is, give --header; if it is "
            "an edge, give --no-header."
        ]
    return None, []


def _counts_the_lines(sample: Sample, edges: int) -> bool:
    """A file with few edges for its vertices leaves no other way to tell than to count."""
    if sample.content.info.size > _MOST_COUNTED_BYTES:
        return False
    mark = b"\n" if b"\n" in sample.content.start(2000) else b"\r"
    lines = sum(chunk.count(mark) for chunk in sample.content.chunks())
    return 0 <= lines - edges <= len(sample.lines) - len(sample.plain_lines) + 2


def _check_vertices(count: int, path: str) -> None:
    if count > MAX_DECLARED_VERTICES:
        raise InputError(
            f"{path} declares {count:,} vertices, and the limit is {MAX_DECLARED_VERTICES:,}. "
            "If that line is an edge, give --format csv."
        )
