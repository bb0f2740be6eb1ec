"""A job from its input to its output folder: locate, recognise a rerun, compute and publish."""

from __future__ import annotations

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from mcent_spark.engine.base import Engine
from mcent_spark.engine.local import LocalEngine
from mcent_spark.errors import InputError, McentError
from mcent_spark.filtering.options import RowChoice, with_counted_weight
from mcent_spark.filtering.sources import narrowed
from mcent_spark.options import Options
from mcent_spark.pipeline.building import build
from mcent_spark.pipeline.engines import (
    INSTALLING_SPARK,
    Frontend,
    choose_engine,
    has_pyspark,
    on_engine,
)
from mcent_spark.pipeline.job import Job, Previous, Record
from mcent_spark.pipeline.options import each_date
from mcent_spark.pipeline.publishing import (
    answered,
    catalog_table,
    check_comparable,
    check_publishable,
    check_replacing,
    differs_in_input_alone,
    have_same_rows,
    publish,
    rerun_key,
    stored_previous,
)
from mcent_spark.progress import Progress
from mcent_spark.publish.catalog import CatalogTable, quoted_table
from mcent_spark.publish.output import Output
from mcent_spark.reading.estimate import InputSize, estimate_input
from mcent_spark.reading.locating import Located, locate
from mcent_spark.reading.options import ReadOptions
from mcent_spark.redaction import learn_address
from mcent_spark.storage.files import is_remote, storage_for
from mcent_spark.wording import Advice, Named, Text

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def run_dates(job: Job, options: Options, frontend: Frontend) -> Iterator[Record]:
    """Run each date in turn, in one session, and give the `run.json` that its output then holds."""
    runs, started, sniffed = each_date(options), time.monotonic(), dict[str, Any]()
    for number, dated in enumerate(runs, 1):
        if len(runs) == 1:
            yield run_once(job, dated, frontend)
            return
        frontend.progress = frontend.progress.afresh()
        left = (time.monotonic() - started) / max(1, number - 1) * (len(runs) - number + 1)
        forecast = f", about {left:,.0f} s to go" if number > 2 else ""
        place = f"{dated.run_date}: date {number:,} of {len(runs):,}{forecast}"
        frontend.progress.say(place, run_date=str(dated.run_date))
        try:
            record = run_once(job, dated, frontend, sniffed)
        except McentError as error:
            done = f" The {number - 1:,} dates before it are finished." if number > 1 else ""
            raise type(error)(f"On {dated.run_date}: ", error.args, done) from None
        yield record


def run_once(
    job: Job, options: Options, frontend: Frontend, sniffed: dict[str, Any] | None = None
) -> Record:
    """The same for options whose date is filled in. `sniffed` is that of `Located`."""
    options = options.but(scratch=options.scratch or os.environ.get("MCENT_SCRATCH"))
    for value in options.given.values():
        if isinstance(value, str):
            learn_address(value)
    options = with_counted_weight(options)
    idle = list(job.check(options) or ())
    reading, chosen = job.reading(options), RowChoice.of(options)
    if options.table:
        quoted_table(options.table)
    spark, located = locate_input(options, reading, frontend)
    located = narrowed(located if sniffed is None else replace(located, sniffed=sniffed), chosen)
    output = Output(storage_for(spark, options.output), options.output)
    with output, frontend.before_exit(output.let_go):
        previous = stored_previous(spark, options.previous) if options.previous else None
        stored = output.record()
        is_repeat = stored is not None and _is_repeat(job, options, located, stored)
        if stored and is_repeat and _is_finished(job, options, output, stored, previous):
            output.discard_scratch()
            return _kept(stored, output, frontend.progress)
        # The input has changed, but perhaps only in rows that are left out. Reading will tell.
        in_doubt = (
            stored if not is_repeat and differs_in_input_alone(job, options, stored) else None
        )
        if not (is_repeat or in_doubt):
            check_replacing(job, output, options)
        output.check_nothing_foreign()
        output.check_outside(located.paths)
        check_comparable(job, options, previous)
        table = catalog_table(spark, options, is_repeat or in_doubt is not None)
        for warning in idle:
            frontend.warn_of_option(warning)
        run = _Run(job, options, located, output, previous, table, frontend.progress, in_doubt)
        if spark is not None:
            return run.compute(spark)
        frontend.prepare_local_run()
        is_auto, may_hold = options.engine == "auto", chosen.may_hold_between if chosen else None
        size = estimate_input(options.input, reading, located, may_hold) if is_auto else InputSize()
        choice = choose_engine(options.engine, None, size.records, size.id_bytes)
        return on_engine(frontend, choice, options.engine, run.compute)


def locate_input(
    options: Options, reading: ReadOptions, frontend: Frontend
) -> tuple[SparkSession | None, Located]:
    """Where paths are this machine's, a wrong one or a finished run is known without Spark."""
    reason, is_local = _spark_reason(options, frontend), options.engine == "local"
    if (is_local or not reason) and (
        located := locate(None, options.input, reading, options.attributes)
    ):
        return None, located
    named = " or ".join(filter(None, (options.input, options.vertices, options.attributes)))
    not_here = f"{named} is a table, a remote path or no file at all"
    if is_local or not (reason or has_pyspark()):
        raise InputError(
            f"There is no file or folder {named} on this machine. Check the name. ",
            "A table or a remote path needs Spark: ",
            ("leave out ", Advice(engine="local")) if has_pyspark() else INSTALLING_SPARK,
            ".",
        )
    spark = frontend.session(choose_engine(options.engine, reason or not_here, None))
    located = locate(spark, options.input, reading, options.attributes)
    assert located is not None
    return spark, located


def _spark_reason(options: Options, frontend: Frontend) -> Text | None:
    """Why the job belongs on Spark whatever its input is."""
    if options.table:
        if options.engine == "local":
            raise InputError(
                (Named("table"), " needs Spark's catalog. "),
                ("Leave out ", Advice(engine="local"), ", or ", Named("table"), "."),
            )
        return Named("table"), " needs its catalog"
    if any(is_remote(path or "") for path in (options.output, options.scratch, options.previous)):
        return "a path is remote"
    return frontend.spark_reason()


def _kept(stored: Record, output: Output, progress: Progress) -> Record:
    progress.say(f"{output.folder} already holds this result, so nothing was computed")
    return stored


def _is_repeat(job: Job, options: Options, located: Located, stored: Record) -> bool:
    fingerprints = located.fingerprint, located.first_fingerprint
    return any(stored["key"] == rerun_key(job, options, each, stored) for each in fingerprints)


def _is_finished(
    job: Job, options: Options, output: Output, stored: Record, previous: Previous | None
) -> bool:
    """A result is not, if the one that it is compared with has come or changed since."""
    if options.recompute or output.damage(stored):
        return False
    if previous is None or job.implementation.compare is None:
        return True
    if "previous_key" not in stored:  # the releases did not note which it was
        return "drift" in stored
    return previous.record["key"] in (stored["previous_key"], stored["key"])


@dataclass(frozen=True)
class _Run:
    job: Job
    options: Options
    located: Located
    output: Output
    previous: Previous | None
    table: CatalogTable | None
    progress: Progress
    in_doubt: Record | None

    def compute(self, spark: SparkSession | None) -> Record:
        job, options, previous = self.job, self.options, self.previous
        key = rerun_key(job, options, self.located.fingerprint)
        with self._engine(key + (previous.record["key"] if previous else ""), spark) as engine:
            built = build(engine, job, options, options.input, self.located)
            if stored := self.in_doubt:
                if not have_same_rows(stored, built.record):
                    check_replacing(job, self.output, options)
                elif _is_finished(job, options, self.output, stored, previous):
                    return _kept(stored, self.output, self.progress)
            check_publishable(job, options, built.record, previous, self.output)
            if self.table and job.scores_every_vertex:
                self.table.check_rows(built.graph.vertices)
            return publish(answered(job, options, built, previous), self.output, key, self.table)

    def _engine(self, key: str, spark: SparkSession | None) -> AbstractContextManager[Engine]:
        """On Spark, its scratch data outlives a failure, for a run with the same key."""
        job, options, output, progress = self.job, self.options, self.output, self.progress
        if spark is None:
            output.discard_scratch()  # of a run on Spark that was stopped
            return nullcontext(LocalEngine.for_this_machine(options.block_edges, progress))
        from mcent_spark.cluster.preflight import check_platform
        from mcent_spark.cluster.scratch import run_engine

        root = options.scratch or output.storage.for_spark(output.scratch)
        shared = [root, output.storage.for_spark(output.work)] if options.scratch else [root]
        python = not job.on(options.engine).is_plain or RowChoice.of(options) is not None
        check_platform(spark, *shared, python=python)
        key = uuid.uuid4().hex if options.recompute else key
        return run_engine(spark, root, output.folder, key, options.block_edges, progress)
