"""Run a plan: on the driver if the input is small, and otherwise on the executors."""

from __future__ import annotations

from functools import reduce
from typing import TYPE_CHECKING, Any

from pyspark.sql import functions as F

from mcent_spark.reading.decoding import GUESSED_CODE_PAGE
from mcent_spark.reading.findings import SHOWN_CHARACTERS, Tally, text_details
from mcent_spark.reading.loaded import Loaded, damage_as_input_error, fresh_folder, store, stored
from mcent_spark.reading.options import ReadOptions, Role
from mcent_spark.reading.text.layout import Layout
from mcent_spark.reading.text.parallel import parsed_rows
from mcent_spark.reading.text.parsing import SIDE_PREFIXES, row_schema
from mcent_spark.reading.text.plan import Plan

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

    from mcent_spark.engine.base import Engine

# Below this, starting Spark's jobs takes longer than parsing does.
DRIVER_BYTES = 8 << 20


def load_text(
    engine: Engine, plan: Plan, options: ReadOptions, role: Role, *, on_driver: bool = False
) -> Loaded:
    small = sum(part.content.info.size for part in plan.parts) <= DRIVER_BYTES
    parse = _on_driver if on_driver or small else _on_executors
    parsed, tally = parse(engine, plan, role)
    if tally.calls_for_multiline_rows(plan):
        parsed, tally = parse(engine, plan.with_multiline_rows(), role)
    tally.check(plan, options)
    layout, warnings = plan.layout, list(plan.warnings)
    if GUESSED_CODE_PAGE in tally.problems:
        warnings.append(GUESSED_CODE_PAGE)
    rows = parsed.where(F.col("problem").isNull()) if tally.problems else parsed
    vertices = _matrix_vertices(engine.spark, layout)
    if layout.format == "adjlist":
        vertices = rows.where(F.col("dst").isNull()).select(F.col("src").alias("id"))
        rows = rows.where(F.col("dst").isNotNull())
    columns = [name for name in plan.wanted if name != "mutual"]
    chosen = rows.select(*columns)
    if 0 < tally.mutual < tally.rows:
        back = rows.where("mutual").select(*columns).toDF("dst", "src", *columns[2:])
        chosen = chosen.unionByName(back)
    skipped = parsed.where(F.col("problem") != GUESSED_CODE_PAGE).select("file", "row", "problem")
    return Loaded(
        chosen,
        text_details(plan, tally),
        vertices,
        from_text=True,
        undirected=layout.undirected or 0 < tally.mutual == tally.rows,
        skipped=skipped if tally.malformed else None,
        warnings=warnings,
    )


def _on_driver(engine: Engine, plan: Plan, role: Role) -> tuple[DataFrame, Tally]:
    def parse() -> tuple[list[str], dict[str, Any]]:
        tally = Tally()
        return store(engine, row_schema(plan.wanted), tally.counting(plan.batches())), vars(tally)

    receipt, tally = engine.remember(f"read-{role}", parse)
    return stored(engine, receipt), Tally(**tally)


def _on_executors(engine: Engine, plan: Plan, role: Role) -> tuple[DataFrame, Tally]:
    staging = fresh_folder(engine)
    try:
        with damage_as_input_error(plan.parts[0].content.path):
            table = engine.table(f"read-{role}", lambda: parsed_rows(engine, plan, staging))
    finally:
        engine.storage.remove(staging)
    tally = engine.remember(f"check-{role}", lambda: vars(_tally(table.frame)))
    return table.frame, Tally(**tally)


def _tally(parsed: DataFrame) -> Tally:
    """Both queries are answered mostly from Parquet's footers."""
    example = F.struct("file", F.substring("row", 1, SHOWN_CHARACTERS))
    found = (
        parsed.where(F.col("problem").isNotNull())
        .groupBy("problem")
        .agg(F.count("*"), F.min(example))
        .collect()
    )
    problems = {problem: [count, *example] for problem, count, example in sorted(found)}
    rows = parsed.count() - sum(count for _, count, _ in found)
    return Tally(
        rows, parsed.where("mutual").count() if "mutual" in parsed.columns else 0, problems
    )


def _matrix_vertices(spark: SparkSession, layout: Layout) -> DataFrame | None:
    if layout.shape is None:
        return None
    prefixes = SIDE_PREFIXES.values() if layout.bipartite else [""]
    sides = [
        spark.range(1, size + 1).select(
            F.concat(F.lit(prefix), F.col("id").cast("string")).alias("id")
        )
        for prefix, size in zip(prefixes, layout.shape, strict=False)
    ]
    return reduce(lambda left, right: left.unionByName(right), sides)
