"""What the public functions return."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

from mcent_spark.engine.base import Table
from mcent_spark.errors import InputError
from mcent_spark.evaluation.portrait import distributions, top_rows
from mcent_spark.graph.simple import SimpleGraph
from mcent_spark.measures.listing import highest
from mcent_spark.reading.objects import is_spark_frame
from mcent_spark.spreading.request import check_whole
from mcent_spark.writing.report.markup import Html, fragment
from mcent_spark.writing.report.rank import measure_sections

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

SHOWN = 15
_MOST_ROWS = 2**31 - 1  # Spark's limit() takes a Java int


class Result:
    """Values for each vertex, kept in scratch storage until `release()` or the end of Python.

    Used in a `with` statement, it is released at the end of the block.

    Attributes:
        vertices: the number of vertices.
        edges: the number of edges in the simple graph.
    """

    def __init__(self, graph: SimpleGraph, scores: Table, order_by: str, *kept: Table) -> None:
        self.vertices, self.edges = graph.vertices, graph.edges
        self._engine, self._scores, self._order_by = graph.engine, scores, order_by
        self._released = False
        graph.engine.keep_only(scores, *kept)

    @property
    def scores(self) -> DataFrame:
        """`id`, in the caller's own type, and the computed columns."""
        return self._frame(self._scores)

    def top(self, n: int = 15) -> DataFrame:
        """The `n` highest rows, with ties in order of id."""
        return self._highest(self.scores, n)

    def attach(self, graph: Any) -> Any:
        """A GraphFrame like `graph`, whose vertices also have the columns of `scores`."""
        if not all(is_spark_frame(getattr(graph, side, None)) for side in ("vertices", "edges")):
            raise InputError(
                f"attach needs a GraphFrame, not a {type(graph).__name__}. For any other graph, "
                "join `scores` on `id`, or take the values from `scores.toPandas()`."
            )
        taken = {name.lower() for name in graph.vertices.columns}
        scores = self.scores.drop("label") if "label" in taken else self.scores
        if clashes := [name for name in scores.columns if name != "id" and name.lower() in taken]:
            raise InputError(
                f"The graph's vertices already have the columns {', '.join(clashes)}. "
                "Rename or drop them first."
            )
        return type(graph)(graph.vertices.join(scores, "id", "left"), graph.edges)

    def release(self) -> None:
        """Delete the scratch data. Save `scores` first if you still need it."""
        if not self._released:
            self._released = True
            self._engine.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def __repr__(self) -> str:
        state = "released" if self._released else ", ".join(self.scores.columns)
        facts = f"{self.vertices:,} vertices, {self.edges:,} edges"
        if (mu := getattr(self, "mu", None)) is not None:
            facts += f", mu = {mu:.6f}"
        return f"<{type(self).__name__}: {facts}; {state}>"

    def _repr_html_(self) -> str | None:
        """A notebook shows this: a summary, the top vertices and plots."""
        return None if self._released else str(fragment(self._sections()))

    def _sections(self) -> list[Html]:
        return measure_sections(self._portrait([self._order_by]), self._order_by)

    def _highest(self, rows: DataFrame, n: int) -> DataFrame:
        check_whole("The number of top rows", n, 0, _MOST_ROWS)
        return highest(rows, self._order_by, int(n))

    def _portrait(self, columns: list[str]) -> dict[str, Any]:
        return {
            "vertices": self.vertices,
            "edges": self.edges,
            "top": top_rows(self.scores, self._order_by, SHOWN),
            "distributions": distributions(self.scores, columns),
        }

    def _frame(self, table: Table) -> DataFrame:
        if self._released:
            raise InputError("This result was released, so its data is gone. Compute it again.")
        return table.frame
