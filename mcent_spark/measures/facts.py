"""What several measures and evaluations need, computed when the first of them asks."""

from __future__ import annotations

from functools import cached_property

from mcent_spark.algorithms.components import Components, find_components
from mcent_spark.algorithms.peeling.rounds import Cores
from mcent_spark.algorithms.spectrum.eigen import Spectrum, find_spectrum
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.position import find_cores


class Facts:
    def __init__(self, graph: SimpleGraph) -> None:
        self.graph = graph
        self._spectrum: Spectrum | None = None

    @cached_property
    def cores(self) -> Cores:
        return find_cores(self.graph)

    @cached_property
    def components(self) -> Components:
        with self.graph.engine.progress.stage("components"):
            return find_components(self.graph)

    def spectrum(self, *, vector: bool = False) -> Spectrum:
        if self._spectrum is None or (vector and self._spectrum.vector is None):
            with self.graph.engine.progress.stage("largest eigenvalue"):
                self._spectrum = find_spectrum(self.graph, vector=vector)
        return self._spectrum
