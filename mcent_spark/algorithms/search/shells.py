"""The total weight at each distance from each vertex, exactly or from sketches.

Each vertex has two weights, called sides, so that one search serves two measures. Distance is
mutual, so a vertex adds up the weights of the sources whose searches reach it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcent_spark.algorithms.search.wave import ALL_BITS, Wave
from mcent_spark.engine.messages import Arrays, Message
from mcent_spark.graph.layout import Layout
from mcent_spark.graph.shard import send_values
from mcent_spark.kernels.hashing import hash_integers
from mcent_spark.kernels.searching import WORD_BITS, add_weights, draw_bits

SIDES = 2
# Rates run from where a weight of 1 sets nearly all bits to where the whole graph sets few.
_HIGHEST_RATE = 6.0
_SPARE_RANGE = 30.0


@dataclass(frozen=True)
class ExactShells:
    """A search from every vertex."""

    layout: Layout
    radius: int
    reads_every_vertex = True

    @property
    def words(self) -> int:
        return -(-self.layout.vertices // WORD_BITS)

    def counter(self, vertices: range, columns: Arrays) -> _ExactCounter:
        return _ExactCounter(self.layout, self.radius, vertices, columns["weights"])

    def sums(self, totals: np.ndarray, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row of one side's totals, the sum of factor times shell, and its variance."""
        return (totals * factors).sum(axis=1), np.zeros(len(totals))


@dataclass(frozen=True)
class SketchedShells:
    """Each vertex sets random bits, more for more weight. A ball's bits then tell its weight.

    A bit of rate r is set somewhere in a ball of weight W with probability 1 - exp(-r W). The
    rates fall geometrically, so the count of set bits grows with ln W, and every ball is
    estimated to the same relative error, `tolerance`, however large or small it is.

    Attributes:
        heaviest: no ball weighs more.
    """

    layout: Layout
    radius: int
    heaviest: int
    tolerance: float
    seed: int
    sides: tuple[int, ...]
    reads_every_vertex = False

    @property
    def bits_per_e_fold(self) -> float:
        return math.log(2) / self.tolerance**2

    @cached_property
    def rates(self) -> np.ndarray:
        span = math.log(_HIGHEST_RATE * _SPARE_RANGE * max(1, self.heaviest))
        return _HIGHEST_RATE * np.exp(-np.arange(0, span, WORD_BITS / self.bits_per_e_fold))

    @property
    def words(self) -> int:
        return len(self.sides) * len(self.rates)

    def counter(self, vertices: range, columns: Arrays) -> _SketchCounter:
        return _SketchCounter(self, vertices, columns["weights"])

    def sums(self, totals: np.ndarray, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        grid = np.geomspace(0.1, _SPARE_RANGE * max(1, self.heaviest), 4096)
        expected = [-WORD_BITS * np.expm1(-weight * self.rates).sum() for weight in grid]
        balls = np.interp(np.cumsum(totals, axis=1), [0, *expected], [0, *grid])
        ball_factors = factors - np.append(factors[1:], 0)
        variance = np.zeros(len(totals))
        for a in np.flatnonzero(ball_factors):
            for b in np.flatnonzero(ball_factors):
                inner, outer = balls[:, min(a, b)], balls[:, max(a, b)]
                covariance = inner * outer * np.log1p(inner / np.maximum(outer, grid[0]))
                variance += ball_factors[a] * ball_factors[b] * covariance
        shells = np.diff(balls, axis=1, prepend=0)
        return (shells * factors).sum(axis=1), np.maximum(variance, 0) / self.bits_per_e_fold


class _ShellCounter:
    def __init__(self, layout: Layout, radius: int, vertices: range, weights: np.ndarray) -> None:
        self.layout, self.vertices, self.weights = layout, vertices, weights
        self.totals = np.zeros((radius + 1, len(vertices), SIDES), np.int64)

    def groups(self, words: range) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The word, the mask and the weights of each group of bits that count alike."""
        raise NotImplementedError

    def count(self, words: range, distance: int, rows: np.ndarray, bits: np.ndarray) -> None:
        if len(rows):
            add_weights(rows, bits, *self.groups(words), self.totals[distance])

    def messages(self) -> Iterator[Message]:
        return send_values(self.layout, _numbers(self.vertices), shells=self.totals.swapaxes(0, 1))


class _ExactCounter(_ShellCounter):
    @cached_property
    def _order(self) -> np.ndarray:
        """Sorted by weight, most words hold sources that count alike."""
        return np.lexsort(self.weights.T)

    def _sources(self, words: range) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        sources = self._order[words.start * WORD_BITS : words.stop * WORD_BITS]
        word, place = np.divmod(np.arange(len(sources)), WORD_BITS)
        return sources, word, np.uint64(1) << place.astype(np.uint64)

    def start(self, words: range, wave: Wave) -> None:
        sources, word, bit = self._sources(words)
        own = np.flatnonzero((sources >= self.vertices.start) & (sources < self.vertices.stop))
        bits = np.zeros((len(own), wave.seen.shape[1]), np.uint64)
        bits[np.arange(len(own)), word[own]] = bit[own]
        wave.receive(sources[own] - self.vertices.start, bits)

    def groups(self, words: range) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        sources, word, bit = self._sources(words)
        kinds = np.column_stack([word, self.weights[sources]])
        starts = np.flatnonzero(np.diff(kinds, axis=0, prepend=-1).any(axis=1))
        return word[starts], np.bitwise_or.reduceat(bit, starts), self.weights[sources[starts]]


class _SketchCounter(_ShellCounter):
    def __init__(self, sketch: SketchedShells, vertices: range, weights: np.ndarray) -> None:
        super().__init__(sketch.layout, sketch.radius, vertices, weights)
        self.sketch = sketch

    def _sides_and_levels(self, words: range) -> tuple[np.ndarray, np.ndarray]:
        places, levels = np.divmod(_numbers(words), len(self.sketch.rates))
        return np.array(self.sketch.sides)[places], levels

    def start(self, words: range, wave: Wave) -> None:
        sides, levels = self._sides_and_levels(words)
        seed = hash_integers(np.array([self.sketch.seed])).view(np.int64)
        keys = hash_integers(seed ^ (SIDES * levels + sides))
        bits = np.zeros_like(wave.seen)
        draw_bits(self.vertices.start, self.weights, sides, self.sketch.rates[levels], keys, bits)
        wave.receive(np.arange(len(bits)), bits)

    def groups(self, words: range) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        sides, _ = self._sides_and_levels(words)
        counted = np.eye(SIDES, dtype=np.int64)[sides]
        return np.arange(len(words)), np.full(len(words), ALL_BITS), counted


def _numbers(span: range) -> np.ndarray:
    return np.arange(span.start, span.stop)
