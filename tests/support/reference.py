"""M-Centrality straight from its definitions, in exact fractions, apart from the product."""

import math
from collections import defaultdict
from fractions import Fraction

import networkx as nx
import pytest

AWKWARD = {
    "no edges": ([], [1, 2, 3]),
    "one vertex": ([], [7]),
    "one edge": ([(1, 2)], []),
    "ring": (list(nx.cycle_graph(30).edges), []),
    "clique": (list(nx.complete_graph(9).edges), []),
    "star": (list(nx.star_graph(60).edges), []),
    "long path": (list(nx.path_graph(150).edges), []),
    "many components": (
        list(nx.disjoint_union_all(map(nx.complete_graph, range(1, 9))).edges),
        [0],
    ),
    "only self-loops": ([(1, 1), (2, 2), (2, 2)], []),
    "both directions": (list(nx.krackhardt_kite_graph().to_directed().edges), []),
}


def neighbours(edges, vertices=(), weights=None, direction=None):
    """{vertex: {neighbour: weight}}. Weights are taken as the decimals that they print as."""
    near = {vertex: defaultdict(Fraction) for edge in [*edges, vertices] for vertex in edge}
    for place, (src, dst) in enumerate(edges):
        arcs = {None: [(src, dst), (dst, src)], "out": [(src, dst)], "in": [(dst, src)]}[direction]
        for tail, head in arcs * (src != dst):
            weight = 1 if weights is None else near[tail][head] + Fraction(str(weights[place]))
            near[tail][head] = Fraction(weight)
    return near


def peeled(near, removed_share=0):
    """Remove the weakest vertex, again and again."""
    left, level, values = set(near), 0, {}

    def support(vertex):
        return sum(w if other in left else removed_share * w for other, w in near[vertex].items())

    while left:
        weakest = min(left, key=support)
        level = values[weakest] = max(level, support(weakest))
        left.remove(weakest)
    return values


def variation(near):
    strength = {vertex: sum(others.values()) for vertex, others in near.items()}
    values = {}
    for vertex, others in near.items():
        total = sum(weight * strength[other] for other, weight in others.items())
        gaps = sum(w * abs(strength[other] - strength[vertex]) for other, w in others.items())
        values[vertex] = strength[vertex] * gaps / total if total else Fraction(0)
    return values


def entropy(values):
    if len(set(values)) == 1:
        return 1.0
    shares = [value / sum(values) for value in values if value]
    return -math.fsum(share * math.log(share) for share in shares) / math.log(len(values))


def assert_ranking(rows, mu, near, position=None):
    """Every column of the rows, and mu, are what the definitions give."""
    cores, dd = peeled(near), variation(near)
    position = position or cores
    first, second = (1 - entropy(list(column.values())) for column in (position, dd))
    assert mu == pytest.approx(first / (first + second) if first + second else 0.5, abs=1e-10)
    score = {v: Fraction(mu) * Fraction(position[v]) + (1 - Fraction(mu)) * dd[v] for v in near}
    assert sorted(row["id"] for row in rows) == sorted(near)
    for row in rows:
        vertex = row["id"]
        assert (row["degree"], row["coreness"]) == (len(near[vertex]), float(cores[vertex]))
        assert row["degree_variation"] == pytest.approx(float(dd[vertex]), rel=1e-13)
        assert row["m_centrality"] == pytest.approx(float(score[vertex]), rel=1e-13)
        assert row["rank"] == 1 + sum(other > score[vertex] for other in score.values())
