"""The flags that all jobs with a simulated epidemic share."""

from __future__ import annotations

import argparse

from mcent_spark.spreading.request import (
    AUTO,
    DEFAULT_MAX_TRIALS,
    ESTIMATORS,
    Sampling,
    choose_probability,
    spread_probability,
)


def add_probability_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument_group("edges with their own probability").add_argument(
        "--probability",
        metavar="P",
        help="a column that holds it; cascade, for 1 over the target's in-degree; or weights, for "
        "1 - (1 - beta)^weight, which --weight alone implies",
    )


def probability_rule(args: argparse.Namespace, weights_have_a_use: bool = True) -> str | None:
    """Also sets `args.weight` to the column that is to be read."""
    choose = choose_probability if weights_have_a_use else spread_probability
    rule, args.weight = choose(args.probability, args.weight)
    return rule


def add_estimator_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the simulation's noise").add_argument
    add(
        "--estimator",
        choices=ESTIMATORS,
        help="all are unbiased (default: auto, the least noisy that applies)",
    )
    add(
        "--precision",
        type=float,
        metavar="R",
        help="add trials until the rankings by their two halves agree to this Kendall's tau",
    )
    add(
        "--max-trials",
        type=int,
        metavar="T",
        help=f"the cap for --precision (default: {DEFAULT_MAX_TRIALS:,})",
    )


def sampling(args: argparse.Namespace) -> Sampling:
    return Sampling(args.trials, args.estimator or AUTO, args.precision, args.max_trials)
