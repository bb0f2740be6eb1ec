"""One JSON document: an array of edges, or the `nodes` and `links` of D3 and NetworkX."""

from __future__ import annotations

import json
import re
import unicodedata
from typing import Any

from mcent_spark.reading.columns import choose_columns
from mcent_spark.reading.graph_files.drawing import Drawing
from mcent_spark.reading.options import ReadOptions, Role


def read_json_graph(text: str, drawing: Drawing, options: ReadOptions, role: Role) -> None:
    document = _load(text, drawing)
    if isinstance(document, list):
        document = {"edges" if role == "edges" else "nodes": document}
    if isinstance(document, dict):
        document = document.get("elements", document)  # as Cytoscape writes it
    lists = (
        {k: v for k, v in document.items() if isinstance(v, list)}
        if isinstance(document, dict)
        else {}
    )
    edges, vertices = lists.get("edges", lists.get("links")), lists.get("nodes", [])
    if edges is None and not (role == "vertices" and vertices):
        raise drawing.error("its JSON is neither an array nor an object with `edges` or `links`")
    records = [_record(edge, ("source", "target", "weight")) for edge in edges or []]
    if records and role == "edges":
        names = list({key: None for record in records[:10_000] for key in record})
        ends = choose_columns(names, ReadOptions(options.src, options.dst), role, drawing.where)
        directed = document.get("directed") is not False
        for record in records:
            src, dst = (_id(record.pop(names[index], None)) for index in ends.values())
            drawing.add_edge(src, dst, record, directed=directed)
    for index, vertex in enumerate(vertices):
        record = _record(vertex, ("id",))
        vertex_id = record.pop(options.vertex_id or "id", None) or record.pop("key", None)
        # Without ids, D3's links give a vertex by its name or by its place.
        if vertex_id is None:
            by_place = role == "edges" and drawing.has_numbered_ends
            vertex_id = str(index) if by_place else record.pop("name", None)
        drawing.add_vertex(_id(vertex_id), record)


def _load(text: str, drawing: Drawing) -> Any:
    uncommented = re.sub(r"(?m)^[ \t]*(//|```).*", "", text)
    try:
        return json.loads(uncommented, parse_int=str, parse_float=str, parse_constant=str)
    except RecursionError:
        raise drawing.error("its JSON is nested too deeply") from None
    except ValueError as error:
        raise drawing.error(
            f"it is not one valid JSON document ({error}); for an object on each line, "
            "give --format jsonl"
        ) from None


def _record(value: Any, names: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(value, dict):
        return dict(zip(names, value if isinstance(value, list) else [value], strict=False))
    return dict(value["data"] if isinstance(value.get("data"), dict) else value)


def _id(value: Any) -> str | None:
    """As in JSON Lines: trimmed, with composed accents."""
    if not isinstance(value, str) or re.search("[\ud800-\udfff]", value):
        return None
    return unicodedata.normalize("NFC", value.strip())
