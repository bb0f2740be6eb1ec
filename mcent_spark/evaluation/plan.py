"""Which evaluations to run, and how thoroughly."""

from __future__ import annotations

from dataclasses import dataclass

from mcent_spark.errors import InputError
from mcent_spark.spreading.request import MOST_TRIALS, check_whole

SKIPPABLE = ("spreading", "removal")
DEFAULT_TRIALS = 1000
# The top of each ranking goes to the driver, and from there to every task.
MOST_LEADERS = 100_000
_FEWEST_TRIALS = 10


@dataclass(frozen=True)
class Plan:
    """
    Attributes:
        top: how many vertices to list for each measure.
        remove: how many to delete in the end, or None to go by the graph's size.
        sources: from how many to measure efficiency, or None to go by the graph's size.
    """

    top: int = 15
    trials: int = DEFAULT_TRIALS
    remove: int | None = None
    sources: int | None = None
    skip: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_whole("The number of listed vertices", self.top, 1, MOST_LEADERS)
        check_whole("The number of trials", self.trials, _FEWEST_TRIALS, MOST_TRIALS)
        if self.remove is not None:
            check_whole("The number of removed vertices", self.remove, 1, MOST_LEADERS)
        if self.sources is not None:
            check_whole("The number of sources", self.sources, 1, 10**9)
        for name in self.skip:
            if name not in SKIPPABLE:
                raise InputError(f"Only {' and '.join(SKIPPABLE)} can be skipped, not {name!r}.")
