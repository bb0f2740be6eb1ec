"""Tables for the terminal."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence

_WIDEST_CELL = 60
# Controls, surrogates, line separators, and the marks that reorder the rest of a line.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Users' text cannot move the cursor or forge a line: control characters are spelled out."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def format_table(rows: Sequence[Mapping[str, object]], widest: int = _WIDEST_CELL) -> str:
    """Aligned columns under the keys of the first row, with numbers to the right."""
    if not rows:
        return ""
    columns = []
    for name in rows[0]:
        values = [row[name] for row in rows]
        cells = [printable(name), *(_cell(value, widest) for value in values)]
        width = max(map(_width, cells))
        is_text = any(isinstance(value, str) for value in values)
        gaps = [" " * (width - _width(cell)) for cell in cells]
        columns.append([c + g if is_text else g + c for c, g in zip(cells, gaps, strict=True)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _cell(value: object, widest: int) -> str:
    if isinstance(value, float):
        return f"{value:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e15 else f"{value:.3e}"
    text = "" if value is None else printable(str(value))
    half = widest // 2
    return text if len(text) <= widest else f"{text[:half]}...{text[3 - half :]}"


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))
