"""`rank` on Spark for other kinds of graph, id and measure."""

from tests.benchmarks.graphs import graph
from tests.benchmarks.measuring import rank_in_session, share, warm_session

NAMES = ("shapes", "variants")


def shapes(folder):
    """Graphs that are hard in other ways than R-MAT, in 16 blocks. The hub fills twelve."""
    workloads = {name: graph(folder, name) for name in ("hub", "roads", "deep_tree", "dense_core")}
    with warm_session(folder):
        return {n: rank_in_session(w, block_edges=share(w, 16)) for n, w in workloads.items()}


def variants(folder):
    """R-MAT 18 in 16 blocks, with URLs for ids and with each option. Tests check their values."""
    plain = graph(folder, "rmat18")
    weighted, size = plain.with_weights(), {"block_edges": share(plain, 16)}
    with warm_session(folder, source=plain.path):
        rank_in_session(plain, **size)  # the first large run still warms Spark up
        figures = {"plain": rank_in_session(plain, **size)}
        figures["urls"] = rank_in_session(plain.with_urls(), **size)
        for flag in ("--position mdd", "--weight w", "--direction out"):
            figures[flag] = rank_in_session(weighted, *flag.split(), check=False, **size)
    return figures
