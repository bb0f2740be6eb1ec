"""Seeded synthetic graphs, as arrays of (src, dst) records with repeats and loops."""

import numpy as np


def shuffled_ids(edges, seed):
    return np.random.default_rng(seed).permutation(edges.max() + 1)[edges]


def _rmat_records(scale, records, random):
    edges = np.zeros((records, 2), np.int64)
    for start in range(0, records, 1 << 18):
        part = edges[start : start + (1 << 18)]
        src, dst = np.zeros((2, len(part)), np.int32)
        for _ in range(scale):
            draw = random.random(len(part), np.float32)
            lower_half = draw >= 0.76
            src = src << 1 | lower_half
            dst = dst << 1 | ((draw >= 0.57) & ~lower_half | (draw >= 0.95))
        part[:, 0], part[:, 1] = src, dst
    return edges


def rmat(scale, records=None, seed=1):
    """Graph500's generator: quadrants 0.57, 0.19, 0.19, 0.05, and 16 records a vertex."""
    random = np.random.default_rng(seed)
    return shuffled_ids(_rmat_records(scale, records or 16 << scale, random), seed)


def web_like(scale=18, chains=60, lengths=(200, 2000), seed=1, shuffle=True):
    """R-MAT with 12 records a vertex, and chains of pages that link to their next 1 to 5."""
    random = np.random.default_rng(seed)
    parts, first = [_rmat_records(scale, 12 << scale, random)], 1 << scale
    for _ in range(chains):
        pages = first + np.arange(random.integers(lengths[0], lengths[1] + 1))
        reach = random.integers(1, 6)
        parts += [np.stack([pages[:-hop], pages[hop:]], 1) for hop in range(1, reach + 1)]
        parts.append(np.array([[first, parts[0][random.integers(len(parts[0])), 0]]]))
        first += len(pages)
    edges = np.concatenate(parts)
    return shuffled_ids(edges, seed) if shuffle else edges


def grid(side, kept=1.0, seed=1):
    """A square mesh. With some edges left out it resembles a road network."""
    cell = np.arange(side * side).reshape(side, side)
    across = np.stack([cell[:, :-1].ravel(), cell[:, 1:].ravel()], 1)
    edges = np.concatenate([across, np.stack([cell[:-1].ravel(), cell[1:].ravel()], 1)])
    return edges[np.random.default_rng(seed).random(len(edges)) < kept]


def path(length):
    return np.stack([np.arange(length - 1), np.arange(1, length)], 1)


def deep_tree(size, reach=20, seed=1):
    """Each vertex hangs from one of the `reach` before it."""
    child = np.arange(1, size)
    back = np.random.default_rng(seed).integers(1, reach + 1, size - 1)
    return np.stack([np.maximum(child - back, 0), child], 1)


def dense_core(size, records, seed=1):
    return np.random.default_rng(seed).integers(0, size, (records, 2))


def hub(neighbours, seed=1):
    """One vertex tied to all others, which also have random edges among themselves."""
    rim = np.arange(1, neighbours + 1)
    spokes = np.stack([np.zeros_like(rim), rim], 1)
    return np.concatenate([spokes, 1 + dense_core(neighbours, neighbours // 3, seed)])
