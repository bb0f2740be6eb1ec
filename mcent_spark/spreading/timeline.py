"""The steps at which an epidemic is looked at: each up to 1,000, and then every 2% later.

So a curve stays small however long an epidemic lasts.
"""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.contagion import draw_periods


def _steps() -> np.ndarray:
    steps = list(range(1001))
    while steps[-1] < 1 << 62:
        steps.append(steps[-1] + steps[-1] // 50)
    return np.array(steps)


STEPS = _steps()


def points(
    vertices: np.ndarray, times: np.ndarray, keys: np.ndarray, gamma: float
) -> tuple[np.ndarray, np.ndarray]:
    """The first places in `STEPS` at which each vertex has been infected, and has recovered."""
    recoveries = times + draw_periods(vertices, keys, gamma)
    return np.searchsorted(STEPS, times), np.searchsorted(STEPS, recoveries)
