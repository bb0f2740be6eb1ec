"""What parsing found, and what of it stops the run."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import NUMBER_COLUMNS
from mcent_spark.reading.decoding import GUESSED_CODE_PAGE
from mcent_spark.reading.options import ReadOptions
from mcent_spark.reading.prepared import column_details
from mcent_spark.reading.text.parsing import OPEN_QUOTE
from mcent_spark.reading.text.plan import TextPlan

SHOWN_CHARACTERS = 200


@dataclass
class RowCounts:
    """`problems` gives for each one its number of rows, and the file and text of one of them."""

    rows: int = 0
    mutual: int = 0
    problems: dict[str, list[Any]] = field(default_factory=dict)

    def add(self, batch: pa.RecordBatch) -> None:
        """`batch` is one of `parse_lines`, so its rows are all good or all have one problem."""
        if problem := len(batch) and batch["problem"][0].as_py():
            example = [batch["file"][0].as_py(), batch["row"][0].as_py()[:SHOWN_CHARACTERS]]
            self.problems.setdefault(problem, [0, *example])[0] += len(batch)
        else:
            self.rows += len(batch)
            if "mutual" in batch.schema.names:
                self.mutual += pc.sum(batch["mutual"]).as_py() or 0

    @property
    def malformed(self) -> int:
        return sum(found[0] for kind, found in self.problems.items() if kind != GUESSED_CODE_PAGE)

    def calls_for_multiline_rows(self, plan: TextPlan) -> bool:
        return OPEN_QUOTE in self.problems and not all(p.layout.multiline for p in plan.parts)

    def check(self, plan: TextPlan, options: ReadOptions) -> None:
        faults = {kind: found for kind, found in self.problems.items() if kind != GUESSED_CODE_PAGE}
        if faults and not (options.skip_malformed and self.rows):
            problem, (_, path, row) = max(faults.items(), key=lambda fault: fault[1][0])
            count = self.malformed
            remedy = "Correct it" if count == 1 else "Correct them"
            if self.rows:
                remedy += ", or give --skip-malformed to go on without"
            layout = next((p.layout for p in plan.parts if p.content.path == path), plan.layout)
            if "fewer than" in problem and layout.width > 2:
                remedy += "; --format edgelist lets rows leave out their last fields"
            for name, column in column_details(dict(layout.columns), layout.names).items():
                if name in NUMBER_COLUMNS and problem.startswith(f"the {name}"):
                    problem += f" (column {column!r})"
            raise InputError(
                f"{count:,} {'row is' if count == 1 else 'rows are'} malformed. In {path}, "
                f"the row {row!r} cannot be read: {problem}. {remedy}."
            )
        sizes = [part.layout.size for part in plan.parts if part.layout.size]
        found, declared = self.rows + self.malformed, sum(size.entries for size in sizes)
        # Some writers count an edge once and list it both ways, or the reverse.
        allowed = (
            {declared} if plan.layout.format == "mtx" else {declared, 2 * declared, declared / 2}
        )
        if sizes and found not in allowed:
            flag = {"mtx": "--format csv", "csv": "--no-header"}.get(plan.layout.format)
            raise InputError(
                f"The size line of {plan.parts[0].content.path} declares {declared:,} entries, but "
                f"there are {found:,}. The file may be truncated"
                + (f"; if that line is an edge, give {flag}." if flag else ".")
            )
