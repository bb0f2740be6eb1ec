"""One source before and after it is read: the edges or the vertices, whatever their format."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mcent_spark.reading.columns import Columns
from mcent_spark.reading.content import damaged
from mcent_spark.reading.evidence.judging import Interpretation

if TYPE_CHECKING:
    from mcent_spark.engine.base import Engine
    from mcent_spark.engine.rows import Rows

# Below this, starting Spark's jobs takes longer than reading does.
DRIVER_BYTES = 8 << 20

_DAMAGE = re.compile(
    r"Unexpected end of (input )?stream|EOFException|ZipException|CRC (error|mismatch)|crc error"
    r"|(invalid|incorrect) (stored block|distance|code|block type|literal|data check|bit length)"
    r"|stream corrupted|bad block header|is not a Parquet file|CANNOT_READ_FILE_FOOTER"
    r"|Could not read footer|Malformed ORC",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Loaded:
    """
    Attributes:
        rows: the edges or the vertices that were asked for. Edges may have a column `mutual`,
            which is true for those that count both ways.
        vertices: those that are listed beside the edges.
        sides: the names of two sides that the ids already keep apart.
        unpadded: leading zeros were dropped from the ids.
        details, warnings: what only the whole input could tell.
    """

    rows: Rows
    vertices: Rows | None = None
    from_text: bool = False
    undirected: bool = False
    sides: tuple[str, str] | None = None
    unpadded: bool = False
    skipped: Rows | None = None
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Prepared:
    """How a source will be read, as far as a sample tells. `flags` are those on its form."""

    details: dict[str, Any]
    interpretation: Interpretation
    load: Callable[[Engine], Loaded]
    flags: list[str] = field(default_factory=list)


def is_for_executors(engine: Engine, size: int) -> bool:
    return engine.spark is not None and size > DRIVER_BYTES


def column_details(columns: Columns, names: Sequence[str]) -> dict[str, str | int]:
    """Each wanted column by its name in the input, or by its number."""
    return {
        wanted: names[index] if names else index + 1
        for wanted, index in columns.items()
        if wanted != "mutual"
    }


@contextmanager
def damage_as_input_error(source: str) -> Iterator[None]:
    """Spark reports a damaged file in a Java trace, under a class that varies with the platform."""
    try:
        yield
    except Exception as error:
        text = str(error)
        sign = _DAMAGE.search(text)
        # A Python worker that dies leaves an EOFException too.
        if not sign or isinstance(error, ValueError) or "Python worker" in text:
            raise
        named = re.search(r"(?:reading|for) file:? (\w+:/\S+?)\.?(?:\s|$)", text)
        raise damaged(named[1] if named else source, sign[0]) from None
