"""Number the vertices from 0, in order of (hash of the id, id).

The order depends on the ids alone, so it is the same under any partitioning, and ranges of it are
equally loaded whatever the ids look like. Ids are compared by value: equal hashes merge nothing.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mcent_spark.engine.messages import Inbox, Kind, Message, summary
from mcent_spark.engine.scatter import COUNT, SENDER, scatter
from mcent_spark.engine.sizing import VERTEX_ARCS
from mcent_spark.graph import ids as id_arrays
from mcent_spark.graph.chunks import DICTIONARY
from mcent_spark.kernels.arrays import as_numpy, group_order, inverse, offsets_of, run_starts

QUESTION = Kind("question")
ORDER = Kind("order")
PLACES = Kind("places")
BUCKET_IDS = Kind("bucket_ids")


@dataclass(frozen=True)
class Numbering:
    """
    Attributes:
        buckets: how many ranges of hashes there are.
        grain: the arcs in each of the small runs of vertices from which shards are put together.
    """

    buckets: int
    text_ids: bool
    weighted: bool
    grain: int

    def ask(self, chunk: int, inbox: Inbox) -> Iterator[Message]:
        """Send each id of a chunk's dictionary to the bucket of its hash."""
        dictionary = inbox.all(DICTIONARY)
        ids = id_arrays.from_arrays(dictionary)
        if self.text_ids:
            ids = ids.cast(pa.large_string())
        shift = np.uint64(32)
        bucket = ((id_arrays.hash_ids(ids) >> shift) * np.uint64(self.buckets)) >> shift
        order, offsets = group_order(bucket, self.buckets)
        entries = id_arrays.to_arrays(ids.take(order)) | {"load": dictionary["load"][order]}
        sections = [(offsets, entries)]
        if self.text_ids:
            text = {"id_text": entries.pop("id_text")}
            sections.append((offsets_of(entries["id_length"])[offsets], text))
        if self.weighted:  # a chunk of the list of vertices has none
            entries["strength"] = dictionary.get("strength", np.zeros(len(order)))[order]
        yield from scatter(QUESTION, *sections, sender=chunk)
        yield Message(ORDER, chunk, {"order": order})

    def answer(self, bucket: int, inbox: Inbox) -> Iterator[Message]:
        """Sort a bucket's distinct ids, and tell each chunk where its own came to stand."""
        if inbox.has(ORDER):  # a chunk's own message, passing through on its way to storage
            yield Message(ORDER, bucket, inbox.all(ORDER))
        if not (asked := inbox.all(QUESTION)):
            return
        encoded = id_arrays.from_arrays(asked).dictionary_encode()
        order = _hash_order(encoded.dictionary)
        places = inverse(order)[encoded.indices.to_numpy()]
        answers = offsets_of(asked[COUNT]), {"place": places}
        yield from scatter(PLACES, answers, keys=asked[SENDER], sender=bucket)
        ids = id_arrays.to_arrays(encoded.dictionary.take(order))
        yield Message(BUCKET_IDS, bucket, ids)
        load = np.bincount(places, asked["load"]).astype(np.int64) + VERTEX_ARCS
        if self.weighted:  # its exact sums have more digits
            load += 2
        if self.text_ids:
            load += ids["id_length"] // 24
        starts = self._grain_starts(load)
        yield summary(
            bucket=bucket,
            vertices=len(order),
            strongest=np.bincount(places, asked["strength"]).max() if self.weighted else 0,
            grain_vertices=np.diff(starts, append=len(order)),
            grain_load=np.add.reduceat(load, starts),
        )

    def _grain_starts(self, load: np.ndarray) -> np.ndarray:
        """Runs of at most two grains. A heavier vertex is a run of its own."""
        heavy = load > self.grain
        starts = run_starts(offsets_of(load)[:-1] // self.grain) | heavy
        starts[1:] |= heavy[:-1]
        return np.flatnonzero(starts)


def _hash_order(ids: pa.Array) -> np.ndarray:
    hashes = id_arrays.hash_ids(ids)
    order = np.argsort(hashes)
    if run_starts(hashes[order]).all():
        return order
    import pyarrow.compute as pc

    table = pa.table({"hash": hashes, "id": ids})
    return as_numpy(pc.sort_indices(table, [("hash", "ascending"), ("id", "ascending")]))
