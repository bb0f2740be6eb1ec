"""A result that Python holds, on its way to a folder or back from one."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mcent_spark import compat
from mcent_spark.engine.spark.frames import running_session
from mcent_spark.errors import InputError
from mcent_spark.options import Options
from mcent_spark.pipeline.engines import Frontend, choose_engine
from mcent_spark.pipeline.job import Answer, Job, Previous, Record
from mcent_spark.pipeline.options import with_dates
from mcent_spark.pipeline.publishing import (
    Outcome,
    catalog_table,
    check_comparable,
    check_publishable,
    check_replacing,
    compared,
    differs_in_input_alone,
    have_same_rows,
    publish,
    recorded_options,
    rerun_key,
    stored_previous,
)
from mcent_spark.pipeline.workspace import Workspace, library_engine
from mcent_spark.publish.output import Output, read_record
from mcent_spark.redaction import learn_address
from mcent_spark.storage.files import Storage, is_remote, storage_for
from mcent_spark.wording import Advice

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def save_outcome(outcome: Outcome, given: dict[str, Any], spark: SparkSession | None) -> Record:
    """Publish it with these further options. A `previous` among them may be a `Previous`."""
    job, engine, spark = outcome.job, outcome.engine, spark or running_session()
    options = with_dates(outcome.options.but(**given))
    _check_run_date(outcome.record["options"], options)
    learn_address(options.output)
    if outcome.built:
        list(job.check(options) or ())  # its warnings were given when it was computed

    def session_for(path: str) -> SparkSession | None:
        """A bare path means what it meant to the engine when it read the input."""
        return spark if is_remote(path) else engine.spark

    previous = options.previous if isinstance(options.previous, Previous) else None
    if isinstance(options.previous, str):
        previous = stored_previous(session_for(options.previous), options.previous)
    recorded = recorded_options(job, options)
    if outcome.built is None:
        changed = {name: recorded[name] for name in given if name in recorded}
        recorded = outcome.record["options"] | changed
    outcome = replace(outcome, options=options, record=outcome.record | {"options": recorded})
    located = outcome.built.located if outcome.built else None
    key = rerun_key(job, options, located.fingerprint if located else None)
    with Output(storage_for(session_for(options.output), options.output), options.output) as output:
        stored = output.record() or {}
        is_repeat = stored.get("key") == key or (
            differs_in_input_alone(job, options, stored) and have_same_rows(stored, outcome.record)
        )
        if not is_repeat:
            check_replacing(job, output, options)
        output.check_nothing_foreign()
        table = catalog_table(spark, options, is_repeat)
        check_publishable(job, options, outcome.record, previous, output)
        if engine.spark is not None:
            from mcent_spark.cluster.preflight import check_platform

            python = not job.on(options.engine).is_plain
            check_platform(engine.spark, output.storage.for_spark(output.work), python=python)
        if "previous" in given:
            grouped = (
                options.but(group_by=recorded["group_by"]) if "group_by" in recorded else options
            )
            check_comparable(job, grouped, previous)
            outcome = compared(outcome, previous)
        return publish(outcome, output, key, table)


def _check_run_date(computed: Record, options: Options) -> None:
    ends_on_it = computed.get("window") and not computed.get("until")
    if ends_on_it and options.run_date and str(options.run_date) != computed["run_date"]:
        raise InputError(
            f"This result's window ends on {computed['run_date']}, so it cannot be saved as that "
            f"of {options.run_date}. Compute it with ",
            (Advice(run_date=str(options.run_date)), "."),
        )


def open_folder(
    folder: str | os.PathLike[str],
    given: dict[str, Any],
    job_named: Callable[[str], Job],
    frontend: Frontend | None = None,
) -> Any:
    """The `Result` of the job that wrote the folder. `given` are options for running."""
    folder, spark = os.fspath(folder), running_session()
    learn_address(folder)
    on_spark = given.get("engine") == "spark" or is_remote(folder)
    storage = storage_for(spark if on_spark else None, folder)
    record = read_record(storage, folder)
    if record is None and spark is not None and not on_spark:  # it may be on the cluster's disks
        storage = storage_for(spark, folder)
        record = read_record(storage, folder)
        on_spark = True
    if record is None:
        raise InputError(
            f"{storage.resolve(folder)} holds no result: it has no run.json. Give the folder that "
            "a job or `save` wrote."
        )
    _check_whole(storage, folder, record)
    record, job = compat.upgraded(record), job_named(record["job"])
    options = Options(job.declared(), given)
    frontend = frontend or Frontend.for_python(False)
    reason = "the result is not on this machine" if on_spark and spark else None
    choice = choose_engine(options.engine, reason, record["vertices"])
    session = None if choice.engine == "local" else frontend.session(choice)
    engine = library_engine(options, frontend.progress, session)
    tables = (name for name in record["files"] if name.startswith("tables/"))
    files = {name: storage.read(f"{folder}/{name}").decode() for name in tables}
    small = {}
    if any(name.startswith("groups/") for name in record["files"]):
        small["groups"] = engine.collect(engine.read(storage, f"{storage.resolve(folder)}/groups"))
    scores = engine.read(storage, f"{storage.resolve(folder)}/scores")
    answer = Answer(
        scores if session else engine.table("scores", scores), {}, files=files, tables=small
    )
    outcome = Outcome(job, options, engine, answer, record, None, folder)
    return job.result(outcome, Workspace(engine))


def _check_whole(storage: Storage, folder: str, record: Record) -> None:
    output = Output(storage, folder)
    if problem := output.damage(record):
        raise InputError(f"The result in {output.folder} is damaged: {problem}. Compute it again.")
