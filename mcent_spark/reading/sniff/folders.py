"""The parts of a folder are one table, but a folder may hold a header apart, or another table."""

from __future__ import annotations

import re
import shlex
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, takewhile

import pyarrow as pa

from mcent_spark.errors import InputError
from mcent_spark.reading.cells.names import customary_ends, names_the_ids
from mcent_spark.reading.cells.numbers import is_number
from mcent_spark.reading.load.layout import TextPart
from mcent_spark.reading.locate.content import Content
from mcent_spark.reading.locate.files import OF_VERTICES, edges_and_vertices
from mcent_spark.reading.options import ReadRequest
from mcent_spark.reading.sniff.delimiters import split_sample
from mcent_spark.reading.sniff.profile import Profile
from mcent_spark.reading.sniff.proposals import Doubt
from mcent_spark.reading.sniff.sample import Sample
from mcent_spark.wording import Named

_LONGEST_HEADER_BYTES = 4096
_MOST_TRIED = 8
_MOST_FAMILIES = 12
_LEAST_ROWS = 6


def header_first(contents: list[Content], options: ReadRequest) -> list[Content]:
    """Neo4j and Hadoop exports keep the header in a file of its own, wherever its name sorts."""
    small = [each for each in contents if each.info.size <= _LONGEST_HEADER_BYTES]
    small.sort(key=lambda each: ("head" not in each.name.lower(), each.info.size))
    for content in small[:_MOST_TRIED] if len(contents) > 1 else ():
        sample = Sample.of(content, options)
        rows = split_sample(sample, options).usual if len(sample.plain_lines) == 1 else []
        if rows and (is_header_file(sample) or names_the_ids(rows[0].cells, options)):
            return [content, *(each for each in contents if each is not content)]
    return contents


def is_header_file(sample: Sample) -> bool:
    is_named = re.search(r"(?i)head|columns|schema", sample.content.name) is not None
    return is_named and len(sample.plain_lines) == 1 and not sample.plain_lines[0][0].isdigit()


def share_a_header(samples: Sequence[Sample], options: ReadRequest) -> bool:
    """Whether the first parts all begin with one row of words, which no part has again."""
    tops = {tuple(sample.plain_lines[:1]) for sample in samples}
    if len(samples) < 2 or len(tops) > 1 or not samples[0].plain_lines:
        return False
    tables = [split_sample(sample, options) for sample in samples]
    words = set(tables[0].usual[0].cells)
    below = {cell for table in tables for row in table.usual[1:] for cell in row.cells}
    return not any(map(is_number, words)) and words.isdisjoint(below - {""})


def top_profile(content: Content, options: ReadRequest) -> Profile | None:
    """The first two columns of a text file's first rows."""
    sample = Sample.of(content, options)
    rows = split_sample(sample, options).usual if sample.plain_lines else []
    if not rows or is_header_file(sample):
        return None
    places = range(min(2, max(row.width for row in rows)))
    columns = [pa.array([row.cell(at) for row in rows[1:]], pa.string()) for at in places]
    return Profile.of(content.path, rows[0].cells, columns, "top")


def check_names(paths: Sequence[str], options: ReadRequest) -> None:
    """Stop at a folder with files that are named like edges, beside files named like vertices."""
    if both := edges_and_vertices(paths):
        raise _two_tables(
            both[1][0], "it is named like a table of vertices", both[0], both[1], paths, options
        )


def check_one_table(
    paths: Sequence[str], profile_of: Callable[[int], Profile | None], options: ReadRequest
) -> None:
    """Parts of one table have names of one pattern. Files of other patterns must show their use."""
    families = defaultdict(list)
    for index, path in enumerate(paths):
        name = path.rpartition("/")[2].lower()
        families[re.sub(r"[0-9a-f-]{16,}|[0-9]+", "0", name)].append(index)
    if len(families) < 2 or options.role == "vertices" or options.names_ends:
        return
    telling = sorted(families, key=lambda name: not re.search(OF_VERTICES, name))
    profiles = {name: profile_of(families[name][0]) for name in telling[:_MOST_FAMILIES]}
    signs = {n: _sign(n, p) for n, p in profiles.items() if p and p.rows >= _LEAST_ROWS}
    odd = [name for name, sign in signs.items() if sign]
    edges = [name for name, sign in signs.items() if not sign]
    if len(odd) == len(signs):  # in a tree, the edges have no repeats either
        edges = [name for name in odd if not re.search(OF_VERTICES, name)]
        odd = [name for name in odd if name not in edges]
    if odd and edges:
        wanted = [paths[index] for name in edges for index in families[name]]
        sign = f"{signs[odd[0]]}, as a table of vertices has"
        raise _two_tables(paths[families[odd[0]][0]], sign, wanted, [], paths, options)


def _two_tables(
    path: str,
    sign: str,
    edges: list[str],
    vertices: list[str],
    paths: Sequence[str],
    options: ReadRequest,
) -> InputError:
    wanted = vertices if options.role == "vertices" else edges
    return InputError(
        f"{path} is unlike the other files in its folder: {sign}. Such a table can be given as ",
        Named("vertices"),
        f". Give only the {options.role} as the input: {_glob(wanted, paths)}",
    )


def _sign(name: str, profile: Profile) -> str | None:
    if customary_ends(profile.names):
        return None
    if len(profile.columns) < 2:
        return "it has one column"
    first, second = profile.columns[:2]
    is_unlike = second.has_few_values or first.kind != second.kind or re.search(OF_VERTICES, name)
    if first.is_counter or (first.is_unique and is_unlike):
        return "it has one row for each id in its first column"
    return None


def _shared_start(texts: list[str]) -> str:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    return "".join(letters[0] for letters in alike)


def _glob(wanted: list[str], paths: Sequence[str]) -> str:
    start = _shared_start(wanted)
    if len(wanted) == 1:
        return shlex.quote(start)
    end = _shared_start([path[len(start) :][::-1] for path in wanted])[::-1]
    if sum(path.startswith(start) and path.endswith(end) for path in paths) == len(wanted):
        depth = wanted[0][len(start) : len(wanted[0]) - len(end)].count("/")
        return shlex.quote(start + "*" + "/*" * depth + end)
    return shlex.quote(start + "{" + ",".join(path[len(start) :] for path in wanted) + "}")


def check_alike(parts: Sequence[TextPart]) -> Iterator[Doubt]:
    """Refuse parts whose ids mean different things, and warn if they differ in direction."""
    first = parts[0].layout
    for part in parts:
        both = f"{parts[0].content.path} and {part.content.path}"
        if len({(size.rows, size.columns) for size in (first.size, part.layout.size) if size}) > 1:
            raise InputError(f"{both} differ in their numbers of vertices. Give one.")
        if part.layout.bipartite != first.bipartite:
            raise InputError(f"Only one of {both} is bipartite. Give the parts of one graph.")
    for part in islice((each for each in parts if each.layout.undirected != first.undirected), 1):
        both = f"{parts[0].content.path} and {part.content.path}"
        yield Doubt(
            (f"Only one of {both} is undirected. ", Named("direction"), " goes by the first.")
        )
