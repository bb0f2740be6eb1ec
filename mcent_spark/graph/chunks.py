"""The only pass over the input: each chunk of records gets a dictionary of its own ids."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mcent_spark.engine.messages import Kind, Message, summary
from mcent_spark.graph import ids as id_arrays
from mcent_spark.graph.weights import survey_weights
from mcent_spark.kernels.arcs import count_arcs, encode_dense
from mcent_spark.kernels.arrays import as_numpy, factorize

RECORDS = Kind("records")
DICTIONARY = Kind("dictionary")

# Long ids count as this many bytes an edge, so that a chunk of URLs is no larger than others.
BYTES_PER_EDGE = 48
# A prime, so that the chunks of one partition go to different tasks.
_KEY_STRIDE = 2**31 - 1
_VERTEX_KEYS = 2**30
# A slot for every possible id beats hashing while there are at most this many for each end.
_SLOTS_PER_END = 4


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
        ids, codes = _dictionary(column)
        if self.ids_from_text and not pa.types.is_integer(ids.type):
            ids = id_arrays.as_integers_if_plain(ids)
        dictionary = id_arrays.to_arrays(ids)
        dictionary["load"] = load = np.zeros(len(ids), np.int32)
        found: dict[str, float] = {}
        if chunk.num_columns > 1:
            src, dst = codes.reshape(2, -1)
            loops = count_arcs(src, dst, self.both_ways, load)
            records, found = {"src": src, "dst": dst}, {"records": len(src), "loops": loops}
            if "weight" in chunk.column_names:
                records["weight"] = weights = as_numpy(chunk["weight"].combine_chunks())
                found |= survey_weights(weights)
                weights[src == dst] = 0
                tails = (src, dst) if self.both_ways else (src,)
                strengths = [np.bincount(tail, weights, len(ids)) for tail in tails]
                dictionary["strength"] = np.sum(strengths, axis=0)
            yield Message(RECORDS, key, records)
        yield Message(DICTIONARY, key, dictionary)
        is_text = not pa.types.is_integer(ids.type)
        yield summary(chunks=1, entries=len(ids), id_bytes=ids.nbytes, text_chunks=is_text, **found)


def _dictionary(column: pa.ChunkedArray) -> tuple[pa.Array, np.ndarray]:
    """The distinct ids, and the place of each of the column's among them."""
    if not pa.types.is_integer(column.type):
        encoded = column.dictionary_encode()
        codes = np.concatenate([part.indices.to_numpy() for part in encoded.chunks])
        return encoded.chunks[-1].dictionary, codes
    pieces = [piece.to_numpy() for piece in column.chunks if len(piece)]
    least, most = min(int(p.min()) for p in pieces), max(int(p.max()) for p in pieces)
    if most - least >= _SLOTS_PER_END * len(column):
        distinct, codes = factorize(np.concatenate(pieces))
        return pa.array(distinct), codes
    code_of, codes = np.full(most - least + 1, -1, np.int32), np.empty(len(column), np.int32)
    count = filled = 0
    for piece in pieces:
        count = encode_dense(piece, least, code_of, count, codes[filled : filled + len(piece)])
        filled += len(piece)
    distinct, taken = np.empty(count, np.int64), np.flatnonzero(code_of >= 0)
    distinct[code_of[taken]] = taken + least
    return pa.array(distinct), codes
