"""From the profile of a table to the way it is read."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from mcent_spark.reading.columns import Columns, given_columns
from mcent_spark.reading.evidence.ends import end_flags, find_ends
from mcent_spark.reading.evidence.judging import judge
from mcent_spark.reading.evidence.profile import Profile
from mcent_spark.reading.evidence.questions import Edge
from mcent_spark.reading.ids import EndRules
from mcent_spark.reading.options import ReadOptions


@dataclass(frozen=True)
class Interpretation:
    """
    Attributes:
        columns: the place of each wanted column, under its name in `EdgeRecords`.
        evidence: why it is read so, in a few words for each sign.
        flags: those that ask for this reading.
        profile: what the evidence came from.
    """

    columns: Columns = field(default_factory=dict)
    rules: EndRules = field(default_factory=EndRules)
    evidence: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    first_edges: list[Edge] = field(default_factory=list)
    profile: Profile | None = None


def interpret(profile: Profile, options: ReadOptions) -> Interpretation:
    """Find the ends of the edges, unless the options name them, and judge the graph they give."""
    names = profile.names or [str(number + 1) for number in range(len(profile.columns))]
    where = profile.where + ("" if profile.names else " (which has no header)")
    follows_ends = not profile.names and options.weight == "weight" and len(names) > 2
    given = given_columns(names, replace(options, weight=None) if follows_ends else options, where)
    evidence = []
    if "src" in given and "dst" in given:
        src, dst = given["src"], given["dst"]
    else:
        found = find_ends(profile, given.get("src"), given.get("dst"), given.get("weight"))
        src, dst = found.src, found.dst
        evidence = [
            f"the ends are {profile.title(src)} and {profile.title(dst)}: "
            + ("; ".join(found.reasons) or "the other columns hold no ids")
        ]
    columns = {"src": src, "dst": dst} | given
    if follows_ends:
        others = [index for index in range(len(names)) if index not in (src, dst)]
        columns["weight"] = next((index for index in others if index > max(src, dst)), others[0])
    verdict = judge(profile, src, dst, options)
    flags = end_flags(profile, src, dst)
    if "weight" in columns:
        flags += ["--weight", profile.flag_value(columns["weight"])]
    return Interpretation(
        columns,
        verdict.rules,
        evidence + verdict.evidence,
        verdict.warnings,
        flags,
        verdict.first_edges,
        profile,
    )
