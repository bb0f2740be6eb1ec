"""Text that begins with its numbers of vertices and edges: Matrix Market, DIMACS, or just so."""

from __future__ import annotations

import re

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import is_column_number
from mcent_spark.reading.decoding import visible
from mcent_spark.reading.options import BLANKS, ReadOptions
from mcent_spark.reading.text.layout import Layout, Size
from mcent_spark.reading.text.sample import Row, Sample, Table, shown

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
    numbers = [int(cell) for cell in size.cells if _is_index(cell)]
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
    first, rest = body[0], [row for row in body[1:] if not row.marked]
    if len(rest) < 2 or len(first.cells) not in (2, 3) or not all(map(_is_index, first.cells)):
        return None, []
    numbers = list(map(int, first.cells))
    is_square = len(numbers) == 3 and numbers[0] == numbers[1]
    vertices, edges = numbers[0], numbers[1 + is_square]
    if sample.complete and vertices == len(rest) > edges and len(numbers) == 2:
        vertices, edges = edges, vertices
    ids = {cell for row in rest for cell in row.cells[:2]}
    highest = max(map(int, ids)) if all(map(_is_index, ids)) else None
    is_numbered = highest is not None and highest <= vertices <= MAX_DECLARED_VERTICES
    if sample.complete:
        counts_vertices = vertices == len(ids) or (is_numbered and vertices <= 2 * len(ids))
    else:
        counts_vertices = is_numbered or (vertices >= len(ids) and first.cells[0] not in ids)
    if not (counts_vertices and _counts_the_rows(sample, edges, len(rest))):
        return None, []
    declared = vertices if is_numbered else 0
    if not is_numbered or edges > vertices or is_square or not table.fits(first):
        return Size(declared, declared, edges, first=None), []
    doubt = (
        f"The first row of {table.path}, {shown(first)}, counts as an edge, but it also gives the "
        "numbers of vertices and edges. If that is what it is, give --header; if it is an edge, "
        "give --no-header."
    )
    return None, [doubt] * (edges == len(rest) or not sample.complete)


def _counts_the_rows(sample: Sample, edges: int, seen: int) -> bool:
    """Some writers count an edge once and list it both ways, or the reverse."""
    if sample.complete:
        return seen in (edges, 2 * edges, edges / 2)
    content = sample.content
    # Later rows may be longer, or packed.
    guess = content.info.size * seen / sum(len(line) + 1 for line in sample.lines)
    if not guess / 5 < edges < guess * (40 if content.wrappers else 2.5):
        return False
    if content.info.size > _MOST_COUNTED_BYTES:
        return True  # and the count is checked once all rows are read
    mark = b"\n" if b"\n" in content.start(2000) else b"\r"
    lines = sum(chunk.count(mark) for chunk in content.chunks())
    slack = len(sample.lines) - seen + 2
    return any(0 <= lines - rows <= slack for rows in (edges, 2 * edges, edges // 2))


def _is_index(cell: str) -> bool:
    return re.fullmatch(r"[0-9]{1,18}", cell) is not None


def _check_vertices(count: int, path: str) -> None:
    if count > MAX_DECLARED_VERTICES:
        raise InputError(
            f"{path} declares {count:,} vertices, and the limit is {MAX_DECLARED_VERTICES:,}. "
            "If that line is an edge, give --format csv."
        )
