"""Which evaluations to run, and how thoroughly."""

from __future__ import annotations

from dataclasses import dataclass

from mcent_spark.errors import InputError
from mcent_spark.spreading.request import MOST_TRIALS, Beta, Sampling, check_whole, needs_threshold

SKIPPABLE = ("spreading", "removal")
DEFAULT_TRIALS = 1000
# The top of each ranking goes to the driver, and from there to every task.
MOST_LEADERS = 100_000
# The error of tau comes from leaving out each of this many groups of trials in turn.
TRIAL_GROUPS = 10
_DEFAULT_SAMPLING = Sampling(DEFAULT_TRIALS)


@dataclass(frozen=True)
class EvaluationOptions:
    """
    Attributes:
        top: how many vertices to list for each measure.
        betas: None for the usual sweep.
        rule: by which edges get a probability of their own, as in `choose_probability`.
        remove: how many to delete in the end, or None to go by the graph's size.
        sources: from how many to measure efficiency, or None to go by the graph's size.
    """

    top: int = 15
    sampling: Sampling = _DEFAULT_SAMPLING
    betas: tuple[Beta, ...] | None = None
    rule: str | None = None
    remove: int | None = None
    sources: int | None = None
    skip: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_whole("The number of listed vertices", self.top, 1, MOST_LEADERS)
        check_whole(
            "The number of trials",
            min(self.sampling.trials, self.sampling.cap),
            TRIAL_GROUPS,
            MOST_TRIALS,
        )
        needs_threshold(self.betas, self.rule)
        if self.remove is not None:
            check_whole("The number of removed vertices", self.remove, 1, MOST_LEADERS)
        if self.sources is not None:
            check_whole("The number of sources", self.sources, 1, 10**9)
        for name in self.skip:
            if name not in SKIPPABLE:
                raise InputError(f"Only {' and '.join(SKIPPABLE)} can be skipped, not {name!r}.")
