"""The only pass over the input: each chunk of records gets a dictionary of its own ids."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mcent_spark.engine.messages import Kind, Message, summary
from mcent_spark.graph import ids as id_arrays
from mcent_spark.graph.weights import survey_weights
from mcent_spark.kernels.arrays import as_numpy

RECORDS = Kind("records")
DICTIONARY = Kind("dictionary")

# Long ids count as this many bytes an edge, so that a chunk of URLs is no larger than others.
BYTES_PER_EDGE = 48
# A prime, so that the chunks of one partition go to different tasks.
_KEY_STRIDE = 2**31 - 1
_VERTEX_KEYS = 2**30


@dataclass(frozen=True)
class ChunkEncoder:
    """Packs batches of `src, dst[, weight]`, or of `id` alone for vertices."""

    chunk_edges: int
    carrier: pa.DataType
    both_ways: bool
    ids_from_text: bool

    def __call__(self, partition: int, batches: Iterator[pa.RecordBatch]) -> Iterator[Message]:
        for number, chunk in enumerate(self._chunks(batches)):
            lists_vertices = chunk.column_names == ["id"]
            key = number * _KEY_STRIDE + partition + lists_vertices * _VERTEX_KEYS
            nulls = {name: chunk[name].null_count for name in chunk.column_names[:2]}
            if any(nulls.values()):
                yield summary(**{f"null_{name}": count for name, count in nulls.items()})
            else:
                yield from self._encode(key, chunk)

    def _chunks(self, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.Table]:
        held: list[pa.RecordBatch] = []
        room = float(self.chunk_edges)
        for batch in batches:
            cost = max(1.0, batch.nbytes / max(1, len(batch)) / BYTES_PER_EDGE)
            while len(batch):
                taken = max(1, min(len(batch), int(room / cost)))
                held.append(batch.slice(0, taken))
                batch, room = batch.slice(taken), room - taken * cost
                if room < cost:
                    yield pa.Table.from_batches(held)
                    held, room = [], float(self.chunk_edges)
        if held:
            yield pa.Table.from_batches(held)

    def _encode(self, key: int, chunk: pa.Table) -> Iterator[Message]:
        ends = (ids.cast(self.carrier) for ids in chunk.columns[:2])
        column = pa.chunked_array([piece for ids in ends for piece in ids.chunks], self.carrier)
        encoded = column.dictionary_encode()
        ids = encoded.chunks[-1].dictionary
        if self.ids_from_text and not pa.types.is_integer(ids.type):
            ids = id_arrays.as_integers_if_plain(ids)
        dictionary = id_arrays.to_arrays(ids)
        dictionary["load"] = np.zeros(len(ids), np.int64)
        found: dict[str, float] = {}
        if chunk.num_columns > 1:
            codes = np.concatenate([part.indices.to_numpy() for part in encoded.chunks])
            src, dst = codes.reshape(2, -1)
            records = {"src": src, "dst": dst}
            if "weight" in chunk.column_names:
                records["weight"] = as_numpy(chunk["weight"].combine_chunks())
                found |= survey_weights(records["weight"])
            if not (proper := src != dst).all():
                records = {name: array[proper] for name, array in records.items()}
            tails = [records["src"], records["dst"]] if self.both_ways else [records["src"]]
            dictionary["load"] += sum(np.bincount(tail, minlength=len(ids)) for tail in tails)
            found |= {"records": len(src), "loops": len(src) - len(records["src"])}
            yield Message(RECORDS, key, records)
        if "weight" in chunk.column_names:
            strengths = (np.bincount(tail, records["weight"], len(ids)) for tail in tails)
            dictionary["strength"] = sum(strengths, np.zeros(len(ids)))
        yield Message(DICTIONARY, key, dictionary)
        is_text = not pa.types.is_integer(ids.type)
        yield summary(chunks=1, entries=len(ids), id_bytes=ids.nbytes, text_chunks=is_text, **found)
