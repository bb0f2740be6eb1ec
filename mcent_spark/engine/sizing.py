"""How much work goes into one block and one task."""

from __future__ import annotations

import numbers
import os
from dataclasses import dataclass

from mcent_spark.errors import InputError

# Positions inside a block are 32-bit, and a block has up to four nodes for each edge.
LARGEST_BLOCK_EDGES = 1 << 28
_WORKER_BASE_BYTES = 250 << 20
_WORKER_BYTES_PER_EDGE = 180
# The most that a block takes: that of a tree, with a vertex for each edge.
_PEAK_BYTES_PER_EDGE = 270
_LAST_BYTES_PER_VERTEX = 230
_LAST_BYTES_PER_ARC = 20
_LAST_BYTES_PER_WEIGHT = 24
# Beyond this, one task takes longer than a few rounds on many cores.
_MOST_LAST_ARCS = 1 << 28
_LARGEST_DEFAULT_EDGES = 1 << 25
_SMALLEST_DEFAULT_EDGES = 1 << 19


@dataclass(frozen=True)
class Sizing:
    """
    Attributes:
        block_edges: the most edges that one task holds at a time.
        cores: how many tasks run at once.
        task_arcs: a size that suits the processor's caches. Larger work is cut down to it where
            that costs no round, and smaller pieces share a task.
        spare_bytes: a worker's memory above its base, or 0 if the user set the block size.
    """

    block_edges: int
    cores: int
    task_arcs: int = 1 << 22
    spare_bytes: int = 0

    @property
    def block_arcs(self) -> int:
        """An edge is held as two arcs, one at each end."""
        return 2 * self.block_edges

    @property
    def task_bytes(self) -> int:
        """How much a task may hold besides edges. A worker's base memory has room for the least."""
        return max(_WORKER_BYTES_PER_EDGE * self.block_edges, 16 * self.task_arcs)

    def fits_last_block(self, arcs: int, vertices: int, weighted: bool) -> bool:
        """Whether memory allows one task to finish the peeling, however large a block is.

        The block size has to suit any graph. Here the vertices are counted, and they cost most.
        """
        per_arc = _LAST_BYTES_PER_ARC + weighted * _LAST_BYTES_PER_WEIGHT
        needed = per_arc * arcs + _LAST_BYTES_PER_VERTEX * vertices
        return arcs <= _MOST_LAST_ARCS and needed < self.spare_bytes

    def shard_arcs(self, arcs: int) -> int:
        """The size of the pieces in which `arcs` are kept, all of about the same size."""
        # Every piece writes to every other, so a huge graph takes large pieces, not many.
        suited = max(self.task_arcs, arcs // max(256, 2 * self.cores))
        pieces = -(-arcs // min(self.block_arcs, suited))
        if arcs > self.task_arcs // 8:
            pieces += -pieces % self.cores
        return max(1, -(-arcs // max(1, pieces)))

    def tasks(self, keys: int, arcs: int) -> int:
        """How many tasks share `keys` pieces of work, of `arcs` in all."""
        return max(1, min(keys, max(self.cores, -(-arcs // self.task_arcs))))


def sizing_for(worker_bytes: int, cores: int, block_edges: int | None = None) -> Sizing:
    """For tasks that each have that much memory, unless the user chose the block size."""
    spare_bytes = 0
    if block_edges is None:
        spare_bytes = max(0, worker_bytes - _WORKER_BASE_BYTES)
        fitting = spare_bytes // _PEAK_BYTES_PER_EDGE
        block_edges = min(max(fitting, _SMALLEST_DEFAULT_EDGES), _LARGEST_DEFAULT_EDGES)
    check_block_edges(block_edges)
    return Sizing(int(block_edges), cores, spare_bytes=spare_bytes)


def check_block_edges(block_edges: object) -> None:
    whole = isinstance(block_edges, numbers.Integral) and not isinstance(block_edges, bool)
    if not whole or not 1 <= int(block_edges) <= LARGEST_BLOCK_EDGES:  # type: ignore[call-overload]
        raise InputError(
            f"The block size must be a whole number of edges from 1 to {LARGEST_BLOCK_EDGES:,}, "
            f"not {block_edges!r}. Leave it out to have it follow from the executors' memory."
        )


def machine_bytes() -> int:
    if not hasattr(os, "sysconf"):
        return 8 << 30
    sizes = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        try:
            with open(limit) as stream:
                sizes.append(int(stream.read()))
        except (OSError, ValueError):
            continue
    return min(sizes)
