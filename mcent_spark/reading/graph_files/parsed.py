"""A graph's vertices and edges as a file or an object lists them, on the driver."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import listing, matching
from mcent_spark.reading.evidence.judging import Interpretation, interpret
from mcent_spark.reading.evidence.profile import SAMPLE_ROWS, Profile, thinned
from mcent_spark.reading.numbers import EITHER_WAY, as_text, parse_mixed
from mcent_spark.reading.options import ReadOptions

MAX_NESTING = 100


@dataclass(frozen=True)
class GraphTables:
    """`sides` is set if the ids keep two sides apart; `interpretation` if columns were chosen."""

    edges: pa.Table
    vertices: pa.Table
    undirected: bool
    warnings: list[str] = field(default_factory=list)
    sides: tuple[str, str] | None = None
    interpretation: Interpretation | None = None
    details: dict[str, Any] = field(default_factory=dict)


def edge_tables(
    where: str, names: Sequence[str], columns: Sequence[pa.Array], options: ReadOptions
) -> GraphTables:
    """The graph in columns of text."""
    reach = "all" if len(columns[0]) <= SAMPLE_ROWS else "spread"
    found = interpret(Profile.of(where, names, list(map(thinned, columns)), reach), options)  # type: ignore[arg-type]
    edges = {name: columns[index] for name, index in found.columns.items()}
    if "weight" in edges:
        edges["weight"] = parse_mixed(edges["weight"].to_pylist(), options.decimal)
    vertices = pa.table({"id": pa.array([], pa.string())})
    return GraphTables(pa.table(edges), vertices, False, interpretation=found)


class _Attribute:
    """One attribute's values in order, under the first of its possible names that is present."""

    def __init__(self, *names: str | None) -> None:
        self.names = [str(name) for name in names if name is not None]
        self.values: list[str | None] = []
        self.seen: dict[str, None] = {}

    def take(self, attributes: Mapping[Any, Any]) -> None:
        if not self.names:
            return
        present = {str(key): value for key, value in attributes.items() if value is not None}
        if len(self.seen) < 100:
            self.seen.update(dict.fromkeys(present))
        keys = list(present)
        found = (keys[index] for name in self.names for index in matching(keys, name))
        key = next(found, None)
        self.values.append(None if key is None else as_text(present[key]))


class ParsedGraph:
    def __init__(self, where: str, options: ReadOptions) -> None:
        self.where = where
        self.ids: list[Any] = []
        # Vertices that a file names without listing all the others.
        self.lone: list[Any] = []
        self._options = options
        self._src: list[Any] = []
        self._dst: list[Any] = []
        self._mutual: list[bool] = []
        self._labels = _Attribute("label", "name")
        self._positions = _Attribute(options.position)
        self._weights = _Attribute(options.weight)

    @classmethod
    def of_networkx(cls, graph: Any, options: ReadOptions) -> ParsedGraph:
        parsed, directed = cls("the graph", options), graph.is_directed()
        for vertex, attributes in graph.nodes(data=True):
            parsed.add_vertex(vertex, attributes)
        for src, dst, attributes in graph.edges(data=True):
            parsed.add_edge(src, dst, attributes, directed=directed)
        return parsed

    @property
    def undirected(self) -> bool:
        return all(self._mutual)

    @property
    def ends(self) -> set[Any]:
        return {*self._src, *self._dst}

    def rename_ends(self, ids: Mapping[Any, Any]) -> None:
        self._src, self._dst = ([ids[end] for end in ends] for ends in (self._src, self._dst))

    def direct_all(self) -> None:
        self._mutual = [False] * len(self._mutual)

    def add_vertex(self, vertex: Any, attributes: Mapping[Any, Any]) -> None:
        if vertex is None or vertex == "":
            raise self.error(f"vertex number {len(self.ids) + 1:,} has no id")
        self.ids.append(vertex)
        self._labels.take(attributes)
        self._positions.take(attributes)

    def add_edge(
        self, src: Any, dst: Any, attributes: Mapping[Any, Any], *, directed: bool
    ) -> None:
        if src in (None, "") or dst in (None, ""):
            raise self.error(f"edge number {len(self._src) + 1:,} lacks its source or target")
        self._src.append(src)
        self._dst.append(dst)
        self._mutual.append(not directed)
        self._weights.take(attributes)

    def error(self, fault: str) -> InputError:
        return InputError(f"Cannot read {self.where}: {fault}. Correct it, or export it again.")

    def check_one_graph(self, graphs: int) -> None:
        if graphs != 1:
            raise self.error(f"it holds {graphs} graphs, not one")

    def text_tables(self) -> GraphTables:
        self._check_references()
        for vertex in dict.fromkeys(self.lone) if not self.ids else ():
            self.add_vertex(vertex, {})
        return self.tables(lambda ids: pa.array(ids, pa.string()))

    def _check_references(self) -> None:
        declared = set(self.ids)
        if len(declared) < len(self.ids):
            seen: set[Any] = set()
            for vertex in self.ids:
                if vertex in seen:
                    raise self.error(f"two vertices have the id {vertex!r}")
                seen.add(vertex)
        # A file may leave out the list of vertices, but not a part of it.
        if declared and (unknown := self.ends - declared):
            raise self.error(f"an edge ends at {min(unknown)!r}, which is not among the vertices")

    def tables(self, as_ids: Callable[[Sequence[Any]], pa.Array]) -> GraphTables:
        edges = pa.table({"src": as_ids(self._src), "dst": as_ids(self._dst)})
        if self._weights.names:
            weights = self._numbers(self._weights, "weight", "edges", self._edge_name)
            edges = edges.append_column("weight", weights)
        if not self.undirected and any(self._mutual):
            edges = edges.append_column("mutual", pa.array(self._mutual))
        vertices = {"id": as_ids(self.ids)}
        if any(self._labels.values):
            vertices["label"] = pa.array(self._labels.values, pa.string())
        if self._positions.names:
            vertices["position"] = self._numbers(
                self._positions, "position", "vertices", lambda index: repr(self.ids[index])
            )
        return GraphTables(edges, pa.table(vertices), self.undirected)

    def _edge_name(self, index: int) -> str:
        return f"{self._src[index]!r} to {self._dst[index]!r}"

    def _numbers(
        self, attribute: _Attribute, kind: str, owners: str, name_of: Callable[[int], str]
    ) -> pa.Array:
        texts, name = attribute.values, attribute.names[0]
        if texts and not any(texts):
            raise InputError(
                f"The {owners} of {self.where} have no attribute {name!r}. "
                f"Give --{kind} one of {listing(list(attribute.seen))}."
            )
        numbers = parse_mixed(texts, self._options.decimal)
        values = numbers.to_numpy(zero_copy_only=False)
        wrong = (~(values >= 0) if kind == "weight" else values != values).nonzero()[0]
        if len(wrong):
            text, remedy = texts[wrong[0]], f"Correct them, or leave out --{kind}."
            if text and np.isnan(values[wrong[0]]) and re.fullmatch(EITHER_WAY, text):
                remedy = "Its comma may mark decimals or thousands. Give --decimal comma or point."
            raise InputError(
                f"In {self.where}, {name!r} is "
                f"{'negative, ' if kind == 'weight' else ''}missing or not a number for "
                f"{len(wrong):,} of the {owners}. The first is {name_of(wrong[0])}, with "
                f"{'none' if text is None else repr(text)}. {remedy}"
            )
        return numbers
