"""Sums over trials of how many others each vertex infects, and the statistics made from them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mcent_spark.engine.messages import Arrays, Message
from mcent_spark.graph.layout import Layout
from mcent_spark.graph.shard import send_values
from mcent_spark.kernels.outbreaks import HIGH_BITS


@dataclass(frozen=True)
class Tally:
    """Names and reads the summed columns. Every method takes one shard's values, with `degree`.

    It holds no graph, so handlers may use it. Trials are cut into `groups` consecutive groups.
    """

    betas: int
    trials: int
    groups: int = 1

    def group_of(self, trial: int) -> int:
        return trial * self.groups // self.trials

    def means(self, values: Arrays) -> np.ndarray:
        """Mean outbreak sizes, of shape (vertices, betas)."""
        return 1 + self.totals(values).sum(axis=1) / self.trials

    def totals(self, values: Arrays) -> np.ndarray:
        """Whole numbers of others infected, of shape (vertices, groups, betas)."""
        return np.stack([self._columns(values, f"total{g}") for g in range(self.groups)], axis=1)

    def errors(self, values: Arrays) -> np.ndarray:
        """The standard errors of `means`."""
        low, high = self._columns(values, "low"), self._columns(values, "high")
        return standard_errors(self.totals(values).sum(axis=1), low, high, self.trials)

    def messages(
        self,
        layout: Layout,
        group: int,
        levels: Sequence[int],
        vertices: np.ndarray,
        sums: np.ndarray,
    ) -> Iterator[Message]:
        """Send `sums[i]`, made by `add_counts` at the beta `levels[i]`, to the vertices' owners."""
        rows = np.flatnonzero(sums[:, :, 0].any(axis=0))
        columns = {
            f"{name}_{level}": sums[place, rows, part]
            for place, level in enumerate(levels)
            for part, name in enumerate((f"total{group}", "low", "high"))
            if sums[place, :, part].any()
        }
        return send_values(layout, vertices[rows], **columns)

    def _columns(self, values: Arrays, name: str) -> np.ndarray:
        zeros = np.zeros(len(values["degree"]), np.int64)
        return np.stack([values.get(f"{name}_{b}", zeros) for b in range(self.betas)], axis=1)


def standard_errors(
    total: np.ndarray, low: np.ndarray, high: np.ndarray, trials: int
) -> np.ndarray:
    """From the three sums of `add_counts`. One trial gives NaN."""
    if trials == 1:
        return np.full(total.shape, np.nan)
    squares = low + high * 2.0**HIGH_BITS
    scatter = squares - total * (total / trials)
    scatter[scatter < 4 * np.finfo(float).eps * squares] = 0  # no more than rounding
    return np.sqrt(scatter / (trials * (trials - 1)))
