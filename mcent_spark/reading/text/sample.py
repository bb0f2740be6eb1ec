"""The first lines of a file, from which its layout is found."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.kernels.fields import COMMENT, UNMARKED
from mcent_spark.reading.content import Content
from mcent_spark.reading.evidence.profile import Profile
from mcent_spark.reading.text.lines import Fields, decoded, masked, tidy, whole_lines

_MOST_BYTES, _MOST_PREAMBLE_BYTES = 1 << 19, 4 << 20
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

    def __init__(
        self, content: Content, lines: list[str], complete: bool, encoding: str | None = None
    ) -> None:
        self.content, self.path, self.encoding = content, content.path, encoding
        self.lines, self.complete = lines, complete
        self._tables: dict[str, Table] = {}

    @classmethod
    def take(
        cls, content: Content, chunks: Iterable[bytes], encoding: str | None, rows: int
    ) -> Sample:
        lines: list[bytes] = []
        found = size = 0
        complete, path = False, content.path
        for line in (line for piece in whole_lines(chunks, path) for line in piece.splitlines()):
            if found >= rows or size > (_MOST_BYTES if found > 20 else _MOST_PREAMBLE_BYTES):
                break
            lines.append(line)
            found += bool(_HAS_DATA.match(line))
            size += len(line) + 16
        else:
            complete = True
        texts = decoded(pa.array(lines, pa.binary()), encoding)[0].to_pylist()
        return cls(content, texts, complete, encoding)

    def with_lines(self, lines: list[str]) -> Sample:
        return Sample(self.content, lines, self.complete, self.encoding)

    def rewritten(self, rewrites: Sequence[tuple[str, str]]) -> Sample:
        if not rewrites:
            return self
        return self.with_lines(rewrite(pa.array(self.lines, pa.string()), rewrites).to_pylist())

    def split(self, delimiter: str) -> Table:
        if delimiter not in self._tables:
            self._tables[delimiter] = self._split(delimiter)
        return self._tables[delimiter]

    def _split(self, delimiter: str) -> Table:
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

    def profile(self, rows: Sequence[Row]) -> Profile:
        columns = [pa.array([row.cell(i) for row in rows], pa.string()) for i in range(self.width)]
        return Profile.of(
            self.path, self.usual[0].cells, columns, "all" if self.complete else "top"
        )

    @cached_property
    def values(self) -> frozenset[str]:
        return frozenset(cell for row in self.usual[1:] for cell in row.cells)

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
