"""The rules and prices that bind a choice of vertices, as `seed`, `protect` and `dismantle` take
them. `eligibility` applies them to a graph.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sized
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mcent_spark.errors import InputError, McentError
from mcent_spark.wording import Named

if TYPE_CHECKING:
    from mcent_spark.engine.rows import Rows
    from mcent_spark.graph.marking import ListedIds

# Costs of 0.1 and 0.2 fit a budget of 0.3, though their floating-point sum is a little more.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Limits:
    """
    Attributes:
        candidates: only these vertices may be chosen.
        exclude: these may not, even if they are candidates.
        cost: the name of a column of the vertices, which was read as the graph's `positions`, or
            rows with the columns `id` and `cost`.
        budget: the most that the chosen vertices may cost together.
    """

    candidates: ListedIds | None = None
    exclude: ListedIds | None = None
    cost: str | Rows | None = None
    budget: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.candidates, Sized) and not len(self.candidates):
            raise InputError(
                "The number of candidates is 0. List some ids, or leave out ",
                Named("candidates"),
                ".",
            )
        if self.budget is not None and self.cost is None:
            raise InputError(
                "A budget needs the vertices' costs. Name their column with ",
                Named("cost"),
                ", or give ",
                Named("count"),
                " if all cost the same.",
            )

    @property
    def restricts(self) -> bool:
        """Whether some vertices may be barred, or cost more than others."""
        return any(rule is not None for rule in (self.candidates, self.exclude, self.cost))

    @property
    def spendable(self) -> float:
        """What to compare a sum of costs with. It is infinite without a budget."""
        return math.inf if self.budget is None else float(self.budget) * (1 + _ROUNDING)

    def check_bounded(self, count: int | None, job: str = "This") -> None:
        """For a job that goes on choosing until a count or a budget stops it."""
        if count is None and self.budget is None:
            raise InputError(
                f"{job} needs ",
                Named("count"),
                ", the number of vertices to choose, or else ",
                Named("cost"),
                " and ",
                Named("budget"),
                ".",
            )
        if self.cost is not None and self.budget is None:
            raise InputError(
                "Costs change the choice only under a budget. Give ",
                Named("budget"),
                ", or leave out ",
                Named("cost"),
                ".",
            )


@dataclass(frozen=True)
class Allowance:
    """A choice has at most `count` vertices, which cost at most `spendable` together."""

    count: int
    spendable: float

    @property
    def is_budgeted(self) -> bool:
        return self.spendable < math.inf

    def after(self, costs: Collection[float]) -> Allowance:
        """What is left once vertices with these costs are chosen."""
        return Allowance(self.count - len(costs), self.spendable - math.fsum(costs))

    def check(self, vertices: Collection[int], costs: Collection[float]) -> None:
        """The last guard before a choice is published. Without a budget, it must be complete."""
        left = self.after(costs)
        is_complete = left.count == 0 or (self.is_budgeted and left.count > 0)
        if not (is_complete and left.spendable >= 0 and len(set(vertices)) == len(vertices)):
            raise McentError(
                f"The choice of {len(vertices):,} vertices at a cost of {math.fsum(costs):g} is "
                "not what was asked for, so it is not published. The fault is mcent-spark's."
            )
