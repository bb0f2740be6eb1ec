"""SIR spreading."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Unpack

from mcent_spark.api.opening import GraphOptions, opened_graph
from mcent_spark.api.result import SHOWN, Result
from mcent_spark.errors import InputError
from mcent_spark.spreading.record import spread_record
from mcent_spark.spreading.request import (
    DEFAULT_TRIALS,
    MOST_SEEDS,
    Request,
    choose_betas,
    nearest_beta,
    parse_betas,
)
from mcent_spark.spreading.run import Simulation, simulate
from mcent_spark.writing.report.markup import Html
from mcent_spark.writing.report.spread import spread_sections

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


class Spreading(Result):
    """`vertices` and `edges` are those that the epidemics ran on.

    Attributes:
        betas: the infection probabilities, ascending.
        threshold: 1 over the largest adjacency eigenvalue of the whole graph, or None if it is 0.
        mean_field: the estimate <k> / <k^2>, or <k> / <k_in k_out> on a directed graph.
        mean_field_excess: the estimate <k> / (<k^2> - <k>), on an undirected graph.
    """

    def __init__(self, simulation: Simulation, variant: dict[str, Any]) -> None:
        self._variant = variant
        spectrum, engine = simulation.spectrum, simulation.graph.engine
        self.betas, self.threshold = simulation.process.betas, spectrum.threshold
        self.mean_field, self.mean_field_excess = spectrum.mean_field, spectrum.mean_field_excess
        with engine.progress.stage("scores"):
            scores = engine.table("scores", simulation.scores)
            self._curves = [engine.table("curve", simulation.curve)] if simulation.curves else []
            self._record = spread_record(simulation, SHOWN)
        super().__init__(simulation.graph, scores, "mean_outbreak", *self._curves)

    @property
    def curve(self) -> DataFrame:
        """`beta`, `step`, `mean_infectious`, `mean_outbreak` so far, and its `std_error`."""
        if not self._curves:
            raise InputError("Only a group has a curve. Pass seeds or sample, and together=True.")
        return self._frame(self._curves[0]).orderBy("beta", "step")

    def top(self, n: int = 15, beta: float | str | None = None) -> DataFrame:
        """The `n` best spreaders at one of `betas`: by default, the nearest to the threshold.

        As in `spread`, `beta` is a probability, or a multiple of the threshold such as "1x".
        """
        if beta is None:
            beta = nearest_beta(self.betas, self.threshold)
        (chosen,) = choose_betas(parse_betas([beta]), self.threshold, self._engine.progress.warn)
        if chosen not in self.betas:
            raise InputError(f"beta {beta!r} was not simulated. Choose one of {self.betas}.")
        return self._highest(self.scores.where(f"beta = {chosen!r}D"), n)

    def attach(self, graph: Any) -> Any:
        """A GraphFrame like `graph`, whose vertices also have the columns of `scores`."""
        if len(self.betas) > 1:
            raise InputError(
                "With several betas a vertex has several rows. Simulate one beta, or filter "
                "`scores` and join it to the vertices."
            )
        return super().attach(graph)

    def _sections(self) -> list[Html]:
        return spread_sections({**self._record, "options": self._variant})


def spread(
    graph: Any,
    *,
    beta: float | str | Iterable[float | str] | None = None,
    gamma: float = 1.0,
    trials: int = DEFAULT_TRIALS,
    seed: int = 0,
    direction: str | None = None,
    largest_component: bool = False,
    seeds: Any = None,
    sample: int | None = None,
    together: bool = False,
    **options: Unpack[GraphOptions],
) -> Spreading:
    """The mean size of the SIR outbreak that starts from each vertex, which itself counts.

    In each step, an infected vertex infects each susceptible neighbour with probability beta, and
    then recovers for good with probability gamma.

    Args:
        graph: a GraphFrame, a Spark or pandas DataFrame of edges, or a NetworkX graph.
        beta: one or more probabilities, or multiples of the epidemic threshold such as "1.5x".
            The default is the paper's sweep, "0.2x" to "1.6x".
        gamma: the recovery probability.
        trials: the epidemics for each vertex and beta.
        seed: of the random numbers. It gives the same result on any cluster.
        direction: "out" to spread along the edges, or "in" against them.
        largest_component: leave out all other components.
        seeds: start only from these vertices: ids, or a DataFrame with an `id` column.
        sample: or from this many vertices chosen at random.
        together: also infect those vertices all at once, which gives the result a `curve`.
        options: `src`, `dst`, `vertices`, `block_edges`, `scratch` and `progress`.

    Returns:
        A result whose `scores` has `id`, `beta`, `mean_outbreak` and `std_error`.

    >>> import networkx, mcent_spark
    >>> with mcent_spark.spread(networkx.star_graph(16), beta="2x", progress=False) as result:
    ...     best = result.top(1).first()
    ...     result.threshold, best.beta, best.id, abs(best.mean_outbreak - 9) < 3 * best.std_error
    (0.25, 0.5, 0, True)
    """
    request = Request(
        parse_betas(beta),
        gamma,
        trials,
        seed,
        largest_component,
        ids=None if seeds is None else _ids(seeds),
        sample=sample,
        together=together,
    )
    with opened_graph(graph, options, direction=direction) as simple:
        variant = {"direction": direction, "largest_component": largest_component}
        return Spreading(simulate(simple, request), variant)


def _ids(seeds: Any) -> list[str]:
    if hasattr(seeds, "columns"):
        if "id" not in seeds.columns:
            raise InputError("A DataFrame of seeds needs an `id` column. Rename the one with ids.")
        if hasattr(seeds, "selectExpr"):
            rows = seeds.select("id").distinct().limit(MOST_SEEDS + 1).collect()
            return [str(row.id) for row in rows]
        seeds = seeds["id"]
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        raise InputError(
            f"seeds must be a list of ids, such as [{seeds!r}]. For a number of random seed "
            "vertices use sample, and for the random numbers use seed."
        )
    return [str(vertex) for vertex in seeds]
