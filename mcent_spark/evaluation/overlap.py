"""Rank-biased overlap: how far two rankings agree, with the most weight on their tops."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Hashable, Mapping, Sequence

from mcent_spark.errors import InputError
from mcent_spark.evaluation.findings import Overlap, Overlaps

PERSISTENCES = (0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_NEGLIGIBLE_WEIGHT = 1e-12


def check_persistence(p: object) -> None:
    if not (isinstance(p, numbers.Real) and 0 < float(p) < 1):
        raise InputError(f"The persistence p must lie between 0 and 1, such as 0.9, not {p!r}.")


def deciding_depth(p: float) -> int:
    """How many of the top vertices settle the overlap to 12 decimals."""
    check_persistence(p)
    return math.ceil(math.log(_NEGLIGIBLE_WEIGHT) / math.log(p))


def rank_biased_overlap(
    first: Sequence[Hashable],
    second: Sequence[Hashable],
    p: float = 0.9,
    *,
    as_published: bool = False,
) -> float:
    """(1 - p) * sum of p^(s-1) A_s over the depths s, for two lists of distinct ids, best first.

    A_s is the number of ids that the two top-s sets share, over s (Webber, Moffat and Zobel
    2010), or as published over the size of their union. The lists are compared as deep as the
    shorter goes, and the agreement there is taken to last, so equal lists give 1.

    >>> rank_biased_overlap(["a", "b"], ["b", "a"], 0.5)
    0.5
    """
    check_persistence(p)
    seen: set[Hashable] = set()
    total, weight, agreement = 0.0, 1.0, float(len(first) == len(second))
    for depth, pair in enumerate(zip(first, second, strict=False), 1):
        seen.update(pair)
        shared = 2 * depth - len(seen)
        agreement = shared / (len(seen) if as_published else depth)
        total += weight * (1 - p) * agreement
        weight *= p
    return min(1.0, total + weight * agreement)


def overlaps(
    rankings: Mapping[str, Sequence[Hashable]],
    persistences: Sequence[float] = PERSISTENCES,
    *,
    as_published: bool = False,
) -> Overlaps:
    """Between each two of several rankings, which are equally long."""
    depth = min(deciding_depth(max(persistences)), *map(len, rankings.values()))
    pairs: list[Overlap] = []
    for first, second in itertools.combinations(rankings, 2):
        tops = rankings[first][:depth], rankings[second][:depth]
        values = [rank_biased_overlap(*tops, p, as_published=as_published) for p in persistences]
        pairs.append({"first": first, "second": second, "values": values})
    return {"persistences": list(persistences), "depth": depth, "pairs": pairs}
