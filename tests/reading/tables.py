"""Random graphs as tables with further columns, and the formats that such a table is saved in."""

import csv
import datetime
import json

import networkx as nx
import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet as pq

GRAPHS = {
    "random": lambda n, seed: nx.gnm_random_graph(n, 3 * n, seed),
    "sparse": lambda n, seed: nx.gnm_random_graph(n, n + n // 4, seed),
    "hubs": lambda n, seed: nx.barabasi_albert_graph(n, 2, seed),
    "ring": lambda n, seed: nx.watts_strogatz_graph(n, 4, 0.2, seed),
    "tree": lambda n, seed: nx.gn_graph(n, kernel=lambda _: 1, seed=seed),
    "citations": lambda n, seed: nx.gnc_graph(n, seed=seed),
    "star": lambda n, seed: nx.star_graph(n),
}
IDS = {
    "from 0": lambda vertex: vertex,
    "from 1": lambda vertex: vertex + 1,
    "with gaps": lambda vertex: 1400 + 7 * vertex,
    "codes": lambda vertex: f"u{vertex}",
    "hashes": lambda vertex: f"{(vertex + 1) * 0x9E3779B97F4A7C15 % 2**64:016x}",
    "names": lambda vertex: "".join("aeioubdkms"[int(digit)] for digit in f"{vertex:03}").title(),
}
_DAY = datetime.date(2021, 1, 1)
# Each gives the value in one row of so many.
COLUMNS = {
    "row number": lambda rng, row, rows: row,
    "row number from 1": lambda rng, row, rows: row + 1,
    "seconds": lambda rng, row, rows: 28800 + 20 * (row // 3),
    "unix time": lambda rng, row, rows: rng.randrange(1_600_000_000, 1_610_000_000),
    "date": lambda rng, row, rows: str(_DAY + datetime.timedelta(rng.randrange(90))),
    "year": lambda rng, row, rows: rng.randint(1995, 2020),
    "layer": lambda rng, row, rows: 1 + 3 * row // rows,
    "relation": lambda rng, row, rows: rng.choice(["knows", "likes", "cites"]),
    "one": lambda rng, row, rows: 1,
    "rating": lambda rng, row, rows: rng.randint(1, 5),
    "count": lambda rng, row, rows: int(rng.paretovariate(1)),
    "amount": lambda rng, row, rows: rng.randint(1, 100),
    "fraction": lambda rng, row, rows: round(rng.random() * 9, 3),
}


def random_edges(rng, kind, size):
    graph = GRAPHS[kind](size, rng.randrange(10**6))
    name = IDS[rng.choice(list(IDS))]
    edges = [(name(src), name(dst)) for src, dst in graph.edges]
    if rng.random() < 0.5:
        rng.shuffle(edges)
    return edges


def with_columns(rng, edges, kinds):
    """The two ends, and then a column of each kind."""
    rows = range(len(edges))
    further = [[COLUMNS[kind](rng, row, len(edges)) for row in rows] for kind in kinds]
    return [*map(list, zip(*edges, strict=True)), *further]


def edge_set(edges):
    return {frozenset(map(str, edge[:2])) for edge in edges}


def _text(delimiter, has_header):
    def write(path, names, columns):
        with open(path, "w", newline="") as stream:
            writer = csv.writer(stream, delimiter=delimiter)
            writer.writerows([names] * has_header + list(zip(*columns, strict=True)))

    return write


def _records(names, columns):
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _workbook(path, names, columns):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in (names, *zip(*columns, strict=True)):
        sheet.append(row)
    book.save(path)


WRITERS = {
    "txt": _text(" ", has_header=False),
    "tsv": _text("\t", has_header=False),
    "csv": _text(",", has_header=True),
    "jsonl": lambda path, *table: path.write_text("\n".join(map(json.dumps, _records(*table)))),
    "json": lambda path, *table: path.write_text(json.dumps(_records(*table))),
    "arrays.json": lambda path, _, c: path.write_text(json.dumps(list(zip(*c, strict=True)))),
    "parquet": lambda path, names, columns: pq.write_table(pa.table(columns, names), path),
    "orc": lambda path, names, c: pyarrow.orc.write_table(pa.table(c, names), str(path)),
    "xlsx": _workbook,
}
