"""What reading found out: the line and the record of how it went, and what stops the run."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import NUMBER_COLUMNS, Columns
from mcent_spark.reading.decoding import GUESSED_CODE_PAGE
from mcent_spark.reading.options import DELIMITER_NAMES, ReadOptions
from mcent_spark.reading.text.parsing import OPEN_QUOTE
from mcent_spark.reading.text.plan import Plan

SHOWN_CHARACTERS = 200
FORMAT_TITLES = {
    "adjlist": "an adjacency list",
    "mtx": "Matrix Market",
    "jsonl": "JSON Lines",
    "parquet": "Parquet",
    "orc": "ORC",
    "delta": "a Delta table",
    "gml": "GML",
    "graphml": "GraphML",
    "gexf": "GEXF",
    "pajek": "Pajek",
    "json": "JSON",
    "table": "a table",
    "example": "the bundled example",
}


@dataclass
class Tally:
    """`problems` gives for each one its number of rows, and the file and text of one of them."""

    rows: int = 0
    mutual: int = 0
    problems: dict[str, list[Any]] = field(default_factory=dict)

    def counting(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in filter(len, batches):
            if problem := batch["problem"][0].as_py():
                example = [batch["file"][0].as_py(), batch["row"][0].as_py()[:SHOWN_CHARACTERS]]
                self.problems.setdefault(problem, [0, *example])[0] += len(batch)
            else:
                self.rows += len(batch)
                if "mutual" in batch.schema.names:
                    self.mutual += pc.sum(batch["mutual"]).as_py() or 0
            yield batch

    @property
    def malformed(self) -> int:
        return sum(found[0] for kind, found in self.problems.items() if kind != GUESSED_CODE_PAGE)

    def calls_for_multiline_rows(self, plan: Plan) -> bool:
        return OPEN_QUOTE in self.problems and not all(p.layout.multiline for p in plan.parts)

    def check(self, plan: Plan, options: ReadOptions) -> None:
        faults = {kind: found for kind, found in self.problems.items() if kind != GUESSED_CODE_PAGE}
        if faults and not (options.skip_malformed and self.rows):
            problem, (_, path, row) = max(faults.items(), key=lambda fault: fault[1][0])
            count = self.malformed
            remedy = "Correct it" if count == 1 else "Correct them"
            if self.rows:
                remedy += ", or give --skip-malformed to go on without"
            if "fewer than" in problem:
                remedy += "; --format edgelist lets rows leave out their last fields"
            layout = next((p.layout for p in plan.parts if p.content.path == path), plan.layout)
            for name, column in column_details(dict(layout.columns), layout.names).items():
                if name in NUMBER_COLUMNS and problem.startswith(f"the {name}"):
                    problem += f" (column {column!r})"
            raise InputError(
                f"{count:,} {'row is' if count == 1 else 'rows are'} malformed. In {path}, "
                f"the row {row!r} cannot be read: {problem}. {remedy}."
            )
        declared = sum(part.layout.shape[2] for part in plan.parts if part.layout.shape)
        if plan.layout.shape and declared != self.rows + self.malformed:
            raise InputError(
                f"The size line of {plan.parts[0].content.path} declares {declared:,} entries, but "
                f"there are {self.rows + self.malformed:,}. The file may be truncated; if that "
                "line is an edge, give --format csv."
            )


def column_details(columns: Columns, names: Sequence[str]) -> dict[str, str | int]:
    """Each wanted column by its name in the input, or by its number."""
    return {
        wanted: names[index] if names else index + 1
        for wanted, index in columns.items()
        if wanted != "mutual"
    }


def text_details(plan: Plan, tally: Tally) -> dict[str, Any]:
    layout, content = plan.layout, plan.parts[0].content
    default = "utf-8 and cp1252" if GUESSED_CODE_PAGE in tally.problems else "utf-8"
    details: dict[str, Any] = {"format": layout.format, "files": len(plan.parts)}
    if sheet := getattr(content, "title", None):
        details.update(format="xlsx", sheet=sheet)
    else:
        details.update(encoding=layout.encoding or default, compression=content.wrappers)
        if layout.format != "jsonl":
            details["delimiter"] = layout.delimiter
    if layout.format == "csv":
        details.update(header=bool(layout.names), title_rows=layout.titles)
    if layout.format != "adjlist":
        details["columns"] = column_details(dict(layout.columns), layout.names)
    return {
        **details,
        "decimal": layout.decimal,
        "bipartite": layout.bipartite,
        "skipped_rows": tally.malformed,
    }


def summary(details: dict[str, Any]) -> str:
    """`details` in words."""
    kind = details["format"]
    if kind == "csv":
        names = {mark: name for name, mark in DELIMITER_NAMES.items()}
        title = f"{names.get(details['delimiter']) or repr(details['delimiter'])}-separated text"
    else:
        title = FORMAT_TITLES.get(kind) or f"the Excel sheet {details['sheet']!r}"
    columns = [
        f"{wanted} = {column!r}" if isinstance(column, str) else f"{wanted} = column {column}"
        for wanted, column in details.get("columns", {}).items()
    ]
    facts = [
        _counted(details.get("files", 1), "file", least=2),
        *details.get("compression", ()),
        details.get("encoding"),
        _counted(details.get("title_rows", 0), "title row"),
        {True: "header", False: "no header", None: None}[details.get("header")],
        *columns,
        details.get("decimal") == "comma" and "decimal comma",
        details.get("bipartite") and "bipartite, so ids begin with L or R",
        _counted(details["skipped_rows"], "malformed row", " skipped"),
    ]
    listed = ", ".join(fact for fact in facts if fact)
    return f"{details['source']} as {title}" + (f" ({listed})" if listed else "")


def _counted(count: int, thing: str, ending: str = "", least: int = 1) -> str | None:
    return f"{count:,} {thing}{'s' * (count != 1)}{ending}" if count >= least else None
