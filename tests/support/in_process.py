"""Runs flows in this process, so that the distributed logic is tested in milliseconds.

Handlers see what they would under Spark: packed and unpacked messages, in the same order.
"""

import itertools
from collections import defaultdict

import numpy as np
import pandas as pd
import pyarrow as pa

from mcent_spark.engine import flow as flows
from mcent_spark.engine.base import Saved
from mcent_spark.engine.messages import SUMMARY, Message, inboxes, pack, unpack
from mcent_spark.engine.sizing import Sizing
from mcent_spark.graph.build import chunk_encoder, from_chunks
from mcent_spark.progress import Progress


class QuickEngine:
    """`Scan` frames are lists of Arrow tables, one a partition; `rows` gives a pandas frame."""

    def __init__(self, block_edges, cores=2, **sizes):
        self.sizing = Sizing(block_edges, cores, **sizes)
        self.progress = Progress()
        self.stored = {}
        self._steps = itertools.count()

    def remember(self, name, compute):
        return compute()

    def save(self, name, flow, kinds=()):
        path = f"{next(self._steps)}-{name}"
        by_kind = defaultdict(list)
        for row in self._run(flow):
            by_kind[row[2]].append(row)
        self.stored[path] = {kind: by_kind[kind] for kind in kinds}
        notes = [unpack(bytearray(row[3])) for row in sorted(by_kind[SUMMARY], key=lambda r: r[0])]
        return Saved(path, path, tuple(kinds), notes)

    def rows(self, flow, handler, tasks, schema, streamed=None):
        groups = self._shuffle(flows.Shuffle(flow, tasks, streamed))
        batches = [batch for key, inbox in groups for batch in handler(key, inbox)]
        return pa.Table.from_batches(batches).to_pandas() if batches else pd.DataFrame()

    def free(self, *steps):
        for step in steps:
            self.stored.pop(step.path, None)

    def _run(self, flow):
        """Rows of (sender, key, kind, content)."""
        match flow:
            case flows.Read(location, kind, keys):
                return [row for row in self.stored[location][kind] if not keys or row[1] in keys]
            case flows.Union(members):
                return [row for member in members for row in self._run(member)]
            case flows.Keys(count):
                return [(0, key, "key", pack({})) for key in range(count)]
            case flows.Copies(source, count):
                return [(s, k, *rest) for s, _, *rest in self._run(source) for k in range(count)]
            case flows.Scan(frame, packer):
                sent = ((n, packer(n, iter(t.to_batches()))) for n, t in enumerate(frame()))
            case flows.GroupApply(shuffle, handler):
                sent = ((key, handler(key, inbox)) for key, inbox in self._shuffle(shuffle))
        return [(s, int(p.key), p.kind, pack(p.arrays)) for s, messages in sent for p in messages]

    def _shuffle(self, shuffle):
        assert shuffle.tasks >= 1
        rows = [
            (key - key % shuffle.fold, kind == shuffle.streamed, kind, sender, content)
            for sender, key, kind, content in self._run(shuffle.source)
        ]
        rows.sort(key=lambda row: row[:4])
        messages = (Message(row[2], row[0], unpack(bytearray(row[4]))) for row in rows)
        return inboxes(messages, shuffle.streamed)


def build(engine, edges, vertices=(), weights=None, direction=None, partitions=2, text=False):
    """The simple graph of (src, dst) pairs."""
    pairs = np.asarray(edges).reshape(-1, 2) if len(edges) else np.zeros((0, 2), np.int64)
    ends = pairs[:, ::-1] if direction == "in" else pairs
    columns = {"src": ends[:, 0], "dst": ends[:, 1]}
    if weights is not None:
        columns["weight"] = np.asarray(weights, float)
    table = pa.table({name: pa.array(np.ascontiguousarray(c)) for name, c in columns.items()})
    step = max(1, -(-len(table) // partitions))
    tables = [table.slice(start, step) for start in range(0, len(table), step)]
    encoder = chunk_encoder(engine, direction is None, text)
    chunks = flows.Scan(lambda: tables, encoder)
    if len(vertices):
        chunks += flows.Scan(lambda: [pa.table({"id": list(vertices)})], encoder)
    return from_chunks(engine, chunks, direction, direction is None)


def from_networkx(graph, block_edges, weight=None, direction=None, **sizes):
    weights = [w for _, _, w in graph.edges(data=weight)] if weight else None
    engine = QuickEngine(block_edges, **sizes)
    return build(engine, list(graph.edges()), list(graph), weights, direction)


def by_id(graph, values, column, kind="bigint", finish=dict):
    frame = graph.frame(values, {column: kind}, finish)
    return dict(zip(frame["id"].tolist(), frame[column].tolist(), strict=True))
