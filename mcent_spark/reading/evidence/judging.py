"""Judge the graph that two columns give, before it is ranked.

A sign that leaves one reading changes the rules. One that leaves several stops the run, unless
the user named the ends. One that is only a doubt gives a warning.
"""

from __future__ import annotations

import re
import shlex
import unicodedata
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.reading.arrays import mask, matches
from mcent_spark.reading.columns import customary_ends, id_spaces, names_two_things
from mcent_spark.reading.decoding import visible
from mcent_spark.reading.evidence.ends import Pair, end_flags
from mcent_spark.reading.evidence.profile import MISSING_MARKERS, Column, Profile
from mcent_spark.reading.evidence.questions import Choice, Edge, question, shown_edges
from mcent_spark.reading.ids import (
    UNNAMED_SIDES,
    WHOLE_WITH_EXPONENT,
    WHOLE_WITH_POINT,
    EndRules,
    members,
)
from mcent_spark.reading.numbers import is_number
from mcent_spark.reading.options import ReadOptions

# In fewer rows, any shape can come about.
_LEAST_ROWS = 8
_COMPARED_IDS = 2000
_SEPARATORS = (",", ";", "|", " ")


@dataclass
class Verdict:
    rules: EndRules
    first_edges: list[Edge] = field(default_factory=list)
    evidence: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def given_rules(options: ReadOptions, names: tuple[str, ...] = ()) -> EndRules:
    """What the flags, and Neo4j's id spaces, say without a look at the values."""
    sides = id_spaces(names) if options.bipartite is not False else None
    if options.bipartite and not sides:
        is_named = len(set(filter(None, names))) == 2
        sides = (names[0], names[1]) if is_named else UNNAMED_SIDES
    return EndRules(split=options.split_character, missing=options.missing_texts, sides=sides)


def judge(profile: Profile, src: int, dst: int, options: ReadOptions) -> Verdict:
    names = (profile.names[src], profile.names[dst]) if profile.names else ()
    verdict = Verdict(given_rules(options, names))
    is_given = options.src is not None and options.dst is not None
    pair = Pair(profile.columns[src], profile.columns[dst])
    if not verdict.rules.split and (separator := _list_separator(pair)):
        if is_given:
            verdict.warnings.append(
                f"An end in {profile.where} seems to hold several ids, and counts as one. "
                f"If it is a list, give --split {separator!r}."
            )
        else:
            verdict.rules = replace(verdict.rules, split=separator)
            verdict.evidence.append(f"an end holds lists of ids, with {separator!r} between them")
    ends = pa.RecordBatch.from_arrays([pair.src.texts, pair.dst.texts], ["src", "dst"])
    ends = replace(verdict.rules, sides=None).edges(ends)
    if verdict.rules.split or verdict.rules.missing:
        pair = Pair(*map(Column, ends.columns))
    texts = pa.concat_arrays(ends.columns).drop_null()
    if has_two_spellings(ids := texts.unique()):
        verdict.rules = replace(verdict.rules, whole_numbers=True)
        verdict.evidence.append("whole numbers are spelled in two ways, such as 7 and 7.0")
    shown = replace(verdict.rules, split=None).edges(ends.slice(0, 3))
    verdict.first_edges = [(row["src"], row["dst"]) for row in shown.to_pylist()]
    markers = _markers(texts, pair)
    if markers and options.missing is None:
        marker, count = markers[0]
        verdict.warnings.append(
            f"{marker!r} is an id in {count:,} of {len(ends):,} rows looked at, and counts as a "
            f"vertex. If it stands for no value, give --missing '{marker}' to leave those "
            "rows out; if it is a name, give --missing ''."
        )
    ids = ids.filter(pc.invert(pc.is_in(ids, pa.array([m for m, _ in markers], pa.string()))))
    if not verdict.rules.sides:
        compared = pa.concat_arrays([ids[:_COMPARED_IDS], ids[_COMPARED_IDS:][-_COMPARED_IDS:]])
        verdict.warnings += id_warnings(verdict.rules.ids(compared, "src").to_pylist())
    is_plain = "lists" not in (profile.columns[src].kind, profile.columns[dst].kind)
    if not is_given and is_plain:
        _judge_shape(profile, src, dst, pair, verdict, options)
    return verdict


def _judge_shape(
    profile: Profile, src: int, dst: int, pair: Pair, verdict: Verdict, options: ReadOptions
) -> None:
    flags, edges = end_flags(profile, src, dst), verdict.first_edges
    if any(end.share(r"[(\[{][^)\]}]*") > 0.5 for end in (pair.src, pair.dst)):
        raise question(
            f"The ids in {profile.where} have brackets that do not match, as in "
            f"{shown_edges(edges[:1])}, so the rows seem to be cut in the wrong places. Put each "
            "id in double quotes, or name what separates the fields with --delimiter.",
            [],
        )
    rows = len(pair.edges[0])
    if verdict.rules.sides or options.bipartite is not None or rows < _LEAST_ROWS:
        return
    if pair.shared:
        if _are_numbered_apart(profile, src, dst, pair):
            verdict.warnings.append(
                f"{profile.title(src)} and {profile.title(dst)} may number two kinds of things, "
                "such as users and films, but the same number counts as one vertex in both. To "
                "keep them apart give --bipartite; if they are of one kind, --no-bipartite."
            )
        return
    unlike = pair.src.kind != pair.dst.kind
    apart = pair.src.span and pair.dst.span and not pair.common_span and profile.reach == "spread"
    if not (profile.reach == "all" or unlike or apart) or 1 in (pair.src.size, pair.dst.size):
        return
    unique = [end.size == rows for end in (pair.src, pair.dst)]
    # A sample of a large table repeats no id either, unless the column counts the rows.
    is_sure = profile.reach == "all" or pair.src.is_counter or pair.dst.is_counter
    if any(unique) and is_sure:
        shape = "separate pairs" if all(unique) else "separate stars"
        doubt = (
            f"Read as {shown_edges(edges)}, {profile.where} is only {shape}, as a table of "
            "vertices and their attributes would be."
        )
        if (src, dst) not in customary_ends(profile.names):
            raise question(
                f"{doubt} Give the file of edges; or if these are the edges, say so:",
                [Choice(flags, edges)],
            )
        verdict.warnings.append(f"{doubt} If these are the edges, give {shlex.join(flags)}.")
    else:
        verdict.warnings.append(
            f"{profile.title(src)} and {profile.title(dst)} share no id, as in "
            f"{shown_edges(edges[:1])}. If they are two kinds of vertices, give --bipartite; if "
            "they are not the ends of the edges, name those with --src and --dst."
        )


def _are_numbered_apart(profile: Profile, src: int, dst: int, pair: Pair) -> bool:
    """Two numberings from 1 meet by chance: they make loops, and seldom end at the same number."""
    spans = [end.span for end in (pair.src, pair.dst) if end.span]
    if len(spans) < 2 or (src, dst) in customary_ends(profile.names):
        return False
    if profile.names and names_two_things(profile.names[src], profile.names[dst]):
        return True
    starts, ends = pair.edges
    # Trees, and lists that give each edge in one order, have unequal ranges too.
    is_oriented = (starts <= ends).all() or (starts >= ends).all()
    if profile.reach == "top" or is_oriented or pair.src.is_unique or pair.dst.is_unique:
        return False
    (_, fewer), (_, more) = sorted(spans, key=lambda span: span[1])
    by_chance = pair.loops_by_chance
    has_loops = pair.loops > 0 and by_chance / 4 <= pair.loops <= 4 * by_chance + 2
    return has_loops and max(low for low, _ in spans) <= 2 and 4 * fewer <= 3 * more


def has_two_spellings(ids: pa.Array) -> bool:
    plain, other = whole_spellings(ids) or (False, False)
    return plain and other


def whole_spellings(ids: pa.Array) -> tuple[bool, bool] | None:
    """Whether some ids are like `7`, and some like `7.0`. None unless all are whole numbers."""
    plain = mask(matches(ids, r"-?[0-9]+"))
    other = mask(matches(ids, f"{WHOLE_WITH_POINT}|{WHOLE_WITH_EXPONENT}"))
    if not (plain | other | mask(matches(ids, f"{MISSING_MARKERS}|"))).all():
        return None
    return bool(plain.any()), bool(other.any())


def _list_separator(pair: Pair) -> str | None:
    """The parts of a list are ids elsewhere, or come again in lists of other lengths."""
    for end, other in ((pair.dst, pair.src), (pair.src, pair.dst)):
        cells = end.distinct_texts[:2000]
        if end.kind in ("integers", "times", "lists", "other"):
            continue
        is_bracketed = end.share(r"[\[{].*[\]}]") > 0.9 > other.share(r"[\[{].*[\]}]")
        for separator in _SEPARATORS:
            parts, rows = members(cells, separator)
            lengths = np.bincount(rows.to_numpy(), minlength=len(cells))
            if not (lengths > 1).any():
                continue
            in_lists = parts.filter(pa.array(lengths[rows.to_numpy()] > 1))
            lists = cells.filter(pa.array(lengths > 1))
            if other.share(f".*{re.escape(separator)}.*") > 0.1 or _among(lists, other) > 0.1:
                continue
            known = pa.concat_arrays([other.distinct_texts, cells])
            are_ids = mask(pc.is_in(in_lists.unique(), known)).mean() > 0.5
            are_numbers = other.kind == "integers" and Column(parts).kind == "integers"
            recur = len(set(lengths)) > 2 and 2 * len(parts.unique()) < len(parts)
            if is_bracketed or (
                10 * len(lists) > len(cells)
                and (are_ids or are_numbers or (recur and separator != " "))
            ):
                return separator
        if is_bracketed:
            return _SEPARATORS[0]
    return None


def _among(texts: pa.Array, column: Column) -> float:
    return float(mask(pc.is_in(texts, column.distinct_texts)).mean())


def _markers(texts: pa.Array, pair: Pair) -> list[tuple[str, int]]:
    """The ids that may stand for no value, with their counts, the commonest first."""
    ends = pair.src, pair.dst
    are_numbers = all(end.kind == "integers" for end in ends)
    pattern = MISSING_MARKERS
    if are_numbers and sum((end.distinct < -1).sum() for end in ends if end.span) == 0:
        pattern += "|-1"
    counts = texts.filter(matches(texts, pattern)).value_counts().to_pylist()
    is_country = all(end.share("[A-Z]{2}") > 0.9 for end in ends)
    found = [(each["values"], each["counts"]) for each in counts]
    found = [(text, count) for text, count in found if not (is_country and text == "NA")]
    return sorted((m for m in found if are_numbers or m[1] > 1), key=lambda marker: -marker[1])


def id_warnings(ids: list[str]) -> list[str]:
    """Ids are taken as they are written, so say when a sample suggests a slip."""
    spellings: dict[str, str] = {}
    warnings: dict[str, str] = {}
    for text in dict.fromkeys(ids):
        key = text
        if not (text.isdigit() and text.isascii() and text[0] != "0"):
            key = unicodedata.normalize("NFKC", visible(text)).casefold().strip()
            key = re.sub(r"^0+(?=[0-9]+$)", "", re.sub(r"\.0*$", "", key))
        other = spellings.setdefault(key, text)
        if other != text:
            warnings.setdefault(
                "twins",
                f"The ids {other!r} and {text!r} differ only in letter case, width, unseen "
                "characters, zeros or a final point. They count as two vertices.",
            )
        if "E+" in text and re.fullmatch(r"[0-9][.,][0-9]+E\+[0-9]{2}", text):
            warnings.setdefault(
                "rounded",
                f"The id {text!r} looks like a long number that a spreadsheet has rounded, which "
                "merges vertices. Export the ids as text.",
            )
    words = [text for text in spellings.values() if not (text.isdigit() or is_number(text))]
    if 0 < len(words) <= 2 and len(spellings) > 10:
        warnings["words"] = f"The id {words[0]!r} stands among numbers. It counts as a vertex."
    return list(warnings.values())
