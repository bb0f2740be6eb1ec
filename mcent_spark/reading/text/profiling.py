"""Rows from all over a text input, since the top of a sorted file shows only a few vertices."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.kernels.fields import COMMENT, MARKED_NUMBER
from mcent_spark.reading.arrays import mask
from mcent_spark.reading.decoding import is_wide
from mcent_spark.reading.evidence.profile import SAMPLE_ROWS, Profile, Reach, thinned
from mcent_spark.reading.text.lines import Fields, decoded, lines_of, tidy
from mcent_spark.reading.text.plan import Part, Sheet
from mcent_spark.reading.text.sample import rewrite

PROFILED_PARTS = 8
_SAMPLE_BYTES = 1 << 20
_WINDOWS = 16
# An archive can only be read from its start.
_UNPACKED_BYTES = 8 << 20


def profile_parts(parts: Sequence[Part], is_all: bool) -> Profile:
    """`parts` have the same columns. `is_all` says that the input has no others."""
    layout = parts[0].layout
    samples = [sampled_lines(part, len(parts)) for part in parts]
    tables = [
        _columns(lines, part, layout.width) for part, (lines, _) in zip(parts, samples, strict=True)
    ]
    columns = [pa.concat_arrays(pieces) for pieces in zip(*tables, strict=True)]
    reaches = {reach for _, reach in samples}
    reach: Reach = "top" if "top" in reaches or not is_all else "spread"
    if is_all and reaches == {"all"} and len(columns[0]) <= SAMPLE_ROWS:
        reach = "all"
    where = parts[0].content.path
    return Profile.of(where, layout.names, [thinned(each) for each in columns], reach)


def sampled_lines(part: Part, among: int = 1) -> tuple[pa.Array, Reach]:
    """Lines from below the header, of one out of so many parts."""
    content, layout, budget = part.content, part.layout, _SAMPLE_BYTES // among
    is_seekable = not (
        content.wrappers
        or layout.multiline
        or is_wide(layout.encoding)
        or isinstance(content, Sheet)
    )
    in_windows = is_seekable and content.info.size > budget
    most = budget // _WINDOWS if in_windows else max(budget, _UNPACKED_BYTES // among)
    pieces, size = [], 0
    reach: Reach = "all"
    with closing(part.rows(budget // _WINDOWS)) as rows:  # type: ignore[type-var]
        for piece in rows:
            if size > most:
                reach = "top"
                break
            pieces.append(piece)
            size += len(piece)
    if in_windows and reach == "top":
        pieces, reach = pieces + _windows(part, size + most, most), "spread"
    elif size > 2 * budget:
        pieces = pieces[:: size // budget]
        reach = "spread" if reach == "all" else reach
    return decoded(lines_of(b"".join(pieces)), layout.encoding)[0], reach


def _windows(part: Part, start: int, size: int) -> list[bytes]:
    content, pieces = part.content, []
    last = content.info.size - size
    count = min(_WINDOWS - 1, max(0, (last - start) // size))
    with content.storage.open(content.path) as stream:
        for offset in np.linspace(last, start, count, dtype=np.int64)[::-1].tolist():
            stream.seek(offset)
            lines = stream.read(size).splitlines(keepends=True)[1:-1]
            pieces.append(b"".join(lines))
    return pieces


def _columns(lines: pa.Array, part: Part, width: int) -> list[pa.Array]:
    """The rows that are data, as far as that can be told without knowing the ends."""
    layout = part.layout
    fields = Fields(rewrite(lines, layout.rewrites), layout.delimiter)
    fits = layout.ragged | ((fields.filled <= width) & (fields.widths >= width))
    kept = fits & (fields.filled > 0) & ~np.isin(fields.marks, (COMMENT, MARKED_NUMBER))
    columns = [fields.column(index) for index in range(width)]
    if layout.names:
        names = pa.array([name.lower() for name in layout.names], pa.string())
        kept &= ~np.all([mask(pc.is_in(pc.utf8_lower(c), names)) for c in columns[:3]], axis=0)
    return [tidy(column.filter(pa.array(kept))) for column in columns]
