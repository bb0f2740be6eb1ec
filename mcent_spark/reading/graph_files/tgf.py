"""The Trivial Graph Format: vertices with their labels, a line with `#`, and edges with theirs."""

from __future__ import annotations

from mcent_spark.reading.graph_files.parsed import ParsedGraph


def read_tgf(text: str, graph: ParsedGraph) -> None:
    in_edges = False
    for line in filter(None, map(str.strip, text.split("\n"))):
        if line.startswith(("#", "```")):
            in_edges = in_edges or (bool(graph.ids) and line[0] == "#")
        elif in_edges:
            src, dst, label, *_ = *line.split(maxsplit=2), None, None
            graph.add_edge(src, dst, {"weight": label, "3": label}, directed=True)
        else:
            vertex, label, *_ = *line.split(maxsplit=1), None
            graph.add_vertex(vertex, {"label": label})
    if not in_edges:
        raise graph.error("it has no line with # between its vertices and its edges")
