"""Pajek networks. NetworkX's parser leaves out the lists of neighbours that real files use."""

from __future__ import annotations

import re

from mcent_spark.reading.graph_files.parsed import ParsedGraph
from mcent_spark.reading.numbers import is_number

MAX_PAJEK_VERTICES = 5_000_000
_FIELD = re.compile(r'"([^"]*)"|(\S+)')
_EDGE_SECTIONS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")


def read_pajek(text: str, graph: ParsedGraph) -> None:
    network = _Network(graph)
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if line and not line.startswith(("%", "#", "```")):
            try:
                network.take(line)
            except _Malformed as fault:
                raise graph.error(f"on line {number:,}, {line[:200]!r}, {fault}") from None
    network.check_matrix()
    graph.check_one_graph(network.count)
    for vertex in range(1, network.size + 1):
        graph.add_vertex(str(vertex), network.attributes.get(vertex, {}))


class _Malformed(Exception):
    pass


class _Network:
    def __init__(self, graph: ParsedGraph) -> None:
        self.graph = graph
        self.count = self.size = self.first_mode = self.cells = 0
        self.section = ""
        self.is_past = False
        self.attributes: dict[int, dict[str, str]] = {}

    def take(self, line: str) -> None:
        fields = [quoted or bare for quoted, bare in _FIELD.findall(line)]
        if line.startswith("*"):
            self._begin(fields[0][1:].lower(), fields[1:])
        elif self.is_past:
            return
        elif self.section == "vertices":
            values = dict(zip(("label", "x", "y", "z"), fields[1:], strict=False))
            self.attributes[self._vertex(fields[0])] = values
        elif self.section == "matrix":
            self._matrix_cells(fields)
        elif self.section.endswith("list"):
            for neighbour in fields[1:]:
                self._edge(fields[0], neighbour, "1")
        elif self.section in _EDGE_SECTIONS and len(fields) > 1:
            weighted = len(fields) > 2 and (len(fields) == 3 or is_number(fields[2]))
            self._edge(fields[0], fields[1], fields[2] if weighted else "1")
        else:
            raise _Malformed("there is neither a vertex nor an edge")

    def check_matrix(self) -> None:
        """A matrix's cells are placed by counting, so one that is missing moves all later edges."""
        wanted = (self.first_mode or self.size) * (self.size - self.first_mode)
        if self.section == "matrix" and self.cells != wanted:
            raise self.graph.error(f"its matrix has {self.cells:,} cells, not {wanted:,}")

    def _begin(self, section: str, values: list[str]) -> None:
        self.check_matrix()
        # In a project file, these follow the network and have a `*Vertices` line of their own.
        if section in ("partition", "vector", "permutation", "cluster", "hierarchy", "network"):
            self.is_past = section != "network"
        elif self.is_past:
            return
        elif section == "vertices":
            self.count += 1
            self.size = MAX_PAJEK_VERTICES
            sizes = [0 if value == "0" else self._vertex(value) for value in values[:2] or [""]]
            self.size, self.first_mode = sizes[0], sum(sizes[1:])
        elif section not in _EDGE_SECTIONS:
            raise _Malformed("the section is not one of Pajek's")
        self.section, self.cells = section, 0

    def _vertex(self, field: str) -> int:
        if not re.fullmatch(r"[0-9]{1,18}", field) or not 1 <= int(field) <= self.size:
            raise _Malformed(f"{field[:60]!r} is not a number from 1 to {self.size:,}")
        return int(field)

    def _edge(self, src: str, dst: str, weight: str) -> None:
        src, dst = str(self._vertex(src)), str(self._vertex(dst))
        values = {"weight": weight, "value": weight, "3": weight}
        self.graph.add_edge(src, dst, values, directed=not self.section.startswith("edges"))

    def _matrix_cells(self, fields: list[str]) -> None:
        for field in fields:
            row, column = divmod(self.cells, max(1, self.size - self.first_mode))
            self.cells += 1
            if not is_number(field):
                raise _Malformed(f"{field[:60]!r} is not a number")
            if re.search("[1-9]", re.split("[eE]", field)[0]):
                self._edge(str(row + 1), str(column + 1 + self.first_mode), field)
