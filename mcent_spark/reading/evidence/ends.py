"""Which two columns are the ends of the edges.

Every pair of columns gets points for each piece of evidence, roughly as log odds. A pair is taken
only if it is well ahead of all others; otherwise the user is asked.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np

from mcent_spark.reading.columns import (
    UNNAMED_INDEX,
    Columns,
    customary_ends,
    is_attribute_name,
    is_dst_name,
    is_id_name,
    is_placeholder,
)
from mcent_spark.reading.evidence.profile import Column, Profile

_CLEAR_LEAD = 2.0
_MOST_COLUMNS = 40
_FINALISTS = 10


class Pair:
    """Two columns as the ends of edges, and how they compare with two that are unrelated."""

    def __init__(self, src: Column, dst: Column) -> None:
        self.src, self.dst = src, dst

    @cached_property
    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        both = self.src.filled & self.dst.filled
        return self.src.codes[both], self.dst.codes[both]

    @cached_property
    def _common(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return np.intersect1d(self.src.distinct, self.dst.distinct, True, return_indices=True)

    @property
    def shared(self) -> int:
        return len(self._common[0])

    @property
    def shared_by_chance(self) -> float:
        """Integers meet by chance, as often as they would if one column's were all one higher."""
        shifted = (self.src.distinct + step for step in (-1, 1))
        return max(len(np.intersect1d(each, self.dst.distinct, True)) for each in shifted)

    @property
    def loops(self) -> int:
        return int(np.equal(*self.edges).sum())

    @property
    def loops_by_chance(self) -> float:
        _, in_src, in_dst = self._common
        meetings = self.src.counts[1][in_src] @ self.dst.counts[1][in_dst]
        return float(meetings) / max(1, len(self.edges[0]))

    @cached_property
    def repeats(self) -> int:
        return _repeats(*self.edges)

    @property
    def repeats_by_chance(self) -> float:
        src, dst = self.edges
        generator = np.random.default_rng(0)
        tries = 1 + 2000 // (100 + len(src))
        return sum(_repeats(src, generator.permutation(dst)) for _ in range(tries)) / tries

    @property
    def common_span(self) -> float:
        """The share of their joint range that both columns of integers cover."""
        if not (self.src.span and self.dst.span):
            return 0
        lows, highs = zip(self.src.span, self.dst.span, strict=True)
        return max(0, min(highs) - max(lows) + 1) / (max(highs) - min(lows) + 1)


@dataclass
class Candidate:
    src: int
    dst: int
    points: dict[str, float] = field(default_factory=dict)

    @property
    def total(self) -> float:
        return sum(self.points.values())

    @property
    def reasons(self) -> list[str]:
        ranked = sorted(self.points, key=lambda reason: -self.points[reason])
        return [reason for reason in ranked if self.points[reason] >= 1]


def find_ends(profile: Profile, given: Columns) -> list[Candidate]:
    """The one pair that is well ahead, or else the best ones. An end may be `given`."""
    src, dst, named = given.get("src"), given.get("dst"), customary_ends(profile.names)
    free = [index for index in range(len(profile.columns)) if index not in given.values()]
    free = sorted({*free[:_MOST_COLUMNS], *(i for pair in named for i in pair if i in free)})
    if src is not None or dst is not None:
        pairs = [(i, given["dst"]) if src is None else (src, i) for i in free]
    else:
        pairs = [_directed(profile, named, *pair) for pair in combinations(free, 2)]
    if len(pairs) == 1:
        # A lone column and its rows' numbers are a graph only if it lists neighbours.
        is_lone = list(profile.names[1:]) == [UNNAMED_INDEX] and profile.columns[1].is_counter
        if is_lone and profile.columns[0].kind != "lists":
            return []
        return [Candidate(*pairs[0], {"there are no other columns": 1})]
    ranked = _ranked(profile, [Candidate(*pair) for pair in pairs], named)
    return [each for each in ranked if each.total > ranked[0].total - _CLEAR_LEAD]


def end_flags(profile: Profile, src: int, dst: int) -> list[str]:
    return ["--src", profile.flag_value(src), "--dst", profile.flag_value(dst)]


def _directed(profile: Profile, named: list[tuple[int, int]], a: int, b: int) -> tuple[int, int]:
    names = [profile.names[at].lower() for at in (a, b) if profile.names]
    is_named_dst = names and (is_dst_name(names[0]) or names in (["j", "i"], ["v", "u"]))
    is_reversed = (b, a) in named or is_named_dst or profile.columns[a].kind == "lists"
    return (b, a) if is_reversed and (a, b) not in named else (a, b)


def _ranked(
    profile: Profile, candidates: list[Candidate], named: list[tuple[int, int]]
) -> list[Candidate]:
    columns = profile.columns
    scored = [(c, Pair(columns[c.src].members, columns[c.dst].members)) for c in candidates]
    for each, pair in scored:
        each.points = _by_names(profile, each, named) | _by_values(pair, profile.reach == "all")
    # Counting repeats is the slow part, so it only decides among the best.
    best = sorted(scored, key=lambda scored: -scored[0].total)[:_FINALISTS]
    sizes = [max(1, len(pair.edges[0]) - pair.repeats) for _, pair in best]
    for (each, pair), size in zip(best, sizes, strict=True):
        each.points |= _by_edges(pair, size / max(sizes))
    return sorted((each for each, _ in best), key=lambda each: -each.total)


def _by_names(profile: Profile, each: Candidate, named: list[tuple[int, int]]) -> dict[str, float]:
    first, second = sorted((each.src, each.dst))
    points = {"they are not side by side": -1.0 * (second > first + 1)}
    is_unnamed = all(map(is_placeholder, profile.names))
    # A column without repeats is as likely to number or name the rows.
    one, other = profile.columns[first], profile.columns[second]
    has_key = one.is_unique or (other.is_counter and one.size > 1)
    points["they come first"] = (second == 1) * (3 if is_unnamed and not has_key else 1)
    if is_unnamed:
        return points
    names = [profile.names[first], profile.names[second]]
    return points | {
        "they are named like the ends of an edge": 9 * ((each.src, each.dst) in named),
        "both are named like ids": 1 * all(map(is_id_name, names)),
        "a name is that of an attribute": -4 * sum(map(is_attribute_name, names)),
    }


def _by_values(pair: Pair, is_complete: bool) -> dict[str, float]:
    src, dst = ends = pair.src, pair.dst
    overlap = pair.shared / max(1, src.size + dst.size - pair.shared)
    if src.span and dst.span:
        span = pair.common_span
        likeness = (overlap + span) / 2 if is_complete else max(overlap, span)
    else:
        # In a sample of a large graph, the same id seldom comes twice.
        makes = (src.shapes & dst.shapes).total() / max(1, (src.shapes | dst.shapes).total())
        likeness = max(overlap, makes / 2)
    is_no_chance = pair.shared > (3 * pair.shared_by_chance + 2 if src.span and dst.span else 0)
    unlike_ids = {"fractions": 6, "times": 6, "other": 20}
    fewer, more = sorted(ends, key=lambda end: end.size)
    is_star = _is_star(fewer, more) and not pair.shared
    has_counter = src.is_counter or dst.is_counter
    is_category = fewer.has_few_values and (3 * fewer.size <= more.size or fewer.size <= 5)
    return {
        "they draw on one set of values": 6 * likeness * (not is_star),
        "they share more values than chance would": 5 * is_no_chance,
        "together they number the vertices": 3 * (_is_one_numbering(pair) and not is_star),
        "one is a hub like the ids in the other": 4 * is_star,
        "they are of different kinds": -2 * (len({src.kind, dst.kind} - {"lists"}) > 1),
        "one holds no ids": -sum(unlike_ids.get(end.kind, 3 * end.is_clock) for end in ends),
        "one may number the rows": -1 * has_counter,
        "both may number the rows": -3 * (has_counter and src.is_unique and dst.is_unique),
        "one has few values": -2 * (is_category and not is_star),
    }


def _by_edges(pair: Pair, size: float) -> dict[str, float]:
    return {
        "they make fewer loops than chance would": _avoided(pair.loops, pair.loops_by_chance),
        "they repeat less than chance would": _avoided(pair.repeats, pair.repeats_by_chance),
        "they form a tree": 2 * _is_tree(pair),
        "they tell fewer rows apart than others": max(-3, 0.7 * math.log(size)),
    }


def _is_tree(pair: Pair) -> bool:
    """Whether one column lists each vertex once, and the other leads from it to a single root."""
    children, parents = pair.edges if pair.src.is_unique else pair.edges[::-1]
    fewer, more = sorted((pair.src.size, pair.dst.size))
    if more != len(children) or fewer - pair.shared != 1 or not more / 4 <= fewer < more:
        return False
    order = np.argsort(children)
    above = order[np.minimum(np.searchsorted(children[order], parents), more - 1)]
    above = np.append(np.where(children[above] == parents, above, more), more)
    for _ in range(more.bit_length()):
        above = above[above]
    return bool((above == more).all())


def _is_star(hub: Column, leaves: Column) -> bool:
    if hub.size != 1 or not leaves.is_unique:
        return False
    if not (hub.span and leaves.span):
        return hub.shapes.keys() <= leaves.shapes.keys()
    low, high = leaves.span
    step = 3 * (high - low) / leaves.size
    # A weight of 1 stands next to any numbering that starts low.
    if hub.span[0] in (0, 1):
        return max(high, 1) - min(low, hub.span[0]) == leaves.size and low + hub.span[0] < 4
    return low - step <= hub.span[0] <= high + step


def _is_one_numbering(pair: Pair) -> bool:
    """As with users 1 to 9 and items 10 to 99."""
    if not (pair.src.span and pair.dst.span) or pair.shared or len(pair.edges[0]) < 4:
        return False
    low, *_, high = sorted((*pair.src.span, *pair.dst.span))
    return low in (0, 1) and high - low + 1 == pair.src.size + pair.dst.size and not pair.repeats


def _avoided(found: int, by_chance: float) -> float:
    """Most graphs have hardly any loops or repeats. The others have as many as chance gives."""
    odds = math.exp(min(10, 0.95 * by_chance + found * math.log(0.05)))
    return min(4, math.log(0.3 + 0.7 * odds))


def _repeats(src: np.ndarray, dst: np.ndarray) -> int:
    mixed = np.sort(src * np.int64(0x2545F4914F6CDD1D) + dst)
    return int((mixed[1:] == mixed[:-1]).sum())
