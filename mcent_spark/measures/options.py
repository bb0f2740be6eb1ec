"""What can be chosen about the measures."""

from __future__ import annotations

import math
import numbers
import sys
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from mcent_spark.errors import InputError

BUILT_IN_POSITIONS = ("coreness", "mdd", "ink")
MOST_STEPS = 10
_TOLERANCES = (0.001, 0.1)
_MOST_LAMBDA_DENOMINATOR = 1000


@dataclass(frozen=True)
class MeasureOptions:
    """
    Attributes:
        mu: the weight of position in each form of M, or None for its entropy weight.
        as_published: the conventions of the paper's tables, not the standard definitions.
        position: one of `BUILT_IN_POSITIONS`, the name of the user's column, or None for coreness.
        tolerance: the relative error to accept in Gravity and Collective Influence.
        seed: of their estimates.
        context_decay: None to have it follow from how fast the walks multiply.
    """

    mu: float | None = None
    as_published: bool = False
    position: str | None = None
    mdd_lambda: float = 0.7
    ink_power: float = 1.0
    gravity_radius: int = 3
    ci_radius: int = 3
    tolerance: float | None = None
    seed: int = 0
    context_length: int = 6
    context_decay: float | None = None

    def __post_init__(self) -> None:
        if self.mu is not None and not _is_within(self.mu, 0, 1):
            raise InputError(
                f"mu must be a number from 0 to 1, not {self.mu!r}. "
                "Leave it out to use the entropy weight."
            )
        removed_share(self.mdd_lambda)
        if not _is_within(self.ink_power, 0, sys.float_info.max):
            raise InputError(f"The power for ink must be 0 or more, not {self.ink_power!r}.")
        steps = {
            "radius of gravity": self.gravity_radius,
            "radius of collective_influence": self.ci_radius,
            "length of the walks in context": self.context_length,
        }
        for name, count in steps.items():
            if not _is_within(count, 1, MOST_STEPS, numbers.Integral):
                raise InputError(
                    f"The {name} must be a whole number from 1 to {MOST_STEPS}, not {count!r}."
                )
        if self.context_decay is not None and not _is_within(self.context_decay, 0, 1):
            raise InputError(
                f"The decay of context must be a probability from 0 to 1, not "
                f"{self.context_decay!r}. Leave it out to have it follow from the graph."
            )
        if self.tolerance not in (None, 0) and not _is_within(self.tolerance, *_TOLERANCES):
            raise InputError(
                "The tolerance must be from {} to {}, or 0 for exact scores, ".format(*_TOLERANCES)
                + f"not {self.tolerance!r}. Leave it out to get exact scores wherever that is "
                "affordable."
            )
        if not _is_within(self.seed, 0, 2**63 - 1, numbers.Integral):
            raise InputError(
                f"The seed must be a whole number from 0 to 2^63 - 1, not {self.seed!r}."
            )

    def changed(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        return {k: v for k, v in vars(self).items() if v != getattr(MeasureOptions, k)}

    @property
    def own_position(self) -> str | None:
        return None if self.position in BUILT_IN_POSITIONS else self.position


def removed_share(mdd_lambda: float) -> Fraction:
    """Lambda as the fraction that was meant, so that 10 * 0.7 ties with 7."""
    if _is_within(mdd_lambda, 0, 1):
        share = Fraction(float(mdd_lambda)).limit_denominator(_MOST_LAMBDA_DENOMINATOR)
        if math.isclose(share, mdd_lambda, rel_tol=1e-12):
            return share
    raise InputError(f"Lambda must be from 0 to 1, with at most 3 decimals, not {mdd_lambda}.")


def _is_within(value: Any, least: float, most: float, kind: type = numbers.Real) -> bool:
    is_number = issubclass(type(value), kind)
    return is_number and bool(least <= value <= most)
