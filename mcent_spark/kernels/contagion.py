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
def _attempt(beta: float, weight: float, repeated: bool) -> float:
    """The chance of one step: that of `weight` contacts, or else beta times the weight."""
    return _chance(beta, weight) if repeated and weight > 0 else beta * weight


@kernel
def attempt_chances(betas: np.ndarray, weights: np.ndarray, repeated: bool) -> np.ndarray:
    """For each arc, at its own beta or at the only one."""
    chances, step = np.empty(len(weights)), int(len(betas) > 1)
    for arc in range(len(weights)):
        chances[arc] = _attempt(betas[arc * step], weights[arc], repeated)
    return chances


@kernel
def draw_open(
    tails: np.ndarray,
    keys: np.ndarray,
    weights: np.ndarray,
    repeated: bool,
    highest: np.ndarray,
    trial: np.uint64,
    betas: np.ndarray,
    gamma: float,
    found: np.ndarray,
    levels: np.ndarray,
) -> int:
    """Fill in the open arcs, with the first of the ascending betas that opens each. Count them.

    `highest` has the chances at the last beta. Without weights, that is one for all arcs.
    """
    count, tail, period, step = 0, -1, 1.0, int(len(weights) > 0)
    for arc in range(len(keys)):
        if gamma < 1 and tails[arc] != tail:
            tail = tails[arc]
            period = _period(tail, trial, gamma)
        draw = _uniform(keys[arc], trial)
        if draw < period * highest[arc * step]:  # a bound that spares most arcs the logarithms
            level = len(betas)
            while level:
                beta = betas[level - 1]
                if draw >= _chance(
                    _attempt(beta, weights[arc], repeated) if step else beta, period
                ):
                    break
                level -= 1
            if level < len(betas):
                found[count], levels[count] = arc, level
                count += 1
    return count


@kernel
def draw_first_steps(
    start: int,
    offsets: np.ndarray,
    arcs: np.ndarray,
    neighbours: np.ndarray,
    chances: np.ndarray,
    rows: np.ndarray,
    is_conditioned: np.ndarray,
    trial: np.uint64,
    gamma: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Start an outbreak from each row, on the condition that it infects somebody.

    A vertex with an open arc meets the condition as it is. For any other, the arcs are drawn
    again: those of its first step that succeeds, and those of the steps that it has left.

    Returns:
        The chance of the condition, and as offsets and members, each vertex with those it infects
        in such a second draw.
    """
    step, again = int(len(chances) > 1), mix(trial)
    likelihoods, starts = np.empty(len(rows)), np.zeros(len(rows) + 1, np.int64)
    members = np.empty(len(rows) + (offsets[rows + 1] - offsets[rows]).sum(), np.int64)
    filled = 0
    for place, row in enumerate(rows):
        vertex, first, last = start + row, offsets[row], offsets[row + 1]
        period = _period(vertex, trial, gamma)
        some, is_open = (0.0, False) if is_conditioned[place] else (1.0, True)
        for arc in range(first, first if is_open else last):
            chance = chances[arc * step]
            some += chance * (1 - some)
            if not is_open:
                draw = _uniform(_edge_key(vertex, neighbours[arcs[arc]]), trial)
                is_open = draw < period * chance and draw < _chance(chance, period)
        likelihoods[place] = some / (some + gamma * (1 - some))
        members[filled] = vertex
        filled += 1
        if not is_open:
            pick = some * _uniform(_edge_key(vertex, vertex), mix(again))
            left, before = _period(vertex, again, gamma) - 1, 0.0
            for arc in range(first, last):
                head, chance = neighbours[arcs[arc]], chances[arc * step]
                steps = left + (before > pick)  # the arcs before the pick failed in that step
                is_picked = before <= pick < before + chance * (1 - before)
                before += chance * (1 - before)
                draw = _uniform(_edge_key(vertex, head), again) if steps else 1.0
                if is_picked or (draw < steps * chance and draw < _chance(chance, steps)):
                    members[filled] = head
                    filled += 1
        starts[place + 1] = filled
    return likelihoods, starts, members[:filled]


@kernel
def draw_periods(vertices: np.ndarray, trials: np.ndarray, gamma: float) -> np.ndarray:
    periods = np.empty(len(vertices), np.int64)
    for i in range(len(periods)):
        periods[i] = _period(vertices[i], trials[i], gamma)
    return periods


@kernel
def draw_delays(
    tails: np.ndarray, heads: np.ndarray, trials: np.ndarray, chances: np.ndarray, gamma: float
) -> np.ndarray:
    """The steps that each arc takes to transmit, in its own trial, or 0 if it does not."""
    delays = np.zeros(len(tails), np.int64)
    for arc in range(len(delays)):
        draw = _uniform(_edge_key(tails[arc], heads[arc]), trials[arc])
        period = _period(tails[arc], trials[arc], gamma)
        if draw < _chance(chances[arc], period):
            delays[arc] = min(period, _first_success(draw, chances[arc]))
    return delays
