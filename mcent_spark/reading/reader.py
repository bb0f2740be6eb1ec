"""Read a graph of any kind as edge records, on either engine."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from mcent_spark.engine.rows import Rows
from mcent_spark.errors import InputError
from mcent_spark.graph.records import EdgeRecords
from mcent_spark.reading.describing import in_python_terms as python_terms
from mcent_spark.reading.describing import summary
from mcent_spark.reading.ids import EndRules, is_list
from mcent_spark.reading.options import ReadOptions, Role
from mcent_spark.reading.prepared import Loaded, Prepared
from mcent_spark.reading.sources import as_path, is_graphframe, prepare
from mcent_spark.reading.vertex_ids import both_listings, spelled_like, typed_like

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
        added = spelled_like(engine, added, edges)
        warnings.extend(added.warnings)
        typed = typed_like(engine, added, edges, details["vertices"]["source"])
        vertices = typed if vertices is None else both_listings(vertices, typed)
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
    sides = loaded.sides or rules.sides
    return replace(loaded, rows=rows, vertices=vertices, sides=sides, unpadded=rules.unpadded)


def _both_ways(batch: pa.RecordBatch) -> pa.Table:
    forth = pa.Table.from_batches([batch])
    back = forth.filter(forth["mutual"]).rename_columns(["dst", "src", *forth.column_names[2:]])
    return pa.concat_tables([forth, back.select(forth.column_names)])
