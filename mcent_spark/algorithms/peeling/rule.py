"""What supports a vertex. One peeling serves degree, strength, direction and mixed degree."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from mcent_spark.engine.messages import Arrays


@dataclass(frozen=True)
class Rule:
    """Support is the remaining weight plus `removed_share` of the weight already removed.

    All of it is counted in whole multiples of 1 / `scale`, so that ties are exact.

    Attributes:
        column: the name of the resulting values.
        mutual: every arc has a reverse, and all weigh the same.
    """

    column: str
    mutual: bool
    removed_share: Fraction = Fraction(0)

    @property
    def scale(self) -> int:
        return self.removed_share.denominator

    @property
    def unit(self) -> int:
        """The support that an arc of weight 1 stops giving when its head is removed."""
        return self.scale - self.removed_share.numerator

    @property
    def lowest(self) -> int:
        """A bound at this level is exact. The two ends of a mutual edge hold each other on 1."""
        return self.scale if self.mutual else 0


def strength_only(degrees: Arrays) -> Arrays:
    """Degree is the strength of a graph without weights."""
    return {"strength": degrees.get("strength", degrees["degree"])}
