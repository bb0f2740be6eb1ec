"""Scores that differ only by rounding are meant to tie."""

from __future__ import annotations

import numpy as np

# About 11 significant decimal digits.
_KEPT_BITS = 37


def without_noise(scores: np.ndarray, bits: int = _KEPT_BITS) -> np.ndarray:
    """Rounded in binary, which is exact and the same on every machine."""
    mantissas, exponents = np.frexp(scores)
    return np.ldexp(np.rint(np.ldexp(mantissas, bits)), exponents - bits)
