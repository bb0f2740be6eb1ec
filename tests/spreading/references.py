"""SIR as it is defined, step by step: exactly on tiny graphs, and by chance on others."""

import functools
import itertools
import math
from collections import defaultdict

import networkx as nx
import numpy as np


def _subsets(chances):
    for picks in itertools.product((False, True), repeat=len(chances)):
        chance = math.prod(
            p if on else 1 - p for on, p in zip(picks, chances.values(), strict=True)
        )
        if chance:
            yield frozenset(itertools.compress(chances, picks)), chance


def arc_chances(graph, beta, rule=None):
    """For each arc (u, v), the chance that u infects v in one step."""
    arcs = graph.to_directed()
    chance = {
        None: lambda weight, head: beta,
        "column": lambda weight, head: beta * weight,
        "weights": lambda weight, head: 1 - (1 - beta) ** weight,
        "cascade": lambda weight, head: beta / arcs.in_degree(head),
    }[rule]
    return {(u, v): chance(weight, v) for u, v, weight in arcs.edges(data="weight")}


def _next_states(graph, arcs, gamma, infectious, reached):
    chances = {
        v: 1 - math.prod(1 - arcs.get((u, v), 0) for u in infectious) for v in set(graph) - reached
    }
    for infected, first in _subsets(chances):
        for recovered, second in _subsets(dict.fromkeys(infectious, gamma)):
            yield ((infectious - recovered) | infected, reached | infected), first * second


def exact_moments(graph, beta, gamma, seeds, rule=None):
    """The mean and variance of the final size, by enumerating the Markov chain."""
    arcs = arc_chances(graph, beta, rule)

    @functools.cache
    def moments(state):
        if not state[0]:
            return np.array([len(state[1]), len(state[1]) ** 2], float)
        moves = [move for move in _next_states(graph, arcs, gamma, *state) if move[0] != state]
        return sum(p * moments(after) for after, p in moves) / sum(p for _, p in moves)

    mean, square = moments((frozenset(seeds), frozenset(seeds)))
    return mean, max(0, square - mean**2)


def exact_curve(graph, beta, gamma, seeds, steps, rule=None):
    """The mean numbers infectious and ever infected, at each step."""
    states, curve = {(frozenset(seeds), frozenset(seeds)): 1.0}, []
    arcs = arc_chances(graph, beta, rule)
    for _ in range(steps):
        curve.append([sum(p * len(state[part]) for state, p in states.items()) for part in (0, 1)])
        following = defaultdict(float)
        for state, chance in states.items():
            for after, p in _next_states(graph, arcs, gamma, *state):
                following[after] += chance * p
        states = following
    return np.array(curve)


def stepwise_sizes(graph, beta, gamma, seeds, runs, random):
    """The final sizes of independent epidemics from a group of seeds."""
    incoming = nx.to_scipy_sparse_array(graph, weight=None, dtype=np.float32).T.tocsr()
    infectious = np.repeat(np.array([[v in seeds] for v in graph]), runs, axis=1)
    reached, sizes = infectious.copy(), []
    while infectious.shape[1]:
        exposures = incoming @ infectious.astype(np.float32)
        at_risk = (exposures > 0) & ~reached
        infectious[infectious] = random.random(infectious.sum()) >= gamma
        infectious[at_risk] = random.random(at_risk.sum()) >= (1 - beta) ** exposures[at_risk]
        reached |= infectious
        alive = infectious.any(axis=0)
        sizes += reached[:, ~alive].sum(axis=0).tolist()
        infectious, reached = infectious[:, alive], reached[:, alive]
    return np.array(sizes)
