"""Send the runs of some arrays to many keys at once."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mcent_spark.engine.messages import Arrays, Kind, Message

Section = tuple[np.ndarray, Arrays]


def scatter(kind: Kind, *sections: Section) -> Iterator[Message]:
    """Each section is (offsets, arrays), of which key k gets the run from `offsets[k]`."""
    for key in np.flatnonzero(np.diff(sections[0][0])).tolist():
        yield Message(
            kind,
            key,
            {n: a[at[key] : at[key + 1]] for at, arrays in sections for n, a in arrays.items()},
        )
