import numpy as np

from mcent_spark.spreading.outbreaks import simulate_outbreaks
from mcent_spark.spreading.seeds import find_seeds


def numbers_of(graph, ids):
    return find_seeds(graph, [str(vertex) for vertex in ids], "the graph", "")


def read(graph, outbreaks, method):
    """The array that a method of the tally gives, with a row for each id in ascending order."""
    frame = graph.frame(graph.degrees, {})
    parts = []
    graph.engine.save(
        "read", graph.each_owner(outbreaks.values, lambda _, sums: parts.append(method(sums)) or ())
    )
    return np.concatenate(parts)[frame.sort_values("id")["vertex"].to_numpy()]


def means_and_errors(graph, process, seeds=None):
    """Each of shape (vertices, betas). The graph's ids must be 0, 1, ... if seeds are given."""
    found = simulate_outbreaks(graph, process, seeds=seeds and numbers_of(graph, seeds))
    rows = slice(None) if seeds is None else seeds
    return read(graph, found, found.tally.means)[rows], read(graph, found, found.tally.errors)[rows]


def record_steps(graph):
    """The names of the steps that are saved from now on."""
    names, save = [], graph.engine.save
    graph.engine.save = lambda name, *rest: names.append(name) or save(name, *rest)
    return names
