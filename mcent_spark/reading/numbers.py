"""Numbers as people write them: with a decimal point or comma, and marks between thousands."""

from __future__ import annotations

import re
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

PLAIN = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
EITHER_WAY = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"

_SPACERS = " '’\u00a0\u202f\u2009"
_GROUPED = r"[+-]?[1-9][0-9]{{0,2}}(?:[{between}][0-9]{{3}})+(?:[{mark}][0-9]*)?"
_WITH_POINT = PLAIN + "|" + _GROUPED.format(between="," + _SPACERS, mark=".")
_WITH_COMMA = PLAIN.replace(r"\.", ",") + "|" + _GROUPED.format(between="." + _SPACERS, mark=",")


def is_number(text: str) -> bool:
    return re.fullmatch(f"{_WITH_POINT}|{_WITH_COMMA}", text) is not None


def decimal_mark(texts: Iterable[str]) -> str | None:
    """`point` or `comma`, if the numbers that can be read in one way only all agree."""
    readings = {
        (bool(re.fullmatch(_WITH_POINT, text)), bool(re.fullmatch(_WITH_COMMA, text)))
        for text in texts
    }
    point, comma = (True, False) in readings, (False, True) in readings
    return None if point == comma else "point" if point else "comma"


def matches(texts: pa.Array, pattern: str) -> pa.Array:
    return pc.fill_null(pc.match_substring_regex(texts, f"^(?:{pattern})$"), False)


def parse_numbers(texts: pa.Array, decimal: str | None) -> pa.Array:
    """Doubles; null for what is no finite number, and for 1,234 unless `decimal` settles it."""
    try:
        values = None if decimal == "comma" else texts.cast(pa.float64())
    except pa.ArrowInvalid:
        values = None
    if values is None:
        values = _respelled(texts, decimal).cast(pa.float64())
    return pc.if_else(pc.is_finite(values), values, None)


def _respelled(texts: pa.Array, decimal: str | None) -> pa.Array:
    # Normalising would make a digit of a power or a footnote, and read 10² as 102.
    texts = pc.if_else(pc.match_substring_regex(texts, r"\p{No}"), None, texts)
    texts = pc.utf8_trim_whitespace(pc.utf8_normalize(texts, "NFKD"))
    texts = pc.replace_substring(texts, "−", "-")

    def read_with(pattern: str, between: str) -> pa.Array:
        fitting = pc.if_else(matches(texts, pattern), texts, None)
        bare = pc.replace_substring_regex(fitting, rf"^\+|[{between}{_SPACERS}]", "")
        return pc.replace_substring(bare, ",", ".")

    point, comma = read_with(_WITH_POINT, ","), read_with(_WITH_COMMA, ".")
    if decimal == "comma":
        return pc.coalesce(comma, point)
    either = pc.coalesce(point, comma)
    if decimal == "point":
        return either
    return pc.if_else(matches(texts, EITHER_WAY.replace("[.,]", ",")), None, either)
