"""Show how an input would be read, from a sample, and the flags that fix that reading."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from mcent_spark.engine.local import LocalEngine
from mcent_spark.engine.sizing import Sizing
from mcent_spark.reading.cells.arrays import in_one_piece
from mcent_spark.reading.load.lines import lines_of
from mcent_spark.reading.load.parsing import parse_lines
from mcent_spark.reading.load.tables import SAMPLE_ROWS, TableLoader
from mcent_spark.reading.load.text import TextFiles
from mcent_spark.reading.locating import Located
from mcent_spark.reading.options import ReadOptions, ReadRequest
from mcent_spark.reading.plan import ReadPlan, summary
from mcent_spark.reading.reader import describe, sampled_ids
from mcent_spark.reading.sniff.proposals import Proposal
from mcent_spark.reading.sniff.sources import sniff
from mcent_spark.redaction import redact
from mcent_spark.terminal import format_table, printable
from mcent_spark.wording import Advice, worded

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_SHOWN_COLUMNS = 20
_SAMPLES = {
    "all": "all {:,} rows",
    "spread": "{:,} rows from all over",
    "top": "{:,} of the first rows",
}


def inspect_input(
    source: str,
    options: ReadOptions,
    spark: SparkSession | None,
    located: Located | None,
    more_sections: Callable[[ReadPlan], Mapping[str, Sequence[str]]] = lambda _: {},
) -> str:
    """The text that `mcent inspect` prints. Raises what a job would for the same sample."""
    request = options if isinstance(options, ReadRequest) else ReadRequest.of(options)
    edges, warnings = sniff(source, request, spark, located)
    lines, pins = [f"would read {summary(describe(source, edges))}"], dict(edges.plan.pins)
    if options.vertices is not None:
        known, is_all = sampled_ids(edges), edges.profile and edges.profile.coverage == "all"

        def edge_ids(among: set[str]) -> set[str] | None:
            return known if is_all or known & among else None

        added, doubts = sniff(
            options.vertices,
            request.for_vertices(edge_ids, edges.plan.rules.spelling),
            spark,
            located,
        )
        lines.append(f"and the vertices in {summary(describe(options.vertices, added))}")
        warnings += doubts
        pins |= {"vertices": options.vertices, "vertex_id": added.plan.pins.get("vertex_id")}
    if vertex_id := pins.pop("vertex_id", None) or options.vertex_id:
        pins["vertex_id"] = vertex_id
    first = [{"src": src or "", "dst": dst or ""} for src, dst in edges.first_edges()]
    sections = {
        **_columns(edges),
        "First edges": format_table(first).splitlines(),
        **more_sections(edges.plan),
        "Evidence": edges.evidence,
        "Warnings": [worded(warning, "command") for warning in warnings],
        "Flags for this reading": [Advice(**pins).worded("command") or "(none needed)"],
    }
    for title, body in sections.items():
        lines += ["", f"{title}:", *(f"  {line}" for line in body)] if body else []
    return "\n".join(printable(redact(line)) for line in lines)


def further_sample(plan: ReadPlan) -> pa.RecordBatch:
    """The further columns of some rows. Of text, those are the first."""
    loader, places = plan.loader, plan.columns
    if isinstance(loader, TableLoader):
        names = [name for name in places if name.startswith("further_")]
        arrays = loader.table.sample([places[name] for name in names])[0] if names else []
        return pa.RecordBatch.from_arrays(arrays, names)
    if isinstance(loader, TextFiles):
        part = loader.parts[0]
        lines = lines_of(next(filter(None, part.rows()), b""))[:SAMPLE_ROWS]
        batches = parse_lines(lines, part.layout, loader.schema, part.content.path)
        return batches[0] if batches else pa.RecordBatch.from_pylist([], loader.schema)
    engine = LocalEngine(Sizing(SAMPLE_ROWS, 1))
    rows = engine.head(plan.load(engine).rows, SAMPLE_ROWS)
    return pa.RecordBatch.from_arrays(list(map(in_one_piece, rows.columns)), rows.column_names)


def _columns(proposal: Proposal) -> dict[str, Sequence[str]]:
    profile, uses = (
        proposal.profile,
        {at: name for name, at in reversed(list(proposal.plan.columns.items()))},
    )
    if profile is None or not uses:
        return {}
    rows = [
        {
            "column": profile.title(at),
            "read as": re.sub(r"further_\d+", "tested", uses.get(at, "")),
            "holds": profile.columns[at].described(),
        }
        for at in sorted({*range(min(_SHOWN_COLUMNS, len(profile.columns))), *uses})
    ]
    sample = _SAMPLES[profile.coverage].format(profile.rows)
    return {f"Columns, in {sample}": format_table(rows, widest=100).splitlines()}
