"""The course of any job: hold the output, read, compute, and publish."""

from __future__ import annotations

import argparse
import datetime
import hashlib
import json
import platform
import uuid
from contextlib import ExitStack, suppress
from importlib import metadata
from typing import TYPE_CHECKING

from mcent_spark.cli.input_options import read_options
from mcent_spark.cli.job import Record
from mcent_spark.cli.logs import silence_pyspark
from mcent_spark.cli.options import defining_options, load_job
from mcent_spark.cli.signals import before_exit, catch_signals
from mcent_spark.cluster.preflight import check_platform
from mcent_spark.cluster.session import job_session, may_be_cluster
from mcent_spark.errors import InputError
from mcent_spark.progress import Progress
from mcent_spark.reading.locating import locate
from mcent_spark.reading.options import ReadOptions
from mcent_spark.redaction import learn_address, learn_settings
from mcent_spark.storage.files import has_jvm, is_remote, storage_for
from mcent_spark.version import VERSION
from mcent_spark.writing.catalog import quoted_table
from mcent_spark.writing.output import Output, read_record

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def run_job(args: argparse.Namespace) -> Record:
    """Return the `run.json` of the result that the output then holds."""
    progress = Progress()
    for value in vars(args).values():
        learn_address(str(value))
    reading = read_options(args, load_job(args.job).check(args))
    if args.table:
        quoted_table(args.table)
    with ExitStack() as stack:
        # On a laptop, a wrong path or a finished run is known without waiting for Spark.
        needs_spark = may_be_cluster() or is_remote(args.output)
        spark = None
        if needs_spark or not (located := locate(None, args.input, reading)):
            spark = _start_spark(stack, args, progress)
            located = locate(spark, args.input, reading)
        assert located is not None
        output = stack.enter_context(Output(storage_for(spark, args.output), args.output))
        stack.enter_context(before_exit(output.let_go))
        facts = _run_facts(args, located.fingerprint)
        if finished := _finished_already(output, facts, args):
            progress.say(f"{output.folder} already holds this result, so nothing was computed")
            return finished
        _check_apart(args, output)
        spark = spark or _start_spark(stack, args, progress)
        return _compute(spark, args, reading, output, _run_key(VERSION, facts), progress)


def _start_spark(stack: ExitStack, args: argparse.Namespace, progress: Progress) -> SparkSession:
    with progress.stage("starting Spark"):
        spark = stack.enter_context(job_session(args.verbose, args.input))
    catch_signals()
    if not args.verbose:
        silence_pyspark()
    with suppress(Exception):  # serverless compute does not list its settings
        learn_settings(
            spark.sparkContext.getConf().getAll() if has_jvm(spark) else spark.conf.getAll.items()
        )
    return spark


def _run_facts(args: argparse.Namespace, fingerprint: str | None) -> list[object]:
    """Equal for two runs only if they ask for the same result."""
    further: object = getattr(load_job(args.job), "further_inputs", lambda _: [])(args)
    return [fingerprint or uuid.uuid4().hex, defining_options(args), further]


def _run_key(version: str, facts: list[object]) -> str:
    text = json.dumps([version, *facts], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()


def _finished_already(
    output: Output, facts: list[object], args: argparse.Namespace
) -> Record | None:
    record = output.record()
    # Keyed by the version that wrote it, so that an upgrade does not fail a repeated run.
    is_same = record and record["key"] == _run_key(record["versions"]["mcent-spark"], facts)
    if record and is_same and output.is_whole(record) and not args.recompute:
        output.discard_scratch()
        return record
    if record and not is_same and not args.overwrite:
        raise InputError(
            f"{output.folder} holds the result of another input or other options. Add --overwrite "
            "to replace it, or choose another output."
        )
    output.check_nothing_foreign()
    return None


def _check_apart(args: argparse.Namespace, output: Output) -> None:
    for source in filter(None, (args.input, args.vertices)):
        if is_remote(source) != is_remote(args.output):
            continue
        with suppress(OSError):
            path = output.storage.resolve(source)
            if output.storage.exists(path) and f"{output.folder}/".startswith(f"{path}/"):
                raise InputError(
                    f"The output is inside the input {source}, so the next run would read its "
                    "files as edges. Choose an output folder outside it."
                )


def _compute(
    spark: SparkSession,
    args: argparse.Namespace,
    reading: ReadOptions,
    output: Output,
    key: str,
    progress: Progress,
) -> Record:
    from mcent_spark.cli.drafting import draft_result
    from mcent_spark.cluster.scratch import run_engine

    root = args.scratch or output.storage.for_spark(output.scratch)
    check_platform(spark, root, *([output.storage.for_spark(output.work)] if args.scratch else []))
    previous = output.record()
    if args.previous:
        previous = read_record(storage_for(spark, args.previous), args.previous)
    record = {
        "job": args.job,
        "key": key,
        "options": defining_options(args),
        "versions": _versions(spark),
    }
    scratch_key = uuid.uuid4().hex if args.recompute else key
    with run_engine(spark, root, output.folder, scratch_key, args.block_edges, progress) as work:
        draft = output.new_draft()
        record = draft_result(work, args, reading, draft, record, previous, output.confirm_held)
        record |= {
            "seconds": round(progress.seconds, 3),
            "stage_seconds": progress.stage_seconds,
            "warnings": progress.warnings,
            "finished": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        }
        record = output.publish(draft, record)
    progress.say(f"wrote {output.folder}", output=output.folder)
    return record


def _versions(spark: SparkSession) -> dict[str, str]:
    versions = {"mcent-spark": VERSION, "spark": spark.version, "python": platform.python_version()}
    for package in ("numba", "numpy", "pyarrow", "graphframes-py"):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
