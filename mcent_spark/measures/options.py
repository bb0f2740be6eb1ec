"""What can be chosen about M-Centrality."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction

from mcent_spark.errors import InputError

_MOST_LAMBDA_DENOMINATOR = 1000
BUILT_IN_POSITIONS = ("coreness", "mdd", "ink")


@dataclass(frozen=True)
class MixtureOptions:
    """
    Attributes:
        mu: the weight of position, or None for the entropy weight.
        position: one of `BUILT_IN_POSITIONS`, the name of the user's column, or None for coreness.
    """

    mu: float | None = None
    as_published: bool = False
    position: str | None = None
    mdd_lambda: float = 0.7
    ink_power: float = 1.0

    def __post_init__(self) -> None:
        if self.mu is not None and not (isinstance(self.mu, numbers.Real) and 0 <= self.mu <= 1):
            raise InputError(
                f"mu must be a number from 0 to 1, not {self.mu!r}. "
                "Leave it out to use the entropy weight."
            )
        removed_share(self.mdd_lambda)
        if not 0 <= self.ink_power < math.inf:
            raise InputError(f"The power for ink must be 0 or more, not {self.ink_power}.")

    @property
    def own_position(self) -> str | None:
        return None if self.position in BUILT_IN_POSITIONS else self.position

    def unused(self, used: Collection[str | None]) -> dict[str, str]:
        """Settings that were changed for a position that is not used, each with that position."""
        return {
            name: position
            for name, position in (("mdd_lambda", "mdd"), ("ink_power", "ink"))
            if position not in used and getattr(self, name) != getattr(MixtureOptions, name)
        }


def removed_share(mdd_lambda: float) -> Fraction:
    """Lambda as the fraction that was meant, so that 10 * 0.7 ties with 7."""
    if 0 <= mdd_lambda <= 1:
        share = Fraction(mdd_lambda).limit_denominator(_MOST_LAMBDA_DENOMINATOR)
        if math.isclose(share, mdd_lambda, rel_tol=1e-12):
            return share
    raise InputError(f"Lambda must be from 0 to 1, with at most 3 decimals, not {mdd_lambda}.")
