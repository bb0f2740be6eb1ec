"""One JSON document: an array of edges, or the `nodes` and `links` of D3 and NetworkX."""

from __future__ import annotations

import json
import re
import unicodedata
from typing import Any

from mcent_spark.reading.columns import choose_columns, matching
from mcent_spark.reading.graph_files.drawing import Drawing
from mcent_spark.reading.numbers import Typed
from mcent_spark.reading.options import ReadOptions, Role
from mcent_spark.reading.text.json_lines import without_last_commas

_DECODER = json.JSONDecoder(parse_int=str, parse_float=Typed, parse_constant=str)


def read_json_graph(text: str, drawing: Drawing, options: ReadOptions, role: Role) -> None:
    document = _load(text, drawing)
    is_directed = True
    if isinstance(document, list):
        document = {"edges" if role == "edges" else "nodes": document}
    if isinstance(document, dict):
        is_directed = document.get("directed") is not False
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
        names = _keys(records)
        ends = choose_columns(names, ReadOptions(options.src, options.dst), role, drawing.where)
        for record in records:
            src, dst = (_id(record.pop(names[index], None)) for index in ends.values())
            drawing.add_edge(src, dst, record, directed=is_directed)
    if records := [_record(vertex, ("id",)) for vertex in vertices]:
        key = _id_key(_keys(records), drawing, options, role)
        for place, record in enumerate(records):
            drawing.add_vertex(str(place) if key is None else _id(record.pop(key, None)), record)


def _keys(records: list[dict[str, Any]]) -> list[str]:
    return list({key: None for record in records[:10_000] for key in record})


def _id_key(names: list[str], drawing: Drawing, options: ReadOptions, role: Role) -> str | None:
    """None if the vertices go by their place."""
    # With --vertices, --vertex-id is about that file, not about the graph's own vertices.
    given = None if options.vertices else options.vertex_id
    places = [] if given else matching(names, "id") or matching(names, "key")
    if places:
        return names[places[0]]
    if given or role == "vertices":
        columns = choose_columns(names, ReadOptions(vertex_id=given), "vertices", drawing.where)
        return names[columns["id"]]
    # Without ids, D3's links give a vertex by its place or by its name.
    return None if drawing.has_numbered_ends else "name"


def _load(text: str, drawing: Drawing) -> Any:
    uncommented = re.sub(r"(?m)^[ \t]*(//|```).*", "", text)
    try:
        try:
            return _DECODER.decode(uncommented)
        except ValueError:
            return _DECODER.decode(without_last_commas(uncommented))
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
    if not isinstance(value.get("data"), dict):
        return dict(value)
    return {key: item for key, item in value.items() if key != "data"} | value["data"]


def _id(value: Any) -> str | None:
    """As in JSON Lines: trimmed, with composed accents."""
    if not isinstance(value, str) or re.search("[\ud800-\udfff]", value):
        return None
    return unicodedata.normalize("NFC", value.strip())
