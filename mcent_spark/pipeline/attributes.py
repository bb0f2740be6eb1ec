"""The columns of a table of vertices, added to a job's scores."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.engine.base import Engine
from mcent_spark.engine.flow import Scan
from mcent_spark.engine.messages import Message, summary
from mcent_spark.engine.rows import Batches, Rows
from mcent_spark.errors import InputError
from mcent_spark.graph.groups import GroupedGraph
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.options import Options
from mcent_spark.pipeline.building import Built
from mcent_spark.pipeline.joining import AMBIGUOUS, Buckets, join_rows
from mcent_spark.pipeline.listing import LONGEST_TEXT
from mcent_spark.publish.catalog import DATE_COLUMN
from mcent_spark.reading.attributes import VertexTable, read_vertex_table
from mcent_spark.reading.flags import read_options

# Numbers in their plain spelling, and short enough to be kept exactly. `007` stays a text.
_WHOLE = r"^(0|-?[1-9][0-9]{0,17})$"
_REAL = r"^-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?$"
_MOST_SHARED = 100_000
# Columns that later steps add, or treat as their own.
_RESERVED = ("vertex", "previous_rank", "rank_change", "rank", "order", "beta", DATE_COLUMN)


def attribute_table(built: Built, options: Options) -> VertexTable:
    """The table that the option `attributes` names."""
    graph, engine = built.graph, built.graph.engine
    union = graph.union if isinstance(graph, GroupedGraph) else graph
    assert isinstance(union, SimpleGraph)
    vertices = union.rows(union.degrees, {})
    ids = (graph.with_keys(vertices) if isinstance(graph, GroupedGraph) else vertices).select("id")

    def in_graph(among: set[str]) -> set[str]:
        wanted, schema = pa.array(sorted(among), pa.string()), pa.schema([("id", pa.string())])

        def shared(batch: pa.RecordBatch) -> pa.Table:
            texts = batch["id"].cast(pa.string()).unique()
            return pa.table([texts.filter(pc.is_in(texts, wanted))], ["id"])

        def first() -> list[str]:
            return engine.head(ids.map(shared, schema), _MOST_SHARED)["id"].to_pylist()

        return set(engine.remember("shared-ids", first))

    spelling = built.record["input"]["plan"]["rules"]["spelling"]
    if spelling == "text" and ids.schema.field("id").type != pa.string():
        spelling = "whole"
    with engine.progress.stage("attributes"):
        reading = read_options(options)
        table = read_vertex_table(
            engine, options.attributes, reading, built.located, in_graph, spelling
        )
        engine.progress.say(
            f"read {', '.join(table.names)} from {table.title}, by {table.id_column}"
        )
    return table


def with_added_columns(engine: Engine, scores: Rows, table: VertexTable, vertices: int) -> Rows:
    """The scores with the table's columns at the end. They are null for a vertex that it lacks."""
    with engine.progress.stage("attributes"):
        rows, count = _typed(engine, table)
        buckets = Buckets.of(["id"], max(count, vertices), engine.sizing)
        # Under plain names, since the two sides may have a column of the same name.
        plain = {f"mcent_added_{n}": n + 1 for n in range(len(table.names))}
        joined = engine.table(
            "joined", join_rows(scores, rows.select_as({"id": 0} | plain), buckets)
        )
        _check_matches(engine, joined, table.title)
    taken = {name.lower() for name in (*scores.columns, *_RESERVED)}
    sources: dict[str, str | int] = {name: at for at, name in enumerate(scores.columns)}
    for name, key in zip(table.names, plain, strict=True):
        free = name
        while free.lower() in taken:
            free += "_attribute"
        taken.add(free.lower())
        sources[free] = key
    return joined.select_as(sources)


def _typed(engine: Engine, table: VertexTable) -> tuple[Rows, int]:
    """The rows, with a column of text as numbers if all of it is; and how many they are."""
    fields = list(table.rows.schema)
    texts = [at for at, field in enumerate(fields) if at and field.type == pa.string()]
    texts = texts if table.is_text else []

    def survey(_: int, batches: Batches) -> Iterator[Message]:
        counts = {"rows": 0}
        for batch in batches:
            counts["rows"] += len(batch)
            for at in texts:
                values = batch.column(at).drop_null()
                for kind, pattern in (("any", "^"), ("whole", _WHOLE), ("real", _REAL)):
                    matching = pc.sum(pc.match_substring_regex(values, pattern)).as_py() or 0
                    counts[f"{kind}{at}"] = counts.get(f"{kind}{at}", 0) + matching
        yield summary(**counts)

    found = engine.save("attribute-types", Scan(table.rows, survey))
    for at in texts:
        for kind, number in (("real", pa.float64()), ("whole", pa.int64())):
            if 0 < found.total(f"any{at}") == found.total(f"{kind}{at}"):
                fields[at] = fields[at].with_type(number)
    return table.rows.map(lambda batch: batch, pa.schema(fields)), found.total("rows")


def _check_matches(engine: Engine, joined: Rows, title: str) -> None:
    def count(_: int, batches: Batches) -> Iterator[Message]:
        rows = unmatched = 0
        examples: list[str] = []
        for batch in batches:
            rows, unmatched = rows + len(batch), unmatched + batch[AMBIGUOUS].null_count
            ambiguous = batch["id"].filter(batch[AMBIGUOUS])[:1].to_pylist()
            examples = examples or [str(vertex)[:LONGEST_TEXT] for vertex in ambiguous]
        yield summary(rows=rows, unmatched=unmatched)
        yield from (summary(ambiguous=example) for example in examples)

    found = engine.save("matches", Scan(joined.select("id", AMBIGUOUS), count))
    if "ambiguous" in found.summary:
        raise InputError(
            f"{title} lists the vertex {min(found.summary['ambiguous'].tolist())!r} more than "
            "once, with different values. Keep one row for each id."
        )
    rows, unmatched = found.total("rows"), found.total("unmatched")
    if rows and unmatched == rows:
        engine.progress.warn(f"{title} lists none of the scored vertices, so its columns are empty")
    elif unmatched:
        engine.progress.say(
            f"{title} lacks the vertex of {unmatched:,} of the {rows:,} rows of scores"
        )
