"""Say beforehand when a simulation will take very long."""

from __future__ import annotations

import math

from mcent_spark.algorithms.spectrum.eigen import Spectrum
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.graph.whole import fits_one_task
from mcent_spark.spreading import waves
from mcent_spark.spreading.process import Process

# Orders of magnitude, which only decide whether to warn.
_DRAWS_PER_SECOND = 5e8
_VISITS_PER_SECOND = 5e7
_SECONDS_PER_ROUND = 2
_ROUNDS_PER_EPIDEMIC = 20
_LONG_SECONDS = 1800


def expense_warning(
    graph: SimpleGraph, spectrum: Spectrum, process: Process, seeds: int
) -> str | None:
    sizing = graph.engine.sizing
    percolates = process.percolates(graph.direction)
    drawn = graph.edges if percolates else graph.arcs
    chances = [process.transmissibility(beta) for beta in process.betas]
    visits = drawn * sum(chances)
    if not percolates:
        visits += seeds * sum(_search_size(graph, spectrum, chance) for chance in chances)
    seconds = drawn / _DRAWS_PER_SECOND + visits / _VISITS_PER_SECOND
    seconds *= math.ceil(process.trials / sizing.cores)
    cause = "" if percolates else ", each searched from every seed vertex"
    remedy = "fewer trials or betas" + ("" if percolates else ", or a sample of seed vertices")
    if not percolates and not fits_one_task(graph) and drawn * chances[-1] > sizing.block_edges:
        batches = math.ceil(process.trials * len(chances) * seeds / waves.most_layers(graph))
        seconds += batches * _ROUNDS_PER_EPIDEMIC * _SECONDS_PER_ROUND
        cause += " and too large for one task"
        remedy += ", or larger blocks"
    if seconds < _LONG_SECONDS:
        return None
    return (
        f"this is very expensive, and may take on the order of {seconds / 3600:,.1f} hours: "
        f"{process.trials:,} trials at {len(chances)} betas{cause}. To shorten it, ask for {remedy}"
    )


def _search_size(graph: SimpleGraph, spectrum: Spectrum, chance: float) -> float:
    """Roughly how many arcs one seed's search visits, given that a giant core is searched once."""
    opened = chance * graph.arcs
    most = math.sqrt(opened) if spectrum.eigenvalue else opened
    growth = chance * max(spectrum.eigenvalue, 1 / (spectrum.mean_field or math.inf))
    return min(most, 1 / (1 - growth)) if growth < 1 else most
