"""Weights as whole numbers of a decimal unit, so sums are exact and 0.1 + 0.2 ties with 0.3."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from mcent_spark.engine.messages import Arrays
from mcent_spark.errors import InputError
from mcent_spark.progress import Progress

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

# Strengths stay exact as doubles, and leave room in 64 bits for the factor of a mixed degree.
_LARGEST_STRENGTH = 2.0**52
_EXACT_POWERS = range(23)
_MOST_DECIMALS = 300
_NAME_KEY = "mcent.column"
_SHOWN_EDGES = 3


def survey_weights(weights: np.ndarray) -> dict[str, float]:
    """What the driver needs to know of some records' weights."""
    valid = weights[np.isfinite(weights) & (weights >= 0)]
    inexact, decimals = valid[valid < _LARGEST_STRENGTH], _MOST_DECIMALS
    for power in _EXACT_POWERS:
        inexact = inexact[np.rint(inexact * 10.0**power) / 10.0**power != inexact]
        if not len(inexact):
            decimals = power
            break
    return {
        "negative_weights": int((weights < 0).sum()),
        "unusable_weights": len(weights) - len(valid),
        "decimals": decimals,
        "lightest": float(valid[valid > 0].min(initial=math.inf)),
    }


def with_weight_name(edges: DataFrame, name: str) -> DataFrame:
    """Note what the input calls the `weight` column, for `check_weights` to say."""
    return edges.withMetadata("weight", {_NAME_KEY: name})


def check_weights(survey: Arrays, edges: DataFrame | None = None) -> None:
    """`edges` is read again only if there is a fault to show."""
    if unusable := int(survey["unusable_weights"].sum()):
        negative = int(survey["negative_weights"].sum())
        name = None if edges is None else edges.schema["weight"].metadata.get(_NAME_KEY)
        raise InputError(
            f"Weights must be finite numbers of 0 or more, but {f'in {name!r} ' if name else ''}"
            f"{negative:,} are negative and {unusable - negative:,} are missing, infinite or not "
            f"numbers{'' if edges is None else _examples(edges)}. Correct or filter those edges, "
            "or leave the weight out."
        )


def _examples(edges: DataFrame) -> str:
    # To Spark, NaN is greater than infinity.
    unusable = edges.where("weight IS NULL OR weight < 0 OR weight >= double('Infinity')")
    shown = [
        f"{str(src)[:60]!r} to {str(dst)[:60]!r} has {'no number' if weight is None else weight}"
        for src, dst, weight in unusable.select("src", "dst", "weight").take(_SHOWN_EDGES)
    ]
    return f" ({'; '.join(shown)})" if shown else ""


def choose_decimals(survey: Arrays, strongest: float, progress: Progress) -> int:
    """The fewest decimals that keep all weights exact, or else the most that fit."""
    if not math.isfinite(strongest):
        raise InputError("The weights at one vertex add up to more than 1e308. Scale them down.")
    needed = int(survey["decimals"].max())
    if strongest == 0:
        return 0
    fitting = math.floor(math.log10(_LARGEST_STRENGTH) - math.log10(strongest))
    lightest = float(survey["lightest"].min())
    decimals = min(needed, fitting)
    if decimals < needed and lightest * 10.0**decimals < 1e6:
        progress.warn(
            f"weights are rounded to multiples of 1e{-decimals}, since strengths reach "
            f"{strongest:.3g}; the lightest weight is {lightest:.3g}"
        )
    return decimals


def to_units(weights: np.ndarray, decimals: int) -> np.ndarray:
    return np.rint(weights * 10.0**decimals).astype(np.int64)
