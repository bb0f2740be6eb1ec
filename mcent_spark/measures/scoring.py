"""Any measure by its name, and the work that several measures share."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcent_spark.algorithms.components import Components, find_components
from mcent_spark.algorithms.peeling.rounds import Cores
from mcent_spark.algorithms.search import neighbourhoods as search
from mcent_spark.algorithms.spectrum.eigen import Spectrum, find_spectrum
from mcent_spark.algorithms.triangles import count_triangles
from mcent_spark.engine.base import Saved
from mcent_spark.engine.flow import Flow
from mcent_spark.engine.messages import Arrays, Message
from mcent_spark.graph.shard import VALUES
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.catalog import MEASURES, check_measure
from mcent_spark.measures.columns import Columns, each_owner, packed
from mcent_spark.measures.entropy import entropy_weighting, mixture
from mcent_spark.measures.options import MeasureOptions
from mcent_spark.measures.parts import VARIATION, find_cores, variation_columns
from mcent_spark.wording import Named

# The `relative_error` of scores that may be far off, by an amount that cannot be told.
UNKNOWN_ERROR = 1.0
_LARGE_ERROR = 0.1


@dataclass(frozen=True)
class Score(Columns):
    """One measure's column, in which higher is better.

    Attributes:
        mu: the weight of position, in a form of M-Centrality.
        group_mus: that weight in each group.
        relative_error: None unless the scores are estimates.
        method: how those were estimated, as a phrase for readers.
    """

    mu: float | None = None
    relative_error: float | None = None
    method: str = "estimated from sketches of each vertex's neighbourhood"
    group_mus: np.ndarray | None = None


def score(
    name: str, values: Flow, formula: Callable[[Arrays], np.ndarray], error: float | None = None
) -> Score:
    """`formula` gets the summed `values` of some vertices, and their `degree`."""
    return Score(values, {name: "double"}, lambda summed: {name: formula(summed)}, None, error)


class Scoring:
    """Computes each thing once, when the first measure asks for it.

    Args:
        planned: the measures that will be asked for, some of which can share a search.
    """

    def __init__(
        self,
        graph: SimpleGraph,
        options: MeasureOptions | None = None,
        planned: Collection[str] = (),
    ) -> None:
        self.graph, self.options, self._planned = graph, options or MeasureOptions(), planned
        self._progress = graph.engine.progress
        self._scores: dict[str, Score] = {}
        self._searched: dict[str, search.Neighbourhoods] = {}
        self._spectrum: Spectrum | None = None
        self._results: list[Saved] = []
        self._workings: list[Saved] = []

    def score(self, name: str) -> Score:
        """The saved column of a measure of the catalog, or of `VARIATION`."""
        graph = self.graph
        if name in self._scores:
            return self._scores[name]
        if name == VARIATION:
            columns = variation_columns(graph)
        else:
            check_measure(name, weighted=graph.weighted, directed=graph.direction is not None)
            columns = MEASURES[name].columns(self)
        found = self._scores[name] = self._saved(name, columns)
        if (error := found.relative_error) is not None and error != UNKNOWN_ERROR:
            shown = f"{error:.1%}" if error >= 0.01 else f"{error:.2%}"
            self._progress.warn(
                f"{name} is estimated, with a relative standard error of {shown}",
                (". For less, give ", Named("tolerance")) if error > _LARGE_ERROR else (),
            )
        return found

    def values(self, name: str) -> Flow:
        """The same, as values with nothing but the column `name`."""
        return each_owner(self.graph, [self.score(name)], lambda p, v: [Message(VALUES, p, v)])

    def mixture(self, name: str, position: str, variation: str) -> Score:
        """mu * position + (1 - mu) * variation, by their entropy weight unless mu is given."""
        parts = Columns(*packed(self.graph, self.score(position), self.score(variation)))
        found = entropy_weighting(self.graph, parts, position, variation, self.options)
        mixed = mixture(name, found.mus, parts, position, variation)
        return Score(**vars(mixed), mu=found.mu, group_mus=found.mus)

    @property
    def cores(self) -> Cores:
        return find_cores(self.graph)

    @property
    def components(self) -> Components:
        def find() -> Components:
            with self._progress.stage("components"):
                return find_components(self.graph)

        return self.graph.once("components", find)

    @cached_property
    def triangles(self) -> Saved:
        with self._progress.stage("triangles"):
            self.working(saved := count_triangles(self.graph))
        return saved

    def spectrum(self, *, vector: bool = False) -> Spectrum:
        """That of the weighted matrix, on a weighted graph."""

        def find() -> Spectrum:
            with self._progress.stage("largest eigenvalue"):
                return find_spectrum(self.graph, vector=vector, weighted=True)

        if vector and self._spectrum is None:
            self._spectrum = find()
        return self._spectrum or self.graph.once("largest eigenvalue", find)

    def neighbourhoods(self, name: str) -> search.Neighbourhoods:
        """One search serves both Gravity and Collective Influence, if both are planned."""
        if name not in self._searched:
            graph, options = self.graph, self.options
            needs = {
                "gravity": (search.CORENESS, int(options.gravity_radius)),
                "collective_influence": (search.EXCESS_DEGREE, int(options.ci_radius)),
            }
            served = [each for each in needs if each == name or each in self._planned]
            cores = self.cores.values if "gravity" in served else None
            with self._progress.stage("neighbourhoods"):
                radii = dict(needs[each] for each in served)
                shells = search.choose_shells(graph, radii, options.tolerance, options.seed)
                found = search.search_neighbourhoods(graph, shells, cores)
            self.working(found.saved)
            self._searched |= dict.fromkeys(served, found)
        return self._searched[name]

    def working(self, *steps: Saved) -> None:
        """Register steps that are needed only until the scores are saved."""
        self._workings += steps

    def free_workings(self) -> None:
        self.graph.engine.free(*self._workings)
        self._workings, self._searched = [], {}
        vars(self).pop("triangles", None)

    def free(self) -> None:
        """Delete the scores too. Nothing can be asked afterwards."""
        self.free_workings()
        self.graph.engine.free(*self._results)

    def _saved(self, name: str, columns: Columns) -> Score:
        stored = f"score_{name}"  # apart from any values of that name, which would be added to it

        def keep(owner: int, finished: Arrays) -> list[Message]:
            return [Message(VALUES, owner, {stored: finished[name]})]

        saved = self.graph.engine.save(name, each_owner(self.graph, [columns], keep), [VALUES])
        self._results.append(saved)
        return replace(
            Score(**vars(columns)),
            values=saved[VALUES],
            types={name: columns.types[name]},
            finish=lambda values: {name: values[stored]},
        )
