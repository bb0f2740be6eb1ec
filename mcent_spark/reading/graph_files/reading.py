"""Read a whole file of any other format into Arrow tables, on the driver."""

from __future__ import annotations

import pkgutil
from dataclasses import replace

import pyarrow as pa

from mcent_spark.engine.rows import rows_of
from mcent_spark.errors import InputError
from mcent_spark.reading.content import Content
from mcent_spark.reading.decoding import GUESSED_CODE_PAGE
from mcent_spark.reading.evidence.judging import Interpretation, given_rules
from mcent_spark.reading.graph_files.document import read_document
from mcent_spark.reading.graph_files.dot import read_dot
from mcent_spark.reading.graph_files.gml import read_gml
from mcent_spark.reading.graph_files.pajek import read_pajek
from mcent_spark.reading.graph_files.parsed import GraphTables, ParsedGraph
from mcent_spark.reading.graph_files.tgf import read_tgf
from mcent_spark.reading.graph_files.xml_graphs import read_xml_graph
from mcent_spark.reading.options import GRID_FORMATS, ReadOptions, Role
from mcent_spark.reading.prepared import Loaded, Prepared

_READERS = {
    "gml": read_gml,
    "pajek": read_pajek,
    "dot": read_dot,
    "tgf": read_tgf,
    "graphml": read_xml_graph,
    "gexf": read_xml_graph,
}


def prepare_graph_file(content: Content, kind: str, options: ReadOptions, role: Role) -> Prepared:
    text, guessed = read_document(content, options.encoding)
    if kind in GRID_FORMATS:
        from mcent_spark.reading.graph_files.grids import read_grid

        tables = read_grid(text, content, kind, options)
    elif kind == "json":
        from mcent_spark.reading.graph_files.json_graphs import read_json_graph

        tables = read_json_graph(text, content.path, options, role)
    else:
        _READERS[kind](text, graph := ParsedGraph(content.path, options))
        tables = graph.text_tables()
    tables.warnings.extend([GUESSED_CODE_PAGE] * guessed)
    prepared = prepare_graph(tables, content.path, kind, options, role)
    return replace(prepared, flags=["--format", kind])


def prepare_example(options: ReadOptions, role: Role) -> Prepared:
    lines = (pkgutil.get_data(__package__, "lesmis.tsv") or b"").decode().splitlines()
    rows = [line.split() for line in lines if not line.startswith("#")]
    graph = ParsedGraph("the graph", options)
    for name in dict.fromkeys(name for row in rows for name in row[:2]):
        graph.add_vertex(name, {})
    for src, dst, weight in rows:
        graph.add_edge(src, dst, {"weight": weight}, directed=False)
    return prepare_graph(graph.text_tables(), "the example", "example", options, role)


def prepare_graph(
    tables: GraphTables, where: str, kind: str, options: ReadOptions, role: Role
) -> Prepared:
    found = tables.interpretation or Interpretation(rules=given_rules(options))
    rules = found.rules
    if kind == "matrix" or tables.sides:
        rules = replace(rules, sides=None)
    elif rules.sides and len(tables.vertices):
        raise InputError(
            f"{where} lists its vertices, so no two of them have the same id. Drop --bipartite."
        )
    first = [tuple(map(str, edge.values()))[:2] for edge in tables.edges.slice(0, 3).to_pylist()]
    found = replace(
        found,
        rules=rules,
        warnings=[*found.warnings, *tables.warnings],
        first_edges=found.first_edges or first,  # type: ignore[arg-type]
    )
    loaded = Loaded(
        rows_of(tables.edges if role == "edges" else tables.vertices),
        rows_of(tables.vertices) if len(tables.vertices) else None,
        from_text=kind != "networkx" and tables.edges.schema.types[0] == pa.string(),
        undirected=tables.undirected,
        sides=tables.sides,
    )
    details = {"format": kind, "undirected": tables.undirected, **tables.details}
    return Prepared(details, found, lambda _: loaded)
