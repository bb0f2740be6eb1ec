"""The paper's eight networks and its tables, read without the product's readers."""

import csv
import functools
import warnings

import igraph
import networkx as nx

from tests.support.shared import shared_file

FILES = {
    "dolphins": "dolphins.gml",
    "lesmis": "lesmis.gml",
    "got": "stormofswords.csv",
    "erdos": "ERDOS991.NET",
    "netscience": "netscience.gml",
    "polblogs": "polblogs.gml",
    "email": "out.arenas-email",
    "usairport": "USairport_2010.txt",
}


@functools.cache
def paper_network(name):
    """The simple graph, with the file's own ids, in the order that breaks the paper's ties."""
    path = shared_file(f"networks/{FILES[name]}")
    lines = path.read_text(encoding="latin-1").splitlines()
    vertices = []
    if path.suffix == ".gml":
        with warnings.catch_warnings(action="ignore"):  # about an entity in a label
            read = igraph.Graph.Read_GML(str(path))
        vertices = [int(vertex) for vertex in read.vs["id"]]
        edges = [(vertices[a], vertices[b]) for a, b in read.get_edgelist()]
    elif name == "got":
        edges = [row[:2] for row in csv.reader(lines[1:])]
    elif name == "erdos":
        start = next(n for n, line in enumerate(lines) if line.lower().startswith("*edgeslist"))
        count = next(line for line in lines if line.lower().startswith("*vertices")).split()[1]
        vertices = range(1, int(count) + 1)
        rows = [list(map(int, line.split())) for line in lines[start + 1 :]]
        edges = [(row[0], other) for row in rows for other in row[1:]]
    else:
        edges = [tuple(map(int, line.split()[:2])) for line in lines if line.strip()]
        vertices = sorted({end for edge in edges for end in edge})
    graph = nx.Graph()
    graph.add_nodes_from(vertices)
    graph.add_edges_from(edges)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return nx.freeze(graph)


def paper_table(table, **wanted):
    with shared_file(f"paper/{table}.csv").open(newline="") as stream:
        return [row for row in csv.DictReader(stream) if wanted.items() <= row.items()]
