"""The figures that describe a network as a whole."""

from __future__ import annotations

from collections.abc import Iterator

from mcent_spark.engine.messages import Arrays, Message, summary
from mcent_spark.evaluation.findings import Network
from mcent_spark.measures.facts import Facts


def describe_network(facts: Facts) -> Network:
    graph = facts.graph

    def greatest(_: int, values: Arrays) -> Iterator[Message]:
        yield summary(degree=values["degree"].max(), coreness=values["coreness"].max())

    flow = graph.each_owner(graph.degrees + facts.cores.values, greatest)
    noted = graph.engine.save("greatest", flow).summary
    return {
        "vertices": graph.vertices,
        "edges": graph.edges,
        "mean_degree": graph.arcs / graph.vertices,
        "max_degree": int(noted["degree"].max()),
        "max_coreness": int(noted["coreness"].max()),
        "epidemic_threshold": facts.spectrum().threshold,
        "components": facts.components.count,
        "largest_component": facts.components.largest,
    }
