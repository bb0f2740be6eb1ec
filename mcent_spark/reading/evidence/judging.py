"""Judge the graph that two columns give, before it is ranked.

A sign that leaves one reading changes the rules. One that leaves several stops the run, unless
the user named the ends. One that is only a doubt gives a warning.
"""

from __future__ import annotations

import re
import shlex
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.errors import InputError
from mcent_spark.reading.arrays import mask, matches
from mcent_spark.reading.columns import (
    Columns,
    customary_ends,
    given_columns,
    id_spaces,
    is_id_name,
    names_two_things,
)
from mcent_spark.reading.decoding import visible
from mcent_spark.reading.evidence.ends import Candidate, Pair, end_flags, find_ends
from mcent_spark.reading.evidence.profile import MISSING_MARKERS, Column, Profile
from mcent_spark.reading.evidence.questions import Choice, Edge, question, shown_edges
from mcent_spark.reading.ids import (
    UNNAMED_SIDES,
    WHOLE_WITH_EXPONENT,
    WHOLE_WITH_POINT,
    EndRules,
    members,
    without_leading_zeros,
)
from mcent_spark.reading.numbers import is_number
from mcent_spark.reading.options import ReadOptions

# In fewer rows, any shape can come about.
_LEAST_ROWS = 8
_MOST_CHOICES = 5
_COMPARED_IDS = 2000
_SEPARATORS = (",", ";", "|", " ")


@dataclass
class Interpretation:
    """How a table is read.

    Attributes:
        columns: the place of each wanted column, under its name in `EdgeRecords`.
        evidence: why it is read so, in a few words for each sign.
        profile: what the evidence came from.
    """

    columns: Columns = field(default_factory=dict)
    rules: EndRules = field(default_factory=EndRules)
    evidence: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    first_edges: list[Edge] = field(default_factory=list)
    profile: Profile | None = None


def given_rules(options: ReadOptions, names: tuple[str, ...] = ()) -> EndRules:
    """What the flags, and Neo4j's id spaces, say without a look at the values."""
    sides = id_spaces(names) if options.bipartite is not False else None
    if options.bipartite and not sides:
        is_named = len(set(filter(None, names))) == 2
        sides = (names[0], names[1]) if is_named else UNNAMED_SIDES
    return EndRules(split=options.split_character, missing=options.missing_texts, sides=sides)


def interpret(profile: Profile, options: ReadOptions) -> Interpretation:
    """Find the ends of the edges, unless the options name them, and judge the graph they give."""
    names = profile.names or [str(number + 1) for number in range(len(profile.columns))]
    where = profile.where + ("" if profile.names else " (which has no header)")
    follows_ends = not profile.names and options.weight == "weight" and len(names) > 2
    columns = given_columns(
        names, replace(options, weight=None) if follows_ends else options, where
    )
    evidence = []
    if not {"src", "dst"} <= columns.keys():
        rivals = find_ends(profile, columns)
        if options.format == "edgelist":  # its rows may end early, so the first two break a tie
            rivals = [each for each in rivals if (each.src, each.dst) == (0, 1)] or rivals
        best = rivals[0] if len(rivals) == 1 else _last_standing(profile, rivals, options)
        src, dst = best.src, best.dst
        columns = {"src": src, "dst": dst} | columns
        reasons = "; ".join(best.reasons) or "the other columns hold no ids"
        evidence = [f"the ends are {profile.title(src)} and {profile.title(dst)}: {reasons}"]
    if follows_ends:
        others = [index for index in range(len(names)) if index not in columns.values()]
        columns["weight"] = next((i for i in others if i > max(columns.values())), others[0])
    return _judged(profile, columns, evidence, options)


def _last_standing(profile: Profile, rivals: list[Candidate], options: ReadOptions) -> Candidate:
    """The only rival that stands the judgement, if it raises no doubt. Otherwise this asks."""
    ends = [end for each in rivals for end in (each.src, each.dst)]
    # Where every column is like the others, as in lists of nearest neighbours, no pair is right.
    are_alike = 4 < len(set(ends)) < len(ends) and profile.columns[0].is_unique
    standing = []
    for each in () if are_alike or len(rivals) > _MOST_CHOICES else rivals:
        with suppress(InputError):
            standing.append(
                (each, _judged(profile, {"src": each.src, "dst": each.dst}, [], options))
            )
    if len(standing) == 1 and not standing[0][1].warnings:
        return standing[0][0]
    choices = [
        Choice(
            end_flags(profile, each.src, each.dst)
            + (["--split", split] if (split := found.rules.split) else []),
            found.first_edges,
        )
        for each, found in standing
    ]
    columns = ", ".join(map(profile.title, range(min(20, len(profile.columns))))) or "(none)"
    remedy = "Name them" if choices else "If each of its rows is one edge, name them"
    raise question(
        f"Cannot tell which two columns of {profile.where} hold the ends of the edges. "
        f"{remedy} with --src and --dst, out of {columns}.",
        choices,
    )


def _judged(
    profile: Profile, columns: Columns, evidence: list[str], options: ReadOptions
) -> Interpretation:
    src, dst = columns["src"], columns["dst"]
    names = (profile.names[src], profile.names[dst]) if profile.names else ()
    found = Interpretation(columns, given_rules(options, names), evidence, profile=profile)
    is_given = options.src is not None and options.dst is not None
    pair = Pair(profile.columns[src], profile.columns[dst])
    has_lists = "lists" in (pair.src.kind, pair.dst.kind)
    if not found.rules.split:
        _judge_lists(profile, pair, found, is_given or options.format in ("csv", "edgelist"))
    ends = pa.RecordBatch.from_arrays([pair.src.texts, pair.dst.texts], ["src", "dst"])
    ends = replace(found.rules, sides=None).edges(ends)
    if found.rules.split or found.rules.missing:
        pair = Pair(*map(Column, ends.columns))
    _judge_ids(pair, found, options)
    shown = replace(found.rules, split=None).edges(ends.slice(0, 3))
    found.first_edges = [(row["src"], row["dst"]) for row in shown.to_pylist()]
    if found.rules.unpadded:
        pair = Pair(*(Column(without_leading_zeros(end)) for end in ends.columns))
    if not is_given and not has_lists:
        _judge_shape(profile, pair, found, options)
    return found


def _judge_lists(profile: Profile, pair: Pair, found: Interpretation, is_given: bool) -> None:
    separator, is_sure = _list_separator(pair)
    if separator is None:
        return
    src, dst = found.columns["src"], found.columns["dst"]
    doubt = f"An end in {profile.where} may hold several ids, with {separator!r} between them."
    if is_given:
        found.warnings.append(
            f"{doubt} It counts as one; to part them, give --split {separator!r}."
        )
    elif is_sure:
        found.rules = replace(found.rules, split=separator)
        found.evidence.append(f"an end holds lists of ids, with {separator!r} between them")
    else:
        whole = Choice(end_flags(profile, src, dst), profile.first_edges(src, dst))
        raise question(doubt, [Choice(["--split", separator], "an edge for each id"), whole])


def _judge_ids(pair: Pair, found: Interpretation, options: ReadOptions) -> None:
    texts = pa.concat_arrays([pair.src.texts, pair.dst.texts]).drop_null()
    ids = texts.unique()
    if mask(matches(ids, "0|[1-9][0-9]*")).all():
        return
    if not found.rules.sides and (_pads(pair.src, pair.dst) or _pads(pair.dst, pair.src)):
        found.rules = replace(found.rules, unpadded=True)
        found.evidence.append("one end pads the other's numbers with zeros")
    if whole_spellings(ids) == (True, True):
        found.rules = replace(found.rules, whole_numbers=True)
        found.evidence.append("whole numbers are spelled in two ways, such as 7 and 7.0")
    markers = _markers(texts, pair)
    if markers and options.missing is None:
        marker, count = markers[0]
        found.warnings.append(
            f"{marker!r} is an id in {count:,} of {len(pair.src.texts):,} rows looked at, and "
            f"counts as a vertex. If it stands for no value, give --missing '{marker}' to leave "
            "those rows out; if it is a name, give --missing ''."
        )
    if not found.rules.sides:
        compared = pa.concat_arrays([ids[:_COMPARED_IDS], ids[_COMPARED_IDS:][-_COMPARED_IDS:]])
        compared = found.rules.ids(compared, "src").to_pylist()
        found.warnings += id_warnings([text for text in compared if text not in dict(markers)])


def _pads(end: Column, other: Column) -> bool:
    """Whether one end has numbers of one width, many of which the other has without zeros."""
    ids = end.distinct_texts
    if other.share("0[0-9]+") or end.share("[0-9]+") < 1 or len(pc.binary_length(ids).unique()) > 1:
        return False
    padded = without_leading_zeros(ids.filter(matches(ids, "0[0-9]+")))
    return bool(mask(pc.is_in(padded, other.distinct_texts)).sum() > max(2, len(padded) / 10))


def _judge_shape(profile: Profile, pair: Pair, found: Interpretation, options: ReadOptions) -> None:
    src, dst, edges = found.columns["src"], found.columns["dst"], found.first_edges
    flags, both = end_flags(profile, src, dst), f"{profile.title(src)} and {profile.title(dst)}"
    ends, rows = (pair.src, pair.dst), len(pair.edges[0])
    if rows > 2 and any(
        end.kind == "text" and end.share(r"[^)\]}]*[(\[{][^)\]}]*") > 0.5 for end in ends
    ):
        raise InputError(
            f"The ids in {profile.where} have brackets that do not match, as in "
            f"{shown_edges(edges[:1])}, so the rows seem to be cut in the wrong places. Put each "
            "id in double quotes."
        )
    if listed := _listed_vertices(pair):
        raise InputError(
            f"The first {listed:,} rows of {profile.where}, such as {shown_edges(edges[:1])}, seem "
            "to list the vertices that the others join. Put the edges in a file of their own."
        )
    if (zeros := _zeros_for_absent_edges(profile, pair)) is not None:
        raise InputError(
            f"{profile.where} has a row for every two vertices, and {profile.title(zeros)} is "
            "often 0, as in a matrix. Remove the rows that stand for no edge."
        )
    if found.rules.sides or options.bipartite is not None or rows < _LEAST_ROWS:
        return
    if pair.shared:
        if _are_numbered_apart(profile, src, dst, pair):
            found.warnings.append(
                f"The ends, {both}, may number two kinds of things, such as users and films, but "
                "the same number counts as one vertex in both. To keep them apart give "
                "--bipartite; if they are of one kind, --no-bipartite."
            )
        return
    # A sample of a large graph shares no id either, and repeats none.
    unlike = pair.src.kind != pair.dst.kind
    apart = pair.src.span and pair.dst.span and not pair.common_span and profile.reach == "spread"
    if not (profile.reach == "all" or unlike or apart) or 1 in (pair.src.size, pair.dst.size):
        return
    unique = [end.size == rows for end in ends]
    if not any(unique) or not (profile.reach == "all" or any(end.is_counter for end in ends)):
        found.warnings.append(
            f"The ends, {both}, share no id, as in {shown_edges(edges[:1])}. If they are two "
            "kinds of vertices, give --bipartite; if they are not the ends of the edges, name "
            "those with --src and --dst."
        )
        return
    doubt = (
        f"Read as {shown_edges(edges)}, {profile.where} is only separate "
        f"{'pairs' if all(unique) else 'stars'}, as a table of vertices and their attributes is."
    )
    if (src, dst) not in customary_ends(profile.names):
        remedy = "Give the file of edges; or if these are the edges, say so:"
        raise question(f"{doubt} {remedy}", [Choice(flags, edges)])
    found.warnings.append(f"{doubt} If these are the edges, give {shlex.join(flags)}.")


def _listed_vertices(pair: Pair) -> int:
    """How many rows at the top give each vertex and its label, if all the others are edges."""
    starts, ends = pair.edges
    count = int(np.isin(ends, starts).argmax()) if len(ends) else 0
    listed, below = starts[:count], np.concatenate([starts[count:], ends[count:]])
    is_listing = count >= _LEAST_ROWS and len(np.unique(listed)) == count
    return count if is_listing and np.isin(below, listed).mean() > 0.95 else 0


def _zeros_for_absent_edges(profile: Profile, pair: Pair) -> int | None:
    """The column that tells the edges from the other pairs, where all pairs are listed."""
    size, cells = min(pair.src.size, pair.dst.size), pair.src.size * pair.dst.size
    if size < 5 or profile.rows not in (cells, cells - size, (cells + size) / 2) or pair.repeats:
        return None
    others = (at for at, each in enumerate(profile.columns) if each not in (pair.src, pair.dst))
    zeros = {at: mask(matches(profile.columns[at].texts, r"0(\.0*)?|(?i:false)")) for at in others}
    return next((at for at, is_zero in zeros.items() if 0.3 < is_zero.mean() < 1), None)


def _are_numbered_apart(profile: Profile, src: int, dst: int, pair: Pair) -> bool:
    """Two numberings from 1 meet by chance: they make loops, and seldom end at the same number."""
    spans = [end.span for end in (pair.src, pair.dst) if end.span]
    if len(spans) < 2:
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
    names = [profile.names[end] for end in (src, dst) if profile.names]
    are_ids = names and all(map(is_id_name, names)) and not customary_ends(names)
    is_uneven = fewer < more if are_ids else 4 * fewer <= 3 * more
    return has_loops and is_uneven and max(low for low, _ in spans) <= 2


def whole_spellings(ids: pa.Array) -> tuple[bool, bool] | None:
    """Whether some ids are like `7`, and some like `7.0`. None unless all are whole numbers."""
    plain = mask(matches(ids, f"-?[0-9]+|{WHOLE_WITH_EXPONENT}"))
    other = mask(matches(ids, f"{WHOLE_WITH_POINT}|{WHOLE_WITH_EXPONENT}"))
    if not (plain | other | mask(matches(ids, f"{MISSING_MARKERS}|"))).all():
        return None
    return bool(plain.any()), bool(other.any())


def _list_separator(pair: Pair) -> tuple[str | None, bool]:
    """What parts the ids in an end, if anything does, and whether that is certain.

    It is if the parts are ids elsewhere, and doubtful if they only come again in other lists.
    """
    for end, other in ((pair.dst, pair.src), (pair.src, pair.dst)):
        if end.kind not in ("text", "fractions") or end.share(r"[0-9]{1,3}(,[0-9]{3})?") == 1:
            continue
        cells = end.distinct_texts[:_COMPARED_IDS]
        known = pa.concat_arrays([other.distinct_texts, cells])
        is_bracketed = end.share(r"[\[{].*[\]}]") > 0.9 > other.share(r"[\[{].*[\]}]")
        for separator in _SEPARATORS:
            parts, rows = members(cells, separator)
            lengths = np.bincount(rows.to_numpy(), minlength=len(cells))
            if (lengths > 1).mean() <= 0.1 or other.share(f".*{re.escape(separator)}.*") > 0.1:
                continue
            listed = parts.filter(pa.array(lengths[rows.to_numpy()] > 1)).unique()
            are_numbers = other.kind == "integers" == Column(parts).kind
            if is_bracketed or are_numbers or mask(pc.is_in(listed, known)).mean() > 0.5:
                return separator, True
            if separator != " " and len(set(lengths)) > 2 and 2 * len(listed) < len(parts):
                return separator, False
        if is_bracketed:
            return _SEPARATORS[0], True
    return None, False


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
