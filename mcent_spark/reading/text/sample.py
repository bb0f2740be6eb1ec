"""The first lines of a file, from which its layout is found."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.kernels.fields import COMMENT, UNMARKED
from mcent_spark.reading.text.lines import Fields, decoded, masked, tidy, whole_lines

_MOST_PREAMBLE_BYTES = 4 << 20
_HAS_DATA = re.compile(rb"[\s,;]*+[^#%]")


@dataclass(frozen=True)
class Row:
    """`cells` omits empty last fields, which `width` counts."""

    line: int
    cells: list[str]
    width: int
    mark: int

    @property
    def marked(self) -> bool:
        return self.mark != UNMARKED

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


class Sample:
    """`complete` says that these are all the lines of the file."""

    def __init__(self, path: str, lines: list[str], complete: bool) -> None:
        self.path, self.lines, self.complete = path, lines, complete

    @classmethod
    def take(cls, path: str, chunks: Iterable[bytes], encoding: str | None, rows: int) -> Sample:
        lines: list[bytes] = []
        found = size = 0
        complete = False
        for line in (line for piece in whole_lines(chunks, path) for line in piece.splitlines()):
            if found >= rows or size > _MOST_PREAMBLE_BYTES:
                break
            lines.append(line)
            found += bool(_HAS_DATA.match(line))
            size += len(line) + 16
        else:
            complete = True
        return cls(path, decoded(pa.array(lines, pa.binary()), encoding)[0].to_pylist(), complete)

    def rewritten(self, rewrites: Iterable[tuple[str, str]]) -> Sample:
        lines = rewrite(pa.array(self.lines, pa.string()), rewrites)
        return Sample(self.path, lines.to_pylist(), self.complete)

    def split(self, delimiter: str) -> Table:
        fields = Fields(pa.array(self.lines, pa.string()), delimiter)
        if fields.open_quotes.any():
            joined = masked("\n".join(self.lines).encode(), delimiter)[0].decode().split("\n")
            if len(joined) < len(self.lines):
                return Table(self, delimiter, Fields(pa.array(joined), delimiter), multiline=True)
        return Table(self, delimiter, fields, multiline=False)

    @cached_property
    def plain_lines(self) -> list[str]:
        """The lines that are neither blank nor begin like a comment."""
        stripped = (line.strip() for line in self.lines)
        return [line for line in stripped if line and not line.startswith(("#", "%", "//", "```"))]


class Table:
    """A sample split at one delimiter. `width` is that of most rows."""

    def __init__(self, sample: Sample, delimiter: str, fields: Fields, multiline: bool) -> None:
        self.path, self.complete = sample.path, sample.complete
        self.delimiter, self.multiline = delimiter, multiline
        self.rows: list[Row] = []
        self.comments: list[Row] = []
        fields.values = tidy(fields.values)
        for line, cells in enumerate(fields.rows()):
            if filled := fields.filled[line]:
                row = Row(line, cells[:filled], len(cells), int(fields.marks[line]))
                (self.comments if row.mark == COMMENT else self.rows).append(row)
        # Titles come first, so the later rows decide a tie.
        self.usual = [row for row in self.rows if not row.marked] or self.rows
        widths = Counter(row.width for row in reversed(self.usual))
        self.width = widths.most_common(1)[0][0] if widths else 0

    def fits(self, row: Row) -> bool:
        return len(row.cells) <= self.width and row.width >= self._filled_width

    @cached_property
    def _filled_width(self) -> int:
        return max((len(row.cells) for row in self.usual if row.width == self.width), default=0)


def rewrite(lines: pa.Array, rewrites: Iterable[tuple[str, str]]) -> pa.Array:
    for pattern, replacement in rewrites:
        lines = pc.replace_substring_regex(lines, pattern, replacement)
    return lines


def is_integer(cell: str) -> bool:
    return re.fullmatch(r"-?[0-9]+", cell) is not None


def shown(row: Row) -> str:
    return repr(", ".join(row.cells)[:200])
