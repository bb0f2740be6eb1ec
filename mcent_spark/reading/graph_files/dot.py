"""Graphviz's DOT language: its vertices and edges, through any subgraphs."""

from __future__ import annotations

import re
from collections.abc import Iterator

from mcent_spark.reading.graph_files.parsed import MAX_NESTING, ParsedGraph

_TOKEN = re.compile(
    r'(?P<note>//[^\n]*+|/\*.*?\*/|^(?:#|```)[^\n]*+)|"(?:[^"\\]++|\\.)*+"|<(?:[^<>]++|<[^<>]*+>)*+>'
    r"|->|--|-?[\w.]++|\S",
    re.DOTALL | re.MULTILINE,
)
_PUNCTUATION = {*'{}[]=;,:+"<>', "->", "--", ""}
Attributes = dict[str, str]


def read_dot(text: str, graph: ParsedGraph) -> None:
    parser = _Parser((found[0] for found in _TOKEN.finditer(text) if not found["note"]), graph)
    while parser.next not in ("{", ""):
        parser.take()
    parser.block({"weight": "1"}, depth=0)
    if parser.next:
        raise graph.error(f"it goes on with {parser.next[:60]!r} after its graph has ended")
    for vertex, attributes in parser.vertices.items():
        if attributes.get("label") == "\\N":
            del attributes["label"]
        graph.add_vertex(vertex, attributes)


class _Parser:
    def __init__(self, tokens: Iterator[str], graph: ParsedGraph) -> None:
        self._tokens, self._graph = tokens, graph
        self.next = next(tokens, "")
        self.vertices: dict[str, Attributes] = {}

    def take(self, wanted: str | None = None) -> str:
        """The next token; or nothing, if it is not the wanted one."""
        if wanted is not None and self.next.lower() != wanted:
            return ""
        token, self.next = self.next, next(self._tokens, "")
        return token

    def block(self, edge_defaults: Attributes, depth: int) -> list[str]:
        """Read the statements between braces, and return the vertices that they name."""
        if depth > MAX_NESTING or not self.take("{"):
            raise self._graph.error(f"it lacks a {{, or is nested more than {MAX_NESTING} deep")
        named: dict[str, None] = {}
        while not self.take("}"):
            if self.take("edge"):
                edge_defaults = edge_defaults | self._attributes()
            elif self.take("node") or self.take("graph"):
                self._attributes()
            elif not (self.take(";") or self.take(",")):
                named |= dict.fromkeys(self._statement(edge_defaults, depth))
        return list(named)

    def _statement(self, edge_defaults: Attributes, depth: int) -> list[str]:
        ends, arrows = [self._end(edge_defaults, depth)], []
        while arrow := self.take("->") or self.take("--"):
            arrows.append(arrow)
            ends.append(self._end(edge_defaults, depth))
        attributes = self._attributes()
        for vertex in () if arrows else ends[0]:
            self.vertices[vertex] |= attributes
        for starts, arrow, stops in zip(ends, arrows, ends[1:], strict=False):
            for src, dst in ((src, dst) for src in starts for dst in stops):
                self._graph.add_edge(src, dst, edge_defaults | attributes, directed=arrow == "->")
        return [vertex for end in ends for vertex in end]

    def _end(self, edge_defaults: Attributes, depth: int) -> list[str]:
        if self.take("subgraph") and self.next != "{":
            self._name()
        if self.next == "{":
            return self.block(edge_defaults, depth + 1)
        names = [self._name()]
        if self.take("="):  # an attribute of the graph
            self._name()
            return []
        while mark := self.take(":") or self.take(","):
            name = self._name()
            names += [name] * (mark == ",")  # and otherwise a port
        for name in names:
            self.vertices.setdefault(name, {})
        return names

    def _attributes(self) -> Attributes:
        attributes = {}
        while self.take("["):
            while not self.take("]"):
                name = self._name()
                attributes[name] = self._name() if self.take("=") else "true"
                _ = self.take(",") or self.take(";")
        return attributes

    def _name(self) -> str:
        if (token := self.take()) in _PUNCTUATION:
            found = repr(token) if token else "its end, so it may be truncated"
            raise self._graph.error(f"DOT has a name where it has {found}")
        name = token[1:-1].replace('\\"', '"').replace("\\\n", "") if token[0] in '"<' else token
        while self.take("+"):
            name += self.take()[1:-1]
        return name
