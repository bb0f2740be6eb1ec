"""Read a graph file of any format into Arrow tables."""

from __future__ import annotations

from dataclasses import dataclass

import pyarrow as pa

from mcent_spark.reading.content import Content
from mcent_spark.reading.decoding import GUESSED_CODE_PAGE
from mcent_spark.reading.graph_files.document import read_document
from mcent_spark.reading.graph_files.drawing import Drawing
from mcent_spark.reading.graph_files.gml import read_gml
from mcent_spark.reading.graph_files.json_graphs import read_json_graph
from mcent_spark.reading.graph_files.pajek import read_pajek
from mcent_spark.reading.graph_files.xml_graphs import read_xml_graph
from mcent_spark.reading.options import ReadOptions, Role
from mcent_spark.reading.text.lookalikes import id_warnings

_SAMPLE_EDGES = 2000
_READERS = {"gml": read_gml, "pajek": read_pajek, "graphml": read_xml_graph, "gexf": read_xml_graph}


@dataclass(frozen=True)
class GraphTables:
    edges: pa.Table
    vertices: pa.Table
    undirected: bool
    warnings: list[str]

    @classmethod
    def of(cls, drawing: Drawing, warnings: list[str]) -> GraphTables:
        drawing.check_references()
        edges, vertices = drawing.tables(lambda ids: pa.array(ids, pa.string()))
        return cls(edges, vertices, drawing.undirected, warnings)


def read_graph_file(content: Content, kind: str, options: ReadOptions, role: Role) -> GraphTables:
    text, guessed = read_document(content, options.encoding)
    drawing = Drawing(content.path, options)
    warnings = [GUESSED_CODE_PAGE] if guessed else []
    if kind == "json":
        read_json_graph(text, drawing, options, role)
        # Where the vertices are listed, a slip in an edge is an error instead.
        if not drawing.ids:
            warnings += id_warnings(drawing.first_ends(_SAMPLE_EDGES))
    else:
        _READERS[kind](text, drawing)
    return GraphTables.of(drawing, warnings)


def read_example(options: ReadOptions) -> GraphTables:
    import networkx

    return GraphTables.of(Drawing.of_networkx(networkx.les_miserables_graph(), options), [])
