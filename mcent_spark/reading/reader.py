"""Read a graph of any kind as edge records, on either engine."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from mcent_spark.engine.rows import Rows, type_name
from mcent_spark.errors import InputError
from mcent_spark.graph.ids import is_spelling_of
from mcent_spark.graph.records import EdgeRecords
from mcent_spark.reading.arrays import mask, matches
from mcent_spark.reading.describing import in_python_terms as python_terms
from mcent_spark.reading.describing import summary
from mcent_spark.reading.ids import EndRules, is_list
from mcent_spark.reading.options import ReadOptions, Role
from mcent_spark.reading.prepared import Loaded, Prepared
from mcent_spark.reading.sources import as_path, is_graphframe, prepare

if TYPE_CHECKING:
    from mcent_spark.engine.base import Engine
    from mcent_spark.reading.locating import Located


@dataclass(frozen=True)
class Reading:
    """
    Attributes:
        summary: one line on how the input was read.
        details: the same as JSON. `skipped_rows` counts the malformed rows that were left out.
        skipped: those rows, as `file`, `row` and `problem`; None if there were none.
    """

    records: EdgeRecords
    summary: str
    details: dict[str, Any]
    skipped: Rows | None = None


def read_graph(
    engine: Engine,
    graph: Any,
    options: ReadOptions,
    located: Located | None = None,
    *,
    in_python_terms: bool = False,
) -> Reading:
    """Read the edges, and the vertices if the options name any. Warns through the engine.

    Args:
        graph: a path or a table's name, a pandas or Arrow table, a NetworkX graph, a Spark
            DataFrame or a GraphFrame. `options.vertices` is a path or a table of those kinds.
        located: what the paths stood for when the job began.
        in_python_terms: messages name the library's arguments, not the flags.
    """
    worded = python_terms if in_python_terms else str
    try:
        reading, warnings = _read(engine, graph, options, located)
    except InputError as error:
        raise InputError(worded(str(error))) from None
    for warning in dict.fromkeys(warnings):
        engine.progress.warn(worded(warning))
    return reading


def described(graph: Any, prepared: Prepared, loaded: Loaded | None = None) -> dict[str, Any]:
    """What `run.json` says of one source."""
    found = prepared.interpretation
    rules, sides = found.rules, found.rules.sides or (loaded and loaded.sides)
    further = {
        "sides": sides and list(sides),
        "split": rules.split if (rules.split or "").isprintable() else None,
        "missing": list(rules.missing),
        "evidence": found.evidence,
    }
    return {
        "source": as_path(graph) or f"the {type(graph).__name__}",
        **prepared.details,
        "bipartite": bool(sides),
        "skipped_rows": 0,
        **{key: value for key, value in further.items() if value},
        **(loaded.details if loaded else {}),
    }


def _read(
    engine: Engine, graph: Any, options: ReadOptions, located: Located | None
) -> tuple[Reading, list[str]]:
    warnings: list[str] = []

    def load(source: Any, options: ReadOptions, role: Role) -> tuple[Loaded, dict[str, Any]]:
        prepared = prepare(source, options, role, engine.spark, located, engine)
        loaded = prepared.load(engine)
        warnings.extend([*prepared.interpretation.warnings, *loaded.warnings])
        if role == "edges":
            loaded = _with_rules(loaded, prepared.interpretation.rules)
        return loaded, described(source, prepared, loaded)

    own = options if options.vertices is None else replace(options, position=None)
    edges, details = load(graph.edges if is_graphframe(graph) else graph, own, "edges")
    vertices, skipped, line = edges.vertices, edges.skipped, f"read {summary(details)}"
    if is_graphframe(graph):
        if edges.sides:
            raise InputError("A GraphFrame's ids are all of one kind. Drop --bipartite.")
        listed = load(graph.vertices, ReadOptions(position=own.position), "vertices")[0]
        vertices = listed.rows
    if options.vertices is not None:
        added, details["vertices"] = load(options.vertices, options.for_vertex_file(), "vertices")
        typed = _typed_like(engine, added, edges, details["vertices"]["source"])
        vertices = typed if vertices is None else _both_listings(vertices, typed)
        details["skipped_rows"] += details["vertices"]["skipped_rows"]
        line += f", and the vertices in {summary(details['vertices'])}"
        if added.skipped is not None:
            skipped = added.skipped if skipped is None else skipped + added.skipped
    if options.position and (vertices is None or "position" not in vertices.columns):
        raise InputError(
            f"There are no vertex columns in {details['source']} to take {options.position!r} "
            "from. Give --vertices a file or table that has the ids and this column."
        )
    weight = details.get("columns", {}).get("weight", options.weight)
    records = EdgeRecords(
        edges.rows,
        vertices,
        edges.from_text,
        edges.undirected,
        None if weight is None else str(weight),
        edges.sides,
    )
    return Reading(records, line, details, skipped), warnings


def _with_rules(loaded: Loaded, rules: EndRules) -> Loaded:
    rows, vertices = loaded.rows, loaded.vertices
    has_lists = any(map(is_list, rows.schema.types))
    if has_lists or rules != EndRules():
        schema = rules.schema(rows.schema)
        if (has_lists or rules.split) and vertices is None:
            vertices = rows.map(rules.lone_vertices, pa.schema([("id", schema.types[0])]))
        rows = rows.map(rules.edges, schema)
    if "mutual" in rows.columns:
        rows = rows.map(_both_ways, rows.drop("mutual").schema)
    return replace(loaded, rows=rows, vertices=vertices, sides=loaded.sides or rules.sides)


def _both_ways(batch: pa.RecordBatch) -> pa.Table:
    forth = pa.Table.from_batches([batch])
    back = forth.filter(forth["mutual"]).rename_columns(["dst", "src", *forth.column_names[2:]])
    return pa.concat_tables([forth, back.select(forth.column_names)])


def _typed_like(engine: Engine, vertices: Loaded, edges: Loaded, source: str) -> Rows:
    """Ids from text have no type of their own, so they take that of the other input."""
    rows, kind = vertices.rows, edges.rows.schema.field("src").type
    if edges.sides:
        fits, wanted = partial(matches, pattern="[LR](:.*|[0-9]+)"), "spelled like L7, R7 or L:Ann"
        rows = _with_id_type(rows, pa.string())
    elif vertices.from_text and kind != pa.string():
        fits, wanted = partial(is_spelling_of, kind), f"a {type_name(kind)}"
    else:
        return _with_id_type(rows, pa.string()) if edges.from_text else rows
    unfit = rows.select("id").map(partial(_unfit, fits))
    for found in engine.remember(
        "check-vertex-ids", lambda: engine.head(unfit, 1)["id"].to_pylist()
    ):
        raise InputError(
            f"The vertex {found!r} in {source} is not {wanted}, as the ids of the edges are. "
            + (
                "Give each id the letter of its side."
                if edges.sides
                else "Correct it, or make the edges' ids strings."
            )
        )
    return _with_id_type(rows, kind)


def _unfit(fits: Any, batch: pa.RecordBatch) -> pa.RecordBatch:
    return batch.filter(pa.array(~mask(fits(batch["id"]))))


def _with_id_type(rows: Rows, kind: pa.DataType) -> Rows:
    schema = rows.schema.set(rows.columns.index("id"), pa.field("id", kind))
    return rows if schema == rows.schema else rows.map(partial(_filled, schema, 0), schema)


def _both_listings(own: Rows, added: Rows) -> Rows:
    """The graph's own vertices, and the added ones, whose values prevail."""
    kinds = {rows.schema.field("id").type for rows in (own, added)}
    if len(kinds) > 1 and pa.string() in kinds:
        raise InputError(
            "The graph and the added vertices have ids of different types, strings and numbers. "
            "Cast one to the type of the other."
        )
    fields = {field.name: field.type for rows in (own, added) for field in rows.schema}
    if len(kinds) > 1:
        fields["id"] = pa.decimal128(38, 0) if any(map(pa.types.is_decimal, kinds)) else pa.int64()
    schema = pa.schema([*fields.items(), ("priority", pa.int8())])
    return own.map(partial(_filled, schema, 0), schema) + added.map(
        partial(_filled, schema, 1), schema
    )


def _filled(schema: pa.Schema, priority: int, batch: pa.RecordBatch) -> pa.RecordBatch:
    columns = {"priority": pa.repeat(priority, len(batch))}
    columns |= zip(batch.schema.names, batch.columns, strict=True)
    arrays = [columns.get(field.name, pa.nulls(len(batch))).cast(field.type) for field in schema]
    return pa.RecordBatch.from_arrays(arrays, schema=schema)
