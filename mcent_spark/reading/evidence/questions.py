"""Where an input can be read in several ways, the run stops and shows each with its flags."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mcent_spark.errors import InputError

Edge = tuple[str | None, str | None]


@dataclass(frozen=True)
class Choice:
    """One way to read the input: the flags that ask for it, and its first edges or a few words."""

    flags: Sequence[str]
    gives: Sequence[Edge] | str


def question(doubt: str, choices: Iterable[Choice]) -> InputError:
    """The likeliest choice comes first."""
    lines = [(shlex.join(choice.flags), choice.gives) for choice in choices]
    width = max((len(flags) for flags, _ in lines), default=0)
    shown = (
        f"\n  {flags:<{width}}   {gives if isinstance(gives, str) else shown_edges(gives)}"
        for flags, gives in lines
    )
    return InputError(doubt + "".join(shown))


def shown_edges(edges: Sequence[Edge]) -> str:
    def end(text: str | None) -> str:
        return repr(text[:40]) if text else "(none)"

    return ", ".join(f"{end(src)} - {end(dst)}" for src, dst in edges) or "(no rows)"
