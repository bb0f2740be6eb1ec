"""Kendall's tau-b and monotonicity of columns that one task holds."""

from __future__ import annotations

import math

import numpy as np

from mcent_spark.kernels.arrays import run_starts
from mcent_spark.kernels.concordance import concordance


class Ranked:
    """A column, sorted once for all its comparisons."""

    def __init__(self, values: np.ndarray) -> None:
        self.order = np.argsort(values).astype(np.int32)
        starts = run_starts(values[self.order])
        self.offsets = np.append(np.flatnonzero(starts), len(values))
        self.levels = np.empty(len(values), np.int32)
        self.levels[self.order] = np.cumsum(starts) - 1
        self.tied_pairs = pairs_within(np.diff(self.offsets))

    def concordance(self, other: Ranked) -> int:
        """Concordant less discordant pairs."""
        coarse, fine = sorted((self, other), key=lambda column: len(column.offsets))
        return int(concordance(fine.offsets, coarse.levels[fine.order], len(coarse.offsets) - 1))

    def tau(self, other: Ranked) -> float:
        return tau_b(self.concordance(other), len(self.order), self.tied_pairs, other.tied_pairs)


def pairs_within(sizes: np.ndarray) -> int:
    return int((sizes * (sizes - 1) // 2).sum())


def tau_b(surplus: int, rows: int, first_tied: int, second_tied: int) -> float:
    """NaN if either column is constant."""
    pairs = math.comb(rows, 2)
    untied = (pairs - first_tied) * (pairs - second_tied)
    return max(-1.0, min(1.0, surplus / math.sqrt(untied))) if untied else math.nan


def monotonicity(rows: int, tied_pairs: int) -> float:
    """(1 - the share of pairs that tie)^2. A single row has no ties."""
    return (1 - tied_pairs / max(1, math.comb(rows, 2))) ** 2
