"""Weights as whole numbers of a decimal unit, so sums are exact and 0.1 + 0.2 ties with 0.3."""

from __future__ import annotations

import math

import numpy as np
import pyarrow as pa

from mcent_spark.engine.base import Engine
from mcent_spark.engine.messages import Arrays
from mcent_spark.errors import InputError
from mcent_spark.graph.records import EdgeRecords
from mcent_spark.progress import Progress

# Strengths stay exact as doubles, and leave room in 64 bits for the factor of a mixed degree.
_LARGEST_STRENGTH = 2.0**52
_EXACT_POWERS = range(23)
_MOST_DECIMALS = 300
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


def check_weights(survey: Arrays, engine: Engine, records: EdgeRecords) -> None:
    """The records are read again only if there is a fault to show."""
    if unusable := int(survey["unusable_weights"].sum()):
        negative, name = int(survey["negative_weights"].sum()), records.weight_name
        examples = engine.head(records.edges.map(_unusable), _SHOWN_EDGES).to_pylist()
        shown = "; ".join(
            f"{str(edge['src'])[:60]!r} to {str(edge['dst'])[:60]!r} has "
            f"{'no number' if edge['weight'] is None else edge['weight']}"
            for edge in examples
        )
        noun, least = ("distance", "above 0") if records.shortest else ("weight", "of 0 or more")
        raise InputError(
            f"{noun.capitalize()}s must be finite numbers {least}, but "
            f"{f'in {name!r} ' if name else ''}"
            f"{negative:,} are negative and {unusable - negative:,} are missing, infinite or not "
            f"numbers{f' ({shown})' if shown else ''}. Correct or filter those edges, "
            f"or leave the {noun} out."
        )


def _unusable(edges: pa.RecordBatch) -> pa.RecordBatch:
    weights = edges["weight"].to_numpy(zero_copy_only=False)
    return edges.filter(pa.array(~(np.isfinite(weights) & (weights >= 0))))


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
