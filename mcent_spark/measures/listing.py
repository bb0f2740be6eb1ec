"""How every list of top vertices is ordered, and how it spells their ids and labels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from mcent_spark.engine.base import Engine
from mcent_spark.engine.flow import Scan
from mcent_spark.engine.messages import SUMMARY, Inbox, Kind, Message, arrays_table, table_arrays
from mcent_spark.engine.rows import Batches, Rows, conformed

LONGEST_TEXT = 500
_NOMINEES = Kind("nominees")


def highest(table: pa.Table, score: str, count: int, *, lowest: bool = False) -> pa.Table:
    """The `count` rows with the highest score, and ties in order of id."""
    import pyarrow.compute as pc

    if 0 < count < len(table):
        scores = table[score].to_numpy() * (-1 if lowest else 1)
        table = table.filter(pa.array(~(scores < np.partition(scores, -count)[-count])))
    order = [(score, "ascending" if lowest else "descending"), ("id", "ascending")]
    return table.take(pc.sort_indices(table, order)[:count])


def highest_rows(
    engine: Engine, rows: Rows, scores: Sequence[str], count: int, *, lowest: bool = False
) -> list[pa.Table]:
    """`highest` for each of the scores, in one step."""
    schema = rows.schema

    def best(held: pa.Table, more: Iterable[pa.Table], key: int) -> pa.Table:
        for table in more:
            held = highest(pa.concat_tables([held, table]), scores[key], count, lowest=lowest)
        return held

    def nominate(_: int, batches: Batches) -> Iterator[Message]:
        held = [schema.empty_table()] * len(scores)
        for batch in conformed(batches, schema):
            table = pa.Table.from_batches([batch]).cast(schema)
            held = [best(kept, [table], key) for key, kept in enumerate(held)]
        yield from (Message(_NOMINEES, key, table_arrays(kept)) for key, kept in enumerate(held))

    def choose(key: int, inbox: Inbox) -> Iterator[Message]:
        nominees = map(arrays_table, inbox.each(_NOMINEES))
        yield Message(SUMMARY, 0, table_arrays(best(schema.empty_table(), nominees, key)))

    chosen = Scan(rows, nominate).group_apply(choose, len(scores), streamed=_NOMINEES)
    found = [arrays_table(arrays) for arrays in engine.save("top", chosen).summaries]
    return found or [schema.empty_table()] * len(scores)


def plain_value(value: Any) -> Any:
    """An id or label as JSON can hold it, cut short if it is very long."""
    if isinstance(value, Decimal):
        return int(value)
    if isinstance(value, str) and len(value) > LONGEST_TEXT:
        return value[:LONGEST_TEXT] + "..."
    return value
