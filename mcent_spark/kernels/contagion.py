"""The random draws of an epidemic, each a hash of the seed, the trial and the vertex numbers.

A vertex draws how many steps it stays infectious. An edge draws at which attempt it transmits, and
an arc is open if that comes before its tail recovers. Both arcs of an edge share the draw: only
the one from the end that is infected first can matter, so no outbreak's odds change.
"""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.compile import kernel
from mcent_spark.kernels.hashing import mix


@kernel
def _edge_key(first: int, second: int) -> np.uint64:
    return mix(mix(np.uint64(min(first, second))) + np.uint64(max(first, second)))


@kernel
def _uniform(key: np.uint64, trial: np.uint64) -> float:
    return float(np.int64(mix(key ^ trial) >> np.uint64(11))) * 2.0**-53


@kernel
def _first_success(draw: float, chance: float) -> float:
    return 1.0 if chance == 1 else 1 + np.floor(np.log1p(-draw) / np.log1p(-chance))


@kernel
def _period(vertex: int, trial: np.uint64, gamma: float) -> float:
    # The simple graph has no loops, so a loop's draw is free for its vertex.
    return _first_success(_uniform(_edge_key(vertex, vertex), trial), gamma)


@kernel
def _chance(beta: float, period: float) -> float:
    return beta if period == 1 or beta == 1 else -np.expm1(period * np.log1p(-beta))


@kernel
def edge_keys(tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    keys = np.empty(len(tails), np.uint64)
    for arc in range(len(keys)):
        keys[arc] = _edge_key(tails[arc], heads[arc])
    return keys


@kernel
def draw_open(
    tails: np.ndarray,
    keys: np.ndarray,
    trial: np.uint64,
    betas: np.ndarray,
    gamma: float,
    found: np.ndarray,
    levels: np.ndarray,
) -> int:
    """Fill in the open arcs, with the first of the ascending betas that opens each. Count them."""
    count, tail, period, limit = 0, -1, 1.0, betas[-1]
    for arc in range(len(keys)):
        if gamma < 1 and tails[arc] != tail:
            tail = tails[arc]
            period = _period(tail, trial, gamma)
            limit = _chance(betas[-1], period)
        draw = _uniform(keys[arc], trial)
        if draw < limit:
            level = len(betas) - 1
            while level and draw < _chance(betas[level - 1], period):
                level -= 1
            found[count], levels[count] = arc, level
            count += 1
    return count


@kernel
def draw_periods(vertices: np.ndarray, trials: np.ndarray, gamma: float) -> np.ndarray:
    periods = np.empty(len(vertices), np.int64)
    for i in range(len(periods)):
        periods[i] = _period(vertices[i], trials[i], gamma)
    return periods


@kernel
def draw_delays(
    tails: np.ndarray, heads: np.ndarray, trials: np.ndarray, betas: np.ndarray, gamma: float
) -> np.ndarray:
    """The steps that each arc takes to transmit, in its own trial and beta, or 0 if it does not."""
    delays = np.zeros(len(tails), np.int64)
    for arc in range(len(delays)):
        draw = _uniform(_edge_key(tails[arc], heads[arc]), trials[arc])
        period = _period(tails[arc], trials[arc], gamma)
        if draw < _chance(betas[arc], period):
            delays[arc] = min(period, _first_success(draw, betas[arc]))
    return delays
