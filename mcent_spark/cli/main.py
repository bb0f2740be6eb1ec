"""The `mcent` command: exit status 0 when done, 2 for wrong input or options, 1 otherwise."""

from __future__ import annotations

import argparse
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress

from mcent_spark.cli.failures import fail
from mcent_spark.cli.inspect import inspect_input
from mcent_spark.cli.logs import logging_to_stderr
from mcent_spark.cli.options import load_job, parse_arguments
from mcent_spark.cli.relay import marked
from mcent_spark.cli.signals import exiting_on_signals
from mcent_spark.errors import InputError
from mcent_spark.redaction import learn_address, learn_settings


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    learn_settings(os.environ.items())
    for argument in arguments:
        learn_address(argument)
    try:
        args = parse_arguments(arguments)
    except InputError as error:
        as_json = re.search(r"--log-format[ =]json", " ".join(arguments))
        with logging_to_stderr("json" if as_json else "text", verbose=False):
            return fail(error, verbose=False)
    with logging_to_stderr(args.log_format, args.verbose), exiting_on_signals():
        try:
            _print(_outcome(args))
        except Exception as error:
            return fail(error, args.verbose)
    return 0


def entry(arguments: Sequence[str] | None = None) -> None:
    """For schedulers, such as Databricks jobs, that take any `SystemExit` for a failure."""
    if status := main(arguments):
        sys.exit(status)


def _outcome(args: argparse.Namespace) -> str:
    if args.job == "inspect":
        return inspect_input(args)
    from mcent_spark.cli.running import run_job

    return load_job(args.job).show(run_job(args))


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    with suppress(BrokenPipeError):
        print(marked(text).encode(encoding, "backslashreplace").decode(encoding), flush=True)
