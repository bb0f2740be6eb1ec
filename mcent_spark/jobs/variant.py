"""Which variant a run computed, in words. It is plain text, and holds the user's column names."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mcent_spark.measures.options import MeasureOptions
from mcent_spark.reading.cells.names import is_column_number
from mcent_spark.spreading.request import CASCADE, COLUMN, WEIGHTS

_DIRECTIONS = {
    None: "undirected",
    "out": "direction out (along the edges)",
    "in": "direction in (against the edges)",
}
_CHANCES = {
    COLUMN: "an edge's probability is beta times {}",
    WEIGHTS: "an edge is as many contacts as {} says",
    CASCADE: "an edge's probability is beta over its target's in-degree",
}


def _weights(options: Mapping[str, Any]) -> str:
    return (
        "the number of rows"
        if options.get("count_repeats")
        else f"column '{options.get('weight')}'"
    )


def epidemic_variant(record: Mapping[str, Any]) -> str:
    rule, options = record.get("probability"), record["options"]
    parts = [_DIRECTIONS[options.get("direction")]]
    if options.get("largest_component"):
        parts.append("largest component only")
    if (immune := record.get("immune_vertices")) is not None:
        parts.append(f"{immune:,} immune, whose own outbreaks count as 0")
    if rule:
        parts.append(_CHANCES[rule].format(_weights(options)))
    return f"Variant: {'; '.join(parts)}"


def rank_variant(options: Mapping[str, Any]) -> str:
    weight = options.get("weight")
    parts = [
        "unweighted" if weight is None else f"weighted by {_weights(options)}",
        _DIRECTIONS[options.get("direction")],
        f"position {_position(options)}",
    ]
    if groups := options.get("group_by"):
        names = (f"column {name}" if is_column_number(name) else name for name in groups)
        parts.append(f"grouped by {', '.join(names)}")
    if options.get("by", "m_centrality") != "m_centrality":
        parts.insert(0, f"ranked by {options['by']}")
    if options.get("mu") is not None:
        parts.append("mu fixed")
    elif options.get("as_published"):
        parts.append("mu as published")
    return f"Variant: {'; '.join(parts)}"


def _position(options: Mapping[str, Any]) -> str:
    def setting(name: str) -> float:
        # The record holds null for a flag that was left out.
        return float(
            getattr(MeasureOptions(), name) if options.get(name) is None else options[name]
        )

    position = options.get("position")
    if position == "mdd":
        return f"mdd with lambda {setting('mdd_lambda'):g}"
    if position == "ink":
        return f"ink with power {setting('ink_power'):g}"
    return "coreness" if position in (None, "coreness") else f"from column '{position}'"
