"""How an option is declared, and the options that jobs of all kinds share.

Each option is one `Option`, beside the code that reads it. Its flag, its key in a TOML file, the
check of its value, its part in a rerun's key and its row in the manual all follow from that.
"""

from __future__ import annotations

import copy
import datetime
import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, Self

from mcent_spark.errors import InputError
from mcent_spark.wording import Caller, Either, flag


def _as_given(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class Domain:
    """The values that an option may have.

    Attributes:
        wanted: those values in words, to follow "must be".
        parse: turns the text of a flag into a value.
        holds: whether a value is one of them.
        plain: turns a value that holds into Python's own type, from NumPy's for instance.
    """

    wanted: str
    parse: Callable[[str], Any] = str
    holds: Callable[[Any], bool] = lambda _: True
    plain: Callable[[Any], Any] = _as_given


def _is_a(kind: type, value: Any) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def whole(least: int, most: int | None = None) -> Domain:
    highest = math.inf if most is None else most
    span = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
    return Domain(
        f"a whole number {span}",
        int,
        lambda value: _is_a(numbers.Integral, value) and least <= value <= highest,
        int,
    )


def number(least: float, most: float = math.inf, *, with_ends: bool = True) -> Domain:
    """Finite numbers between two ends, which are among them unless `with_ends` is false."""

    def holds(value: Any) -> bool:
        if not (_is_a(numbers.Real, value) and math.isfinite(value)):
            return False
        return least <= value <= most if with_ends else least < value < most

    if most == math.inf:
        span = f"of at least {least:g}" if with_ends else f"above {least:g}"
    else:
        span = f"from {least:g} to {most:g}" if with_ends else f"above {least:g} and below {most:g}"
    return Domain(f"a number {span}", float, holds, float)


def one_of(*choices: str, parse: Callable[[str], str] = str) -> Domain:
    return Domain(
        f"one of {', '.join(choices)}",
        parse,
        lambda value: isinstance(value, str) and value in choices,
    )


@dataclass(frozen=True)
class DateRange:
    first: datetime.date
    last: datetime.date

    def __str__(self) -> str:
        return f"{self.first}..{self.last}"


def _as_date(value: datetime.date | str) -> datetime.date:
    if isinstance(value, str):
        return datetime.date.fromisoformat(value)
    return datetime.date(value.year, value.month, value.day)


# Text on the command line. From Python it may be any object, which the code that reads it judges.
TEXT = Domain("text")
PATH = Domain(
    "a path", plain=lambda value: os.fspath(value) if isinstance(value, os.PathLike) else value
)
DATE = Domain(
    "a date like 2026-01-31",
    holds=lambda value: isinstance(value, str | datetime.date),
    plain=_as_date,
)
# A flag without a value. The second kind also has `--no-NAME`, and is None where it is left out.
SWITCH = Domain("true or false", plain=bool)
YES_OR_NO = Domain("true or false", plain=bool)


def as_list(value: Any) -> list[Any]:
    """A single value stands for a list of one."""
    return [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)


@dataclass(frozen=True, eq=False)
class Option:
    """
    Attributes:
        name: the keyword in Python. The flag and the TOML key have hyphens for its underscores.
        help: what it does, as a phrase. A default other than None is added to that.
        many: "listed" for `--name a b`, "repeated" for `--name a --name b`, or None for one value.
        gather: makes the list of such an option from what Python was given.
        hint: a sentence that follows the error for a wrong value.
        defining: whether it changes the result. Those that do go into a rerun's key.
        dated: whether `{date}` in it stands for the run date.
        only: the one kind of caller that has it.
    """

    name: str
    domain: Domain
    help: str
    metavar: str | None = None
    default: Any = None
    many: Literal["listed", "repeated"] | None = None
    gather: Callable[[Any], Any] = as_list
    hint: str = ""
    defining: bool = True
    dated: bool = False
    only: Caller | None = None

    @property
    def is_switch(self) -> bool:
        return self.domain is SWITCH or self.domain is YES_OR_NO

    def but(self, **changes: Any) -> Option:
        """The same option, for a job in which its default or its help differs."""
        return replace(self, **changes)

    def parsed(self, text: str) -> Any:
        """One value from the text of a flag. Text that is no such value is left for `checked`."""
        try:
            return self.domain.parse(text)
        except ValueError:
            return text

    def checked(self, value: Any, argument: str | None = None) -> Any:
        """The value in plain types. `argument` is its keyword, if a function has another."""
        if value is None:
            return None
        if not self.many:
            return self._checked_one(value, argument)
        gathered = self.gather(value)
        if not isinstance(gathered, list):  # nothing, or a table, which is read later
            return gathered
        return [self._checked_one(each, argument) for each in gathered]

    def _checked_one(self, value: Any, argument: str | None) -> Any:
        try:
            if self.domain.holds(value):
                return self.domain.plain(value)
        except ValueError as error:
            if isinstance(error, InputError):  # it names its own cause
                raise
        subject = Either(flag(self.name), argument or self.name)
        raise InputError(
            subject, f" must be {self.domain.wanted}, not {value!r}. {self.hint}".rstrip()
        )

    def is_default(self, value: Any) -> bool:
        if isinstance(value, list | tuple):
            return isinstance(self.default, tuple) and tuple(value) == self.default
        return value is None or (isinstance(value, str | numbers.Real) and value == self.default)


# Options under the headings of `--help` and of the manual.
Groups = Mapping[str, Sequence[Option]]


def options_in(groups: Groups) -> list[Option]:
    return [option for group in groups.values() for option in group]


@dataclass(frozen=True)
class HeldObject:
    """Stands for an object of the caller's, such as a DataFrame, and does not keep it alive."""

    kind: str

    @classmethod
    def standing_for(cls, value: Any) -> HeldObject:
        return value if isinstance(value, HeldObject) else cls(type(value).__name__)

    def __str__(self) -> str:
        return f"the {self.kind}"


def is_written(value: Any) -> bool:
    """Whether `run.json` can hold all of an option's value, as it cannot that of a DataFrame."""
    if isinstance(value, list | tuple):
        return all(map(is_written, value))
    return value is None or isinstance(value, str | numbers.Real | datetime.date | DateRange)


class Options:
    """The checked value of each declared option, as an attribute of its name.

    Attributes:
        given: the values that the caller set. The others are defaults.
        caller: who set them, which decides how a message names them.
    """

    def __init__(
        self, declared: Iterable[Option], given: Mapping[str, Any], caller: Caller = "python"
    ) -> None:
        self.declared, self.caller = {option.name: option for option in declared}, caller
        self.given: dict[str, Any] = {}
        vars(self).update({name: option.default for name, option in self.declared.items()})
        self._set(given)

    def _set(self, given: Mapping[str, Any]) -> None:
        if unknown := sorted(given.keys() - self.declared.keys()):
            raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
        for name, value in given.items():
            option = self.declared[name]
            if value is None:
                self.given.pop(name, None)
            else:
                self.given[name] = option.checked(value)
            setattr(self, name, self.given.get(name, option.default))

    def but(self, *more: Option, **changes: Any) -> Self:
        """A copy with further options declared, and with these values. None is the default."""
        other = copy.copy(self)
        added = {option.name: option for option in more if option.name not in self.declared}
        other.declared, other.given = self.declared | added, dict(self.given)
        vars(other).update({name: option.default for name, option in added.items()})
        other._set(changes)
        return other

    def get(self, name: str) -> Any:
        """None for an option that this job does not have."""
        return getattr(self, name) if name in self.declared else None

    @property
    def is_repeatable(self) -> bool:
        """Whether a command could have given them all, as it could not a DataFrame."""
        return is_written(list(self.given.values()))

    def changed(self) -> dict[str, Any]:
        """The values that differ from their defaults."""
        return {n: v for n, v in self.given.items() if not self.declared[n].is_default(v)}

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


SEED = Option("seed", whole(0, 2**63 - 1), "of the random numbers", "S", default=0)
WEIGHT = Option("weight", TEXT, "the edges' weights, which are otherwise ignored", "COLUMN")
DIRECTION = Option(
    "direction",
    one_of("out", "in"),
    "out follows the edges, and in runs against them (default: edges have no direction)",
    "WAY",
)
