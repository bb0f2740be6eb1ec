"""From an answer to a published result: the second half of every run, and all of `save`."""

from __future__ import annotations

import datetime
import glob
import hashlib
import importlib
import json
import os
import platform
import uuid
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from mcent_spark import compat
from mcent_spark.cluster.session import application_id
from mcent_spark.engine.base import Engine
from mcent_spark.engine.rows import Rows, rows_of
from mcent_spark.errors import InputError
from mcent_spark.options import TEXT, HeldObject, Option, Options, is_written
from mcent_spark.pipeline.attributes import attribute_table, with_added_columns
from mcent_spark.pipeline.building import Built
from mcent_spark.pipeline.frames import caller_frame
from mcent_spark.pipeline.job import CHANGE_COLUMNS, Answer, Job, Previous, Record
from mcent_spark.pipeline.options import ENGINES
from mcent_spark.pipeline.reporting import report_sections
from mcent_spark.progress import Progress
from mcent_spark.publish import exports
from mcent_spark.publish.catalog import CatalogTable
from mcent_spark.publish.output import Draft, Output, read_record
from mcent_spark.publish.report.charts import figure_files
from mcent_spark.publish.report.markup import Html, page
from mcent_spark.reading.locating import Located
from mcent_spark.redaction import redacted
from mcent_spark.storage.base import expand_braces
from mcent_spark.storage.files import storage_for
from mcent_spark.version import VERSION
from mcent_spark.wording import Advice, Named, Text

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@dataclass(frozen=True)
class Outcome:
    """A job's answer, with all that it came from.

    Attributes:
        record: `run.json` so far: the job, its options, its input and the answer's facts.
        built: the graph that was read. A stored result has none.
        folder: where a stored result lies.
    """

    job: Job
    options: Options
    engine: Engine
    answer: Answer
    record: Record
    built: Built | None
    folder: str | None = None

    def from_here(self, path: str) -> str:
        """A path of the record's, which is relative to the folder that its run was started in."""
        if self.folder is None or (start := self.record.get("started_in")) is None:
            return path
        there = os.path.normpath(os.path.join(os.path.realpath(self.folder), start, path))
        is_there = os.path.exists(there) or any(map(glob.glob, expand_braces(there)))
        return there if is_there else path

    def summarised(self) -> Record:
        """The record, with the keys that a report and a printout need too."""
        rows = self.answer.summarised or self.answer.scores
        return self.record | self.answer.summarise(rows, self.options)

    def sections(self, record: Record, scores: Rows) -> list[Html]:
        """The report of the summarised record."""
        graph = (self.answer.graph or self.built.graph) if self.built else None
        return report_sections(self.job, record, self.answer, self.engine, graph, scores)


def stored_previous(spark: SparkSession | None, folder: str) -> Previous | None:
    storage = storage_for(spark, folder)
    if not (record := read_record(storage, folder)):
        return None

    def scores(engine: Engine) -> Rows:
        # Without this, the vertices of a lost file would all be newcomers.
        if problem := Output(storage, folder).damage(record, "scores/"):
            raise InputError(
                f"The previous result in {folder} is damaged: {problem}. Compute it again, or ",
                ("leave out ", Named("previous"), "."),
            )
        return engine.read(storage, f"{folder}/scores")

    return Previous(compat.upgraded(record), scores)


def answered(job: Job, options: Options, built: Built, previous: Previous | None) -> Outcome:
    engine, spark = built.graph.engine, built.graph.engine.spark
    # It is read first, so that a fault in it is found before the long work.
    added = None if options.attributes is None else attribute_table(built, options)
    answer = job.on(options.engine).compute(built.graph, options)
    record = {
        "job": job.name,
        "engine": options.engine if options.engine in job.other_engines else engine.name,
        "application_id": spark and application_id(spark),
        "options": recorded_options(job, options),
        **built.record,
        "mu": None,
        "rounds": None,
    }
    record |= answer.facts
    if added is not None:
        scores = with_added_columns(engine, answer.scores, added, record["vertices"])
        answer = replace(answer, scores=scores, summarised=None)
        record["attributes"] = scores.columns[-len(added.names) :]
    outcome = Outcome(job, options, engine, answer, record, built)
    return outcome if options.previous is None else compared(outcome, previous)


def compared(outcome: Outcome, previous: Previous | None) -> Outcome:
    """With what has changed since the result that the option `previous` names, if there is one."""
    engine, options = outcome.engine, outcome.options
    if previous is None:
        missing = f"{options.previous} holds no result, so there is nothing to compare with"
        engine.progress.warn(missing)
    if not (compare := outcome.job.on(options.engine).compare):
        return outcome
    answer = compare(engine, outcome.answer, outcome.record, previous, options)
    record = {name: value for name, value in outcome.record.items() if name != "drift"}
    record |= answer.facts | {"previous_key": previous and previous.record.get("key")}
    return replace(outcome, answer=answer, record=record)


def recorded_options(job: Job, options: Options, stored: Record | None = None) -> Record:
    """The options on which the result depends. With `stored`, as its release wrote them."""
    defining = {name: option for name, option in options.declared.items() if option.defining}
    defaults = {name: _as_json(option, option.default) for name, option in defining.items()}
    given = {n: _as_json(defining[n], v) for n, v in options.given.items() if n in defining}
    weight, listed = job.columns(options)["weight"], stored["options"] if stored else None
    return compat.recorded_options(job.name, defaults, given, weight, listed)


def _as_json(option: Option, value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_as_json(option, each) for each in value]
    if isinstance(value, datetime.date) or (option.domain is TEXT and is_written(value)):
        return value if value is None else str(value)
    return value if is_written(value) else str(HeldObject.standing_for(value))


def rerun_key(
    job: Job, options: Options, fingerprint: str | None, stored: Record | None = None
) -> str:
    """Equal for two runs only if they ask for the same result.

    With `stored`, as its release would have made it, so that an upgrade fails no repeated run.
    """
    if fingerprint is None or not options.is_repeatable:
        return uuid.uuid4().hex
    version = stored["versions"]["mcent-spark"] if stored else VERSION
    recorded = recorded_options(job, options, stored)
    # Another implementation is run to check the usual one, whose result cannot stand in for it.
    other = [options.engine] if options.engine in job.other_engines else []
    return _digest([version, fingerprint, recorded, job.further_inputs(options), *other])


def has_same_input(record: Record, located: Located | None) -> bool | None:
    """Whether a result whose job reads no further files was made of this input. None if unknown."""
    if located is None or located.fingerprint is None or "***" in json.dumps(record["options"]):
        return None
    if "key" not in record:  # it was never saved
        return None
    version, options = record["versions"]["mcent-spark"], record["options"]
    other = [] if record["engine"] in ENGINES else [record["engine"]]
    fingerprints = located.fingerprint, located.first_fingerprint
    return any(
        record["key"] == _digest([version, each, options, [], *other]) for each in fingerprints
    )


def _digest(facts: list[Any]) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()


def differs_in_input_alone(job: Job, options: Options, stored: Record | None) -> bool:
    """Whether a stored result chose its rows, and is of these options on the input as it was."""
    fingerprint = stored["input"].get("rows", {}).get("fingerprint") if stored else None
    return bool(
        stored and fingerprint and stored["key"] == rerun_key(job, options, fingerprint, stored)
    )


def have_same_rows(stored: Record, record: Record) -> bool:
    return stored["input"]["rows"]["digest"] == record["input"].get("rows", {}).get("digest")


def check_comparable(job: Job, options: Options, previous: Previous | None) -> None:
    if previous is None or job.implementation.compare is None:
        return
    if (other := previous.record["job"]) != job.name:
        raise InputError(Named("previous"), f" must be a result of {job.name}, not of {other}.")
    before, now = (
        each or [] for each in (previous.record["options"].get("group_by"), options.get("group_by"))
    )
    if before != now:
        raise InputError(
            f"The previous result is grouped by {', '.join(before) or 'nothing'}, and this one by ",
            (f"{', '.join(now) or 'nothing'}. Give another, or leave out ", Named("previous"), "."),
        )


def catalog_table(
    spark: SparkSession | None, options: Options, is_repeat: bool
) -> CatalogTable | None:
    """`is_repeat` says that the output holds a result of this very run, whose rows those are."""
    if not options.table:
        return None
    if spark is None:
        raise InputError(Named("table"), " needs Spark's catalog. Start a session first.")
    may_replace = options.overwrite or is_repeat
    return CatalogTable(spark, options.table, options.run_date, options.table_format, may_replace)


def check_replacing(job: Job, output: Output, options: Options) -> None:
    """For an output that does not hold the result that is asked for."""
    if (stored := output.record()) and not options.overwrite:
        raise InputError(
            f"{output.folder} holds the result of another input or other options: ",
            _difference(job, options, stored),
            (". Add ", Advice(overwrite=True), " to replace it, or choose another output."),
        )


def _difference(job: Job, options: Options, stored: Record) -> Text:
    if stored["job"] != job.name:
        return f"its job was {stored['job']}"
    before = stored["options"]
    now = redacted(recorded_options(job, options, stored))
    if before["input"] != now["input"]:
        return f"its input was {before['input']}"
    if changed := [name for name in sorted(now | before) if before.get(name) != now.get(name)]:
        named = [part for name in changed for part in (", ", Named(name))]
        return "it differs in ", named[1:]
    if (stored.get("engine") in job.other_engines) != (options.engine in job.other_engines):
        return "it differs in ", Named("engine")
    return "an input has been changed or written again"


def check_publishable(
    job: Job, options: Options, graph: Record, previous: Previous | None, output: Output
) -> None:
    """All that can be refused once the graph's size is known, which `graph` holds."""
    earlier = output.record() if options.previous is None else previous and previous.record
    if earlier and options.max_shrink is not None:
        _check_shrinkage(graph, earlier, options.max_shrink)
    for export in options.export:
        # The rows of other jobs are counted once they are known.
        if export == "graphml" or (export == "csv" and job.scores_every_vertex):
            exports.check_size(export, graph["vertices"], graph["edges"])


def _check_shrinkage(graph: Record, previous: Record, most: float) -> None:
    for name in ("vertices", "edges"):
        before, now = previous[name], graph[name]
        if before and (before - now) / before > most:
            raise InputError(
                f"The graph has shrunk from {before:,} to {now:,} {name}, by "
                f"{1 - now / before:.1%}, and ",
                Named("max_shrink"),
                f" allows {most:.1%}. Nothing was published. Check that the input is complete, "
                "or allow more.",
            )


def publish(
    outcome: Outcome,
    output: Output,
    key: str,
    table: CatalogTable | None,
) -> Record:
    """Write every file of the result as a draft, and then put that in the output's place.

    `table` takes the scores too.
    """
    job, options, engine = outcome.job, outcome.options, outcome.engine
    progress, draft = engine.progress, output.new_draft()
    with progress.stage("scores"):
        scores = draft.write_rows(engine, "scores", outcome.answer.published)
    with progress.stage("report"):
        record = outcome.summarised() | {"key": key, "versions": _versions(engine.spark)}
        for name, text in outcome.answer.files.items():
            draft.write_text(name, text)
        shown = with_progress(record, progress)
        report = page(job.title(shown), shown, outcome.sections(shown, scores))
        draft.write_text("report.html", report)
        for name, text in figure_files(report).items() if "figures" in options.export else ():
            draft.write_text(f"figures/{name}", text)
    for name, small in outcome.answer.tables.items():
        draft.write_rows(engine, name, rows_of(small))
    if outcome.built and outcome.built.skipped is not None:
        draft.write_rows(engine, "skipped", outcome.built.skipped)
    if {*options.export} - {"figures"}:
        with progress.stage("exports"):
            _export(outcome, scores, draft)
    if table:
        with progress.stage("table"):
            output.confirm_held()
            engine.check_written(draft.folder)
            added = [*CHANGE_COLUMNS, *outcome.record.get("attributes", ())]
            table.write(caller_frame(engine, scores, table.spark), added, progress)
    record = with_progress(record, progress) | {
        "resumed_steps": engine.resumed_steps,
        "started_in": _working_folder(options.output) if outcome.built else None,
        "finished": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
    }
    engine.check_written(draft.folder)
    record = output.publish(draft, record)
    progress.say(f"wrote {output.folder}", output=output.folder)
    return record


def _working_folder(output: str) -> str | None:
    """As seen from a local output, so that it still holds when both have moved together."""
    with suppress(OSError, ValueError):  # Windows has no path from one drive to another
        if os.path.isdir(output):
            return os.path.relpath(os.getcwd(), os.path.realpath(output)).replace(os.sep, "/")
    return None


def with_progress(record: Record, progress: Progress) -> Record:
    """The record with these times and warnings added to any that it has."""
    return record | {
        "seconds": round(record.get("seconds", 0) + progress.seconds, 3),
        "stage_seconds": record.get("stage_seconds", {}) | progress.stage_seconds,
        "warnings": [*record.get("warnings", ()), *progress.warnings],
    }


def _export(outcome: Outcome, rows: Rows, draft: Draft) -> None:
    formats, scores = outcome.options.export, outcome.engine.head(rows, exports.MAX_CSV_ROWS + 1)
    if "csv" in formats:
        exports.check_size("csv", len(scores), outcome.record["edges"])
        exports.write_csv(scores, draft.storage, draft.path("scores.csv"))
    if "graphml" in formats:
        if outcome.built is None:
            raise InputError(
                "GraphML holds the edges, and a stored result has none. Export it as csv, or "
                "compute it again."
            )
        graph, path = outcome.built.graph, draft.path("graph.graphml")
        edges, directed = graph.edge_table(), graph.direction is not None
        exports.write_graphml(scores.sort_by("id"), edges, draft.storage, path, directed=directed)


def _versions(spark: SparkSession | None) -> dict[str, str | None]:
    versions = {"mcent-spark": VERSION, "spark": spark.version if spark else None}
    versions["python"] = platform.python_version()
    for package in ("numba", "numpy", "pyarrow"):
        versions[package] = importlib.import_module(package).__version__
    if spark is not None:
        from importlib import metadata

        with suppress(metadata.PackageNotFoundError):
            versions["graphframes-py"] = metadata.version("graphframes-py")
    return versions
