"""The list of measures. It is quick to import, for the command line's sake.

The measure NAME is the function `columns(scoring)` in `measures/NAME.py`, and one line below.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from mcent_spark.errors import InputError
from mcent_spark.measures.options import MeasureOptions


class Measure(NamedTuple):
    """
    Attributes:
        weighted, directed: whether it is defined on such a graph.
        standard: whether `compare` takes it by default.
        options: the fields of `MeasureOptions` on which its scores depend.
    """

    title: str
    options: tuple[str, ...] = ()
    weighted: bool = False
    directed: bool = False
    standard: bool = True


_ANY_GRAPH: dict[str, Any] = {"weighted": True, "directed": True}
_VARIANT: dict[str, Any] = _ANY_GRAPH | {"standard": False}
_MIXED, _SAMPLED = ("mu", "as_published"), ("tolerance", "seed")
_WALKED = ("context_length", "context_decay")

MEASURES = {
    "m_centrality": Measure("M-Centrality", _MIXED, **_ANY_GRAPH),
    "degree": Measure("Degree", **_ANY_GRAPH),
    "coreness": Measure("Coreness", **_ANY_GRAPH),
    "gravity": Measure("Gravity", ("gravity_radius", *_SAMPLED)),
    "dil": Measure("DIL", ("as_published",)),
    "clusterrank": Measure("ClusterRank", ("as_published",)),
    "ppr": Measure("Personalized PageRank", ("as_published",)),
    "collective_influence": Measure("Collective Influence", ("ci_radius", *_SAMPLED)),
    "context": Measure("Context", _WALKED, directed=True),
    "m_context": Measure("M on context", _WALKED + _MIXED, directed=True),
    "strength": Measure("Strength", **_VARIANT),
    "mdd": Measure("Mixed degree", ("mdd_lambda",), **_VARIANT),
    "ink": Measure("Neighbours' coreness", ("ink_power",), **_VARIANT),
    "m_mdd": Measure("M on mixed degree", ("mdd_lambda", *_MIXED), **_VARIANT),
    "m_ink": Measure("M on neighbours' coreness", ("ink_power", *_MIXED), **_VARIANT),
}


def standard_measures(weighted: bool = False) -> tuple[str, ...]:
    """What `compare` takes by default. Without weights, strength is only degree again."""
    standard = tuple(name for name, measure in MEASURES.items() if measure.standard)
    return (*standard, "strength") if weighted else standard


def obstacle(name: str, *, weighted: bool = False, directed: bool = False) -> str | None:
    """What the measure has no definition with, such as "weights", or else None."""
    if not isinstance(name, str) or name not in MEASURES:
        raise InputError(f"There is no measure {name!r}. Choose from {', '.join(MEASURES)}.")
    lacks = ["weights"] * (weighted and not MEASURES[name].weighted)
    lacks += ["direction"] * (directed and not MEASURES[name].directed)
    return " or ".join(lacks) or None


def check_measure(name: str, *, weighted: bool = False, directed: bool = False) -> None:
    if lacks := obstacle(name, weighted=weighted, directed=directed):
        defined = (n for n in MEASURES if not obstacle(n, weighted=weighted, directed=directed))
        raise InputError(
            f"{name} has no definition with {lacks}. Leave that out, or choose from "
            f"{', '.join(defined)}."
        )


def undefined_measures(names: Collection[str], *, weighted: bool, directed: bool) -> dict[str, str]:
    """Those to leave out, each with its obstacle. One measure at least must remain."""
    found = {
        n: lacks for n in names if (lacks := obstacle(n, weighted=weighted, directed=directed))
    }
    if found and len(found) == len(names):
        check_measure(next(iter(found)), weighted=weighted, directed=directed)
    return found


def left_out_note(left_out: Mapping[str, str]) -> str:
    reasons = (
        f"with {lacks}: {', '.join(name for name in left_out if left_out[name] == lacks)}"
        for lacks in dict.fromkeys(left_out.values())
    )
    return f"left out, for lack of a definition {'; and '.join(reasons)}"


def check_own_names(names: Collection[str], measures: Collection[str]) -> None:
    taken = {"id", "label", *measures}
    for name in names:
        if name.lower() in taken:
            raise InputError(f"The scores already have a column {name!r}. Rename yours.")
        taken.add(name.lower())


def unread_options(options: MeasureOptions, names: Collection[str | None]) -> dict[str, str]:
    """Changed options that none of these measures reads, each with the measures that do.

    The seed and the paper's conventions also serve the evaluations, and so are never listed.
    """
    unread = {}
    for option in options.changed():
        readers = [name for name, measure in MEASURES.items() if option in measure.options]
        if readers and option not in ("seed", "as_published") and set(readers).isdisjoint(names):
            unread[option] = " or ".join(readers)
    return unread
