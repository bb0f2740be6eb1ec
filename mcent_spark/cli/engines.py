"""The engine of a job: whether it takes Spark, and starting that."""

from __future__ import annotations

import argparse
import importlib.util
import os
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from mcent_spark.api.choosing import INSTALLING_SPARK, Choice
from mcent_spark.cli.signals import catch_signals
from mcent_spark.cluster.installation import read_properties, site_file
from mcent_spark.cluster.session import (
    application_id,
    job_session,
    session_is_given,
    silence_pyspark,
)
from mcent_spark.engine.spark.frames import running_session
from mcent_spark.errors import InputError, SetupError
from mcent_spark.progress import Progress
from mcent_spark.redaction import learn_settings
from mcent_spark.storage.files import has_jvm, is_remote

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def spark_reason(args: argparse.Namespace) -> str | None:
    """Why the job belongs on Spark whatever its input is."""
    if args.table:
        if args.engine == "local":
            raise InputError("--table needs Spark's catalog. Leave out --engine local, or --table.")
        return "--table needs its catalog"
    if session_is_given() or running_session():
        return "a Spark session is given"
    if any(is_remote(path or "") for path in (args.output, args.scratch, args.previous)):
        return "a path is remote"
    site = Path(os.environ.get("SPARK_HOME", os.devnull))
    settings = read_properties(site_file(site, "spark-defaults.conf"))
    if os.environ.get("MASTER") or "spark.master" in settings:
        return "a master is given"
    hadoop = {"HADOOP_CONF_DIR", "YARN_CONF_DIR"} & os.environ.keys()
    if (
        hadoop
        or "spark.hadoop.fs.defaultFS" in settings
        or site_file(site, "core-site.xml").exists()
    ):
        return "Hadoop is set up here, and decides what a path means"
    return None


def has_pyspark() -> bool:
    return "SPARK_HOME" in os.environ or importlib.util.find_spec("pyspark") is not None


def start_spark(
    stack: ExitStack, args: argparse.Namespace, choice: Choice, progress: Progress
) -> SparkSession:
    progress.say(str(choice), engine=choice.engine)
    session = job_session(args.verbose, args.input, graphframes=choice.engine == "graphframes")
    try:
        with progress.stage("starting Spark"):
            spark = stack.enter_context(session)
    except SetupError as error:
        if args.engine != "auto" or session_is_given():
            raise
        raise SetupError(
            f"This run needs Spark, since {choice.reason}. For that, {INSTALLING_SPARK}. {error}"
        ) from None
    catch_signals()
    if not args.verbose:
        silence_pyspark()
    with suppress(Exception):  # serverless compute does not list its settings
        learn_settings(
            spark.sparkContext.getConf().getAll() if has_jvm(spark) else spark.conf.getAll.items()
        )
    if application := application_id(spark):
        progress.say(f"Spark application {application}", application_id=application)
    return spark
