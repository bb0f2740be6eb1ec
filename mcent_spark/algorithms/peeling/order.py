"""The order of the vertices, which is cut into blocks: by falling bound, then label, then rank.

Vertices on one level decide each other's fate, so they share a block. Labels and ranks say which
of them to keep together when a level is too large for that:

- A group is connected on one level within a block. It takes the least label in or next to it, so
  the pieces of a chain or mesh come to share a label, and merge.
- A large group with few arcs to its peers outside leads: it keeps a label that is less than any
  follower's, and draws the small groups around it into its block.
- A large group with many such arcs is part of a crowd, such as a dense core, which no cut can
  separate. A crowd is ranked by slack, the support that a vertex can lose before its bound falls.
  A cascade starts among the vertices with the least, and so runs far within one block.

All this only saves rounds. Any order gives the same result.
"""

from __future__ import annotations

import numpy as np

from mcent_spark.kernels.condensing import NO_LABEL
from mcent_spark.kernels.hashing import hash_integers

_LABEL_BITS = 29
FOLLOWS, _CROWD = 1 << _LABEL_BITS, 2 << _LABEL_BITS
HUB = NO_LABEL
RANK_BITS = 31
_COHESIVE = 1 << (RANK_BITS - 1)
_SLACK_LEVELS = (1 << 12) - 1
# If all groups led, the labels of a mesh would change in every round, and its pieces would scatter
# before they had grown.
LARGE_SHARE = 0.3
_COHESION = 3


def fresh_labels(vertex: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Random labels that follow. Two that collide only bring unrelated vertices into one block."""
    scrambled = hash_integers(vertex ^ (level << 36)) >> np.uint64(64 - _LABEL_BITS)
    return scrambled.astype(np.int32) | FOLLOWS


def places(label: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """The order within a level. A leader sorts with its followers, and a crowd as one label."""
    return np.minimum(label | FOLLOWS, _CROWD).astype(np.int64) << RANK_BITS | rank


def arranged(
    fresh: np.ndarray,
    seen: np.ndarray,
    group: np.ndarray,
    large: np.ndarray,
    arcs_within: np.ndarray,
    arcs_out: np.ndarray,
    slack: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The label and rank of each member of a block.

    Args:
        seen: the least label among a member's own and those of its peers outside the block.
        group: the first member of each member's group.
        slack: from 0 to 1.
    """
    cohesive = (np.bincount(group, arcs_within - _COHESION * arcs_out) >= 0)[group]
    name, least = _least_of(group, fresh), _least_of(group, np.minimum(seen, fresh))
    label = np.where(large, np.where(cohesive, name ^ FOLLOWS, fresh | _CROWD), least | FOLLOWS)
    # Among equal slacks, vertices with a neighbour in common come together, so that even a crowd
    # falls into groups if it is one long band.
    by_slack = (slack * _SLACK_LEVELS).astype(np.int32) << 18 | (seen & 0x3FF) << 8 | fresh & 0xFF
    return np.minimum(label, HUB - 1), np.where(cohesive, name | _COHESIVE, by_slack)


def _least_of(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    least = values.copy()
    joined = np.flatnonzero(values < values[group])
    np.minimum.at(least, group[joined], values[joined])
    return least[group]
