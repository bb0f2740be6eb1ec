"""The paper's eight networks."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from mcent_spark.engine.base import Engine
from mcent_spark.engine.rows import rows_of
from mcent_spark.errors import InputError
from mcent_spark.graph.records import EdgeRecords
from mcent_spark.reading.options import ReadOptions
from mcent_spark.reading.reader import read_graph

# Results come to the driver whole, which only suits networks of the paper's size.
_LARGEST_FILE_BYTES = 16 << 20


class Network(NamedTuple):
    file: str
    weight: str | None = None
    directed: bool = False


NETWORKS = {
    "dolphins": Network("dolphins.gml"),
    "lesmis": Network("lesmis.gml", "value"),
    "got": Network("stormofswords.csv", "Weight"),
    "erdos": Network("ERDOS991.NET"),
    "netscience": Network("netscience.gml", "value"),
    "polblogs": Network("polblogs.gml", directed=True),
    "email": Network("out.arenas-email"),
    "usairport": Network("USairport_2010.txt", "3", directed=True),
}


def network_file(folder: Path, name: str) -> Path:
    path = folder / NETWORKS[name].file
    if not path.is_file() or path.stat().st_size > _LARGEST_FILE_BYTES:
        raise InputError(
            f"{path} is missing, or too large to be the paper's network {name}. Put the file "
            "there, or choose other networks with --only."
        )
    return path.resolve()


def read_network(engine: Engine, path: Path, weight: str | None = None) -> EdgeRecords:
    return read_graph(engine, f"file:{path}", ReadOptions(weight=weight)).records


def numbered_by_appearance(engine: Engine, records: EdgeRecords) -> tuple[EdgeRecords, list[str]]:
    """The paper breaks ties between names by their first appearance in the file."""
    edges = engine.collect(records.edges)
    pairs = list(zip(edges["src"].to_pylist(), edges["dst"].to_pylist(), strict=True))
    names = list(dict.fromkeys(end for pair in pairs for end in pair))
    numbers = {name: number for number, name in enumerate(names)}
    table = pa.table({end: [numbers[v] for v in edges[end].to_pylist()] for end in ("src", "dst")})
    return replace(records, edges=rows_of(table), vertices=None, ids_from_text=False), names
