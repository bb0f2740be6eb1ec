"""One JSON document: edges as records, rows or columns, lists of neighbours, or a matrix."""

from __future__ import annotations

import json
import re
import unicodedata
from dataclasses import replace
from typing import Any

from mcent_spark.reading.columns import customary_ends, matching, vertex_columns
from mcent_spark.reading.evidence.judging import Interpretation, interpret
from mcent_spark.reading.evidence.profile import Profile, thinned_rows
from mcent_spark.reading.evidence.questions import Choice, question
from mcent_spark.reading.graph_files.matrices import Matrix
from mcent_spark.reading.graph_files.parsed import GraphTables, ParsedGraph
from mcent_spark.reading.numbers import Typed
from mcent_spark.reading.options import ReadOptions, Role
from mcent_spark.reading.prepared import column_details
from mcent_spark.reading.text.json_lines import sampled_column, without_last_commas

Record = dict[str, Any]

_DECODER = json.JSONDecoder(parse_int=str, parse_float=Typed, parse_constant=str)
_EDGE_KEYS = ("edges", "links", "relationships", "edge_index", "data")
_VERTEX_KEYS = ("nodes", "vertices")
_SAMPLE_RECORDS = 10_000
# An object with fewer keys than this names the parts of a document, and not vertices.
_LEAST_VERTICES = 5
_BY_PLACE = "the edges give their ends by place in the list of vertices"
_NO_EDGES = "its JSON has no `edges` or `links`, and is no map of neighbours"


def read_json_graph(text: str, where: str, options: ReadOptions, role: Role) -> GraphTables:
    graph = ParsedGraph(where, options)
    document, is_directed = _unwrapped(_load(text, graph))
    if isinstance(document, list):
        document = {"edges" if role == "edges" else "nodes": document}
    if not isinstance(document, dict):
        raise graph.error("its JSON is neither an array nor an object")
    listed: Any = next(
        (document[key] for key in _VERTEX_KEYS if _is_collection(document.get(key))), []
    )
    if isinstance(listed, dict):  # as the JSON Graph Format has them
        listed = [{**_record(values), "id": vertex} for vertex, values in listed.items()]
    vertices = [
        _record(each if isinstance(each, dict) else {"id": _first(each)}) for each in listed
    ]
    key = _id_key(_keys(vertices), options, where, role) if vertices else None
    ids = [_id(vertex.get(key or "name")) for vertex in vertices]
    found, details = None, dict[str, Any]()
    if role == "edges":
        edges, names = _edges(document, ids, graph)
        if edges and isinstance(edges[0], list):
            if matrix := _matrix(edges, names, ids or document.get("index"), where, options):
                return matrix.tables(where, options)
            edges = edges if names else _by_edge(edges, ids, graph)
        found, details = _add_edges(graph, edges, names, options, is_directed)
    by_place = bool(vertices) and _goes_by_place(graph, ids, key)
    if by_place and key:
        graph.rename_ends({str(place): vertex for place, vertex in enumerate(ids)})
        found = found and replace(found, first_edges=[], evidence=[*found.evidence, _BY_PLACE])
    for place, (vertex, values) in enumerate(zip(ids, vertices, strict=True)):
        values.pop(key or "", None)
        graph.add_vertex(str(place) if by_place and not key else vertex, values)
    if found and vertices:  # with a list of the vertices, a slip in an edge is an error instead
        found = replace(found, warnings=[])
    return replace(graph.text_tables(), interpretation=found, details=details)


def _unwrapped(document: Any) -> tuple[Any, bool]:
    """Cytoscape and the JSON Graph Format put the graph one level down."""
    is_directed = True
    for key in ("graph", "elements", None):
        if isinstance(document, dict):
            is_directed = is_directed and document.get("directed") is not False
            inner = document.get(key)
            if isinstance(inner, list | dict) and (key == "elements" or "edges" in inner):
                document = inner
    if isinstance(document, list) and any(
        _record(each).get("group") == "edges" for each in document[-1:]
    ):
        groups = ("nodes", "edges")
        document = {key: [e for e in document if _record(e).get("group") == key] for key in groups}
    return document, is_directed


def _edges(document: Record, ids: list[Any], graph: ParsedGraph) -> tuple[list[Any], list[str]]:
    """The edges as records or rows, and the names of the rows' fields if there are any."""
    if isinstance(lists := document.get("adjacency"), list) and len(lists) == len(ids):
        is_plain = all(isinstance(each, dict) for row in lists for each in row)
        if is_plain:  # as NetworkX writes it
            pairs = ((v, dict(each)) for v, row in zip(ids, lists, strict=True) for each in row)
            edges = [{"source": v, "target": each.pop("id", None), **each} for v, each in pairs]
            return _once_each(edges) if document.get("directed") is False else edges, []
    for key in (*_EDGE_KEYS, "adjacency", "matrix"):
        if isinstance(rows := document.get(key), list):
            return rows, list(map(str, document.get("columns") or ()))
    named = [
        edges
        for edges in document.values()
        if isinstance(edges, list) and edges and customary_ends(list(_record(edges[0])))
    ]
    arrays = [v for v in document.values() if isinstance(v, list) and v and isinstance(v[0], list)]
    named = named or (arrays if len(document) < _LEAST_VERTICES else [])
    if len(named) == 1:
        return named[0], []
    if not document or ids or not all(map(_is_collection, document.values())):
        raise graph.error(_NO_EDGES)
    return _edges_of_map(document, graph)


def _edges_of_map(document: Record, graph: ParsedGraph) -> tuple[list[Any], list[str]]:
    """The values of an object: the columns or the rows of a table, or lists of neighbours."""
    values = list(document.values())
    ends = {_id(_first(end)) for each in values[:_SAMPLE_RECORDS] for end in each}
    is_even = all(type(each) is type(values[0]) and len(each) == len(values[0]) for each in values)
    are_objects = all(isinstance(each, dict) for each in values)
    if is_even and are_objects and ends == document.keys() and len(values) > 2:
        document["index"] = names = list(document)
        return [[each[name] for each in values] for name in names], names
    is_table = ends.isdisjoint(document)
    if is_table and is_even and (len(values) < len(values[0]) or customary_ends(list(document))):
        columns = [list(each.values()) if are_objects else each for each in values]
        return list(map(list, zip(*columns, strict=True))), list(document)
    if is_table and are_objects and sum(map(len, values)) > 0.7 * len(ends) * len(values):
        return [{"_key": key, **each} for key, each in document.items()], []
    if is_table and (len(values) < _LEAST_VERTICES or None in ends):
        raise graph.error(_NO_EDGES)
    edges = []
    for vertex, neighbours in document.items():
        graph.lone.append(_id(vertex))
        for end in neighbours:
            extra = neighbours[end] if isinstance(neighbours, dict) else end
            extra = extra if isinstance(extra, dict) else {"weight": _last(extra)}
            edges.append({**extra, "source": vertex, "target": _first(end)})
    return edges, []


def _once_each(edges: list[Record]) -> list[Record]:
    return [edge for edge in edges if str(edge["source"]) <= str(edge["target"])]


def _matrix(
    rows: list[Any], names: list[str], ids: Any, where: str, options: ReadOptions
) -> Matrix | None:
    """`names` are those of the columns, and `ids` those of the rows, if the file has any."""
    is_grid = all(isinstance(row, list) and len(row) == len(rows[0]) > 2 for row in rows)
    if (
        not is_grid
        or _is_transposed(rows)
        or options.src
        or customary_ends(names)
        or any(map(_is_collection, rows[0]))
    ):
        return None
    matrix = Matrix.of_rows([["" if cell is None else str(cell) for cell in row] for row in rows])
    if isinstance(ids, list) and len(ids) == len(matrix.columns[0]) and all(map(_id, ids)):
        across = names or ids
        if len(across) == len(matrix.columns):
            matrix = replace(matrix, across=across, down=ids)
    likeness = "yes" if options.format == "matrix" else matrix.likeness(0)
    if likeness == "maybe":
        raise question(
            f"{where} may be an adjacency matrix, or have an edge in each array.",
            [
                Choice(["--format", "matrix"], "a row and a column for each vertex"),
                Choice(["--src", "1", "--dst", "2"], [(row[0], row[1]) for row in rows[:3]]),
            ],
        )
    return matrix if likeness == "yes" else None


def _is_transposed(rows: list[Any]) -> bool:
    return len(rows) in (2, 3) and len(rows[0]) > 4 and len(set(map(str, rows[1]))) > 2


def _by_edge(rows: list[Any], ids: list[Any], graph: ParsedGraph) -> list[Any]:
    """Arrays are edges, unless they are an array of sources and one of targets, or neighbours."""
    lengths = {len(row) if isinstance(row, list) else 1 for row in rows}
    if len(lengths) == 1 and _is_transposed(rows):
        return list(map(list, zip(*rows, strict=True)))
    if len(lengths) > 2 or lengths & {0, 1}:
        arcs = {(str(place), end) for place, row in enumerate(rows) for end in map(_first, row)}
        if not all((end, start) in arcs for start, end in arcs):
            raise graph.error("its arrays differ in length, so they are not all edges")
        graph.lone.extend(map(str, range(0 if ids else len(rows))))
        return [list(arc) for arc in sorted(arcs)]
    return rows


def _add_edges(
    graph: ParsedGraph, edges: list[Any], names: list[str], options: ReadOptions, is_directed: bool
) -> tuple[Interpretation | None, dict[str, Any]]:
    if not edges:
        return None, {}
    by_place = isinstance(edges[0], list) and not names
    records = [_record(edge, names) for edge in edges]
    keys = _keys(records)
    sample, reach = thinned_rows(records)
    columns = [sampled_column([record.get(key) for record in sample]) for key in keys]
    profile = Profile.of(graph.where, [] if by_place else keys, columns, reach)
    is_column = by_place and options.weight in ("weight", *keys)
    found = interpret(profile, options if is_column else replace(options, weight=None))
    src, dst = (keys[found.columns[end]] for end in ("src", "dst"))
    for record in records:
        if is_column:
            record[str(options.weight)] = record.get(keys[found.columns["weight"]])
        starts, ends = (_ids(record.pop(key, None)) for key in (src, dst))
        graph.lone.extend(starts if not ends else ())
        for start, end in ((start, end) for start in starts for end in ends):
            if (start and end) or not found.rules.missing:
                graph.add_edge(start, end, record, directed=is_directed)
    return found, {"columns": column_details(found.columns, profile.names)}


def _goes_by_place(graph: ParsedGraph, ids: list[Any], key: str | None) -> bool:
    """D3's links give a vertex by its id or name, or else by its place in the list."""
    ends = graph.ends
    are_places = all(end.isdecimal() and int(end) < len(ids) for end in ends)
    return are_places and not (key and ends <= set(ids))


def _keys(records: list[Record]) -> list[str]:
    return list({key: None for record in records[:_SAMPLE_RECORDS] for key in record})


def _id_key(names: list[str], options: ReadOptions, where: str, role: Role) -> str | None:
    """None if the vertices have no ids."""
    # With --vertices, --vertex-id is about that file, not about the graph's own vertices.
    given = None if options.vertices is not None else options.vertex_id
    places = [] if given else matching(names, "id") or matching(names, "key")
    if places:
        return names[places[0]]
    if given or role == "vertices":
        return names[vertex_columns(names, ReadOptions(vertex_id=given), where)["id"]]
    return None


def _load(text: str, graph: ParsedGraph) -> Any:
    uncommented = re.sub(r"(?m)^[ \t]*(//|```).*", "", text)
    try:
        try:
            return _DECODER.decode(uncommented)
        except ValueError:
            return _DECODER.decode(without_last_commas(uncommented))
    except RecursionError:
        raise graph.error("its JSON is nested too deeply") from None
    except ValueError as error:
        raise graph.error(
            f"it is not one valid JSON document ({error}); for an object on each line, "
            "give --format jsonl"
        ) from None


def _record(value: Any, names: list[str] | None = None) -> Record:
    if not isinstance(value, dict):
        fields = value if isinstance(value, list) else [value]
        extra = fields[-1] if fields and isinstance(fields[-1], dict) and len(fields) > 2 else {}
        keys = names or map(str, range(1, len(fields) + (not extra)))
        return dict(zip(keys, fields, strict=False)) | extra
    if not isinstance(value.get("data"), dict):
        return dict(value)
    return {key: item for key, item in value.items() if key != "data"} | value["data"]


def _is_collection(value: Any) -> bool:
    return isinstance(value, list | dict)


def _first(value: Any) -> Any:
    """The id in `"a"`, `["a", 0.5]` and `{"id": "a"}`."""
    if isinstance(value, dict):
        return value.get("id")
    return value[0] if isinstance(value, list) and value else value


def _last(value: Any) -> Any:
    return value[-1] if isinstance(value, list) and value else value


def _ids(value: Any) -> list[str | None]:
    if isinstance(value, list):
        return [_id(_first(each)) for each in value]
    return [_id(_first(value))]


def _id(value: Any) -> str | None:
    """As in JSON Lines: trimmed, with composed accents."""
    if not isinstance(value, str) or re.search("[\ud800-\udfff]", value):
        return None
    return unicodedata.normalize("NFC", value.strip())
