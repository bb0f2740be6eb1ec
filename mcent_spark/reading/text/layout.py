"""All that the parser needs to know about one file, as found from its first lines."""

from __future__ import annotations

from dataclasses import dataclass

from mcent_spark.reading.options import BLANKS

ID_COLUMNS = ("src", "dst", "id")
# The values of Gephi's `Type` column for an edge without a direction.
BOTH_WAYS = ("undirected", "mutual")
TOTAL = r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|totale|totaal):?"


@dataclass(frozen=True)
class Size:
    """What a size line declares. `first` is the number of the first vertex, if the format says."""

    rows: int
    columns: int
    entries: int
    first: int | None = 1


@dataclass(frozen=True)
class Layout:
    """
    Attributes:
        columns: the place of each wanted field, under its name in the output.
        names: the header's fields, or the keys of JSON objects. Empty without a header.
        has_header: the names stand in this file, and not in the folder's first.
        skip: how many lines, the header included, stand above the data.
        titles: how many of those are neither header, comment nor blank.
        width: the fields of a row. With `ragged`, a row may have fewer, or without a header more.
        rewrites: patterns and replacements that turn a line into plain delimited text.
        multiline: quoted fields hold line breaks.
        header_repeats: a row that looks like the header is one, as in joined files.
        numeric_ids: the ids in the first lines are numbers, so `#1 2` is a comment.
        totals: a vertex named `Total`, without a label, is a row of sums among numbered vertices.
        whole_numbers: the ids are whole numbers, so `7.0` is `7`. None if a part has only such.
        optional_ids: the ends that may be empty, since `EndRules` deal with that.
        is_nested: an end of a JSON object is an array of ids, or an object with an id.
        bipartite: the two ends are numbered separately.
    """

    format: str
    columns: tuple[tuple[str, int], ...] = ()
    names: tuple[str, ...] = ()
    has_header: bool = False
    encoding: str | None = None
    delimiter: str = BLANKS
    decimal: str | None = None
    skip: int = 0
    titles: int = 0
    width: int = 0
    ragged: bool = False
    rewrites: tuple[tuple[str, str], ...] = ()
    multiline: bool = False
    header_repeats: bool = False
    numeric_ids: bool = False
    totals: bool = False
    whole_numbers: bool | None = False
    optional_ids: tuple[str, ...] = ()
    is_nested: bool = False
    bipartite: bool = False
    undirected: bool = False
    size: Size | None = None

    @property
    def lists_neighbours(self) -> bool:
        return self.format in ("adjlist", "sif")

    @property
    def id_columns(self) -> dict[str, int]:
        return {name: index for name, index in self.columns if name in ID_COLUMNS}
