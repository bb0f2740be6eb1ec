"""The parts of a folder are one table, but a folder may hold a header apart, or another table."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import names_the_ids
from mcent_spark.reading.content import Content
from mcent_spark.reading.evidence.parts import check_one_table
from mcent_spark.reading.evidence.profile import Profile
from mcent_spark.reading.numbers import is_number
from mcent_spark.reading.options import ReadOptions, Role
from mcent_spark.reading.text.delimiters import split_sample
from mcent_spark.reading.text.plan import Part
from mcent_spark.reading.text.sample import Sample

_LONGEST_HEADER_BYTES = 4096
_MOST_TRIED = 8


def header_first(
    contents: list[Content],
    sample_of: Callable[[Content], Sample],
    options: ReadOptions,
    role: Role,
) -> list[Content]:
    """Neo4j and Hadoop exports keep the header in a file of its own, wherever its name sorts."""
    small = [each for each in contents if each.info.size <= _LONGEST_HEADER_BYTES]
    small.sort(key=lambda each: ("head" not in each.name.lower(), each.info.size))
    for content in small[:_MOST_TRIED] if len(contents) > 1 else ():
        sample = sample_of(content)
        if len(sample.plain_lines) == 1:
            cells = split_sample(sample, options, role, None).usual[0].cells
            if is_header_file(sample) or names_the_ids(cells, options, role):
                return [content, *(each for each in contents if each is not content)]
    return contents


def is_header_file(sample: Sample) -> bool:
    is_named = re.search(r"(?i)head|columns|schema", sample.content.name) is not None
    return is_named and len(sample.plain_lines) == 1 and not sample.plain_lines[0][0].isdigit()


def share_a_header(samples: Sequence[Sample], options: ReadOptions, role: Role) -> bool:
    """Whether the first parts all begin with one row of words, which no part has again."""
    tops = {tuple(sample.plain_lines[:1]) for sample in samples}
    if len(samples) < 2 or len(tops) > 1 or not samples[0].plain_lines:
        return False
    tables = [split_sample(sample, options, role, None) for sample in samples]
    words = set(tables[0].usual[0].cells)
    below = {cell for table in tables for row in table.usual[1:] for cell in row.cells}
    return not any(map(is_number, words)) and words.isdisjoint(below - {""})


def check_tables(
    contents: Sequence[Content], sample_of: Callable[[Content], Sample], options: ReadOptions
) -> None:
    def profile_of(index: int) -> Profile | None:
        sample = sample_of(contents[index])
        table = split_sample(sample, options, "edges", None) if sample.plain_lines else None
        if table is None or is_header_file(sample):
            return None
        return table.profile(table.usual[1:])

    check_one_table([content.path for content in contents], profile_of)


def check_alike(parts: list[Part]) -> list[str]:
    """Refuse parts whose ids mean different things, and warn if they differ in direction."""
    first, warnings = parts[0], []
    for part in parts:
        both = f"{first.content.path} and {part.content.path}"
        sizes = {
            (size.rows, size.columns) for size in (first.layout.size, part.layout.size) if size
        }
        if len(sizes) > 1:
            raise InputError(f"{both} differ in their numbers of vertices. Give one.")
        if part.layout.bipartite != first.layout.bipartite:
            raise InputError(f"Only one of {both} is bipartite. Give the parts of one graph.")
        if part.layout.undirected != first.layout.undirected:
            warnings = [f"Only one of {both} is undirected. --direction goes by the first."]
    return warnings
