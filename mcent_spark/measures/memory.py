"""How much a task may hold besides edges."""

from __future__ import annotations

from mcent_spark.runtime.sizing import WORKER_BYTES_PER_EDGE, Sizing


def task_bytes(sizing: Sizing) -> int:
    """A tiny block does not make it tiny: a worker's base memory has room for this much."""
    return max(WORKER_BYTES_PER_EDGE * sizing.block_edges, 16 * sizing.task_arcs)
