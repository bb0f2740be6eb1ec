"""What supports a vertex. One peeling serves degree, strength, direction and mixed degree."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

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
        """The support that an arc of weight 1 stops giving when its far end is removed."""
        return self.scale - self.removed_share.numerator

    def base(self, strength: np.ndarray) -> np.ndarray:
        return strength * self.removed_share.numerator

    def first_bounds(self, strength: np.ndarray) -> np.ndarray:
        lower = self.base(strength)
        if self.mutual:  # the two ends of any edge hold each other on level 1
            lower = np.maximum(lower, np.minimum(strength, 1) * self.scale)
        return np.stack([lower, strength * self.scale], axis=1)


def strength_only(degrees: Arrays) -> Arrays:
    """Degree is the strength of a graph without weights."""
    return {"strength": degrees.get("strength", degrees["degree"])}
