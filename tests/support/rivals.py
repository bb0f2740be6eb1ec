"""The rival measures and efficiency, straight from their definitions, on NetworkX graphs."""

import random

import networkx as nx
import numpy as np

from mcent_spark.measures.columns import frame_of


def assorted_graph(seed, largest=60):
    """A seeded graph with hubs, triangles, chains, lone edges and isolated vertices."""
    draw = random.Random(seed)
    size = draw.randint(8, largest)
    parts = [
        nx.powerlaw_cluster_graph(size, draw.randint(1, 4), draw.random(), seed),
        nx.gnp_random_graph(draw.randint(1, 15), draw.random(), seed),
        nx.path_graph(draw.randint(2, 12)),
        nx.star_graph(draw.randint(1, 20)),
        nx.empty_graph(draw.randint(0, 3)),
    ]
    graph = nx.disjoint_union_all(parts)
    graph.add_edges_from(draw.sample(list(graph), 2) for _ in range(draw.randint(0, 4)))
    return graph


def computed(graph, *columns):
    """Each column of an in-process graph, by id."""
    return frame_of(graph, *columns).set_index("id").drop(columns="vertex").to_dict()


def numbers_of(graph):
    frame = frame_of(graph)
    return dict(zip(frame["id"].tolist(), frame["vertex"].tolist(), strict=True))


def gravity(graph, radius=3):
    core = nx.core_number(graph)
    near = dict(nx.all_pairs_shortest_path_length(graph, radius))
    return {i: sum(core[i] * core[j] / d**2 for j, d in near[i].items() if d) for i in graph}


def collective_influence(graph, radius=3):
    k = dict(graph.degree)
    near = dict(nx.all_pairs_shortest_path_length(graph, radius))
    return {i: (k[i] - 1) * sum(k[j] - 1 for j in near[i] if near[i][j] == radius) for i in graph}


def dil(graph, as_published=False):
    k, at_vertex = dict(graph.degree), nx.triangles(graph)
    scores = dict(k)
    for i, j in graph.to_directed().edges:
        if k[i] + k[j] == 2:
            scores[i] = 0 if as_published else 1
            continue
        on_edge = len(set(graph[i]) & set(graph[j]))
        p, q = (at_vertex[i], at_vertex[j]) if as_published else (on_edge, on_edge)
        scores[i] += (k[i] - p - 1) * (k[j] - q - 1) / (p / 2 + 1) * (k[i] - 1) / (k[i] + k[j] - 2)
    return scores


def clusterrank(graph, as_published=False):
    return {
        i: (c if as_published else 10**-c) * sum(graph.degree[j] + 1 for j in graph[i])
        for i, c in nx.clustering(graph).items()
    }


def ppr(graph, as_published=False):
    """By a dense solve. The hub score is where power iteration from equal values ends."""
    adjacency = nx.to_numpy_array(graph, weight=None)
    values, vectors = np.linalg.eigh(adjacency)
    leading = vectors[:, values > values[-1] - 1e-9]
    hubs = leading @ leading.sum(axis=0)
    follow = 0.15 if as_published else 0.85
    walk = adjacency / np.maximum(adjacency.sum(axis=0), 1)
    scores = np.linalg.solve(np.eye(len(graph)) - follow * walk, (1 - follow) * hubs / hubs.sum())
    return dict(zip(graph, scores / scores.sum(), strict=True))


def without(graph, gone):
    rest = graph.copy()
    rest.remove_nodes_from(gone)
    return rest
