"""The `mcent` command: exit status 0 when done, 2 for wrong input or options, 1 otherwise."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress

from mcent_spark.cli.logs import logging_to_stderr
from mcent_spark.cli.options import load_job, parse_arguments
from mcent_spark.cli.relay import marked
from mcent_spark.cli.signals import exiting_on_signals
from mcent_spark.errors import InputError, McentError
from mcent_spark.progress import logger
from mcent_spark.redaction import learn_address, learn_settings

_STORAGE_FAULT = re.compile(
    r"No space left on device|Disk quota exceeded|Read-only file system|Permission denied"
    r"|Operation not permitted|File too large"
)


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
            return _fail(error, verbose=False)
    with logging_to_stderr(args.log_format, args.verbose), exiting_on_signals():
        try:
            from mcent_spark.cli.running import run_job

            _print(load_job(args.job).show(run_job(args)))
        except Exception as error:
            return _fail(error, args.verbose)
    return 0


def entry(arguments: Sequence[str] | None = None) -> None:
    """For schedulers, such as Databricks jobs, that take any `SystemExit` for a failure."""
    if status := main(arguments):
        sys.exit(status)


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    with suppress(BrokenPipeError):
        print(marked(text).encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _fail(error: Exception, verbose: bool) -> int:
    status = 2 if isinstance(error, InputError) else 1
    message = str(error) if isinstance(error, McentError) else _explain(error)
    details = {"message": message, "exit_status": status}
    logger.error("error: %s", message, exc_info=verbose, extra={"details": details})
    return status


def _explain(error: Exception) -> str:
    """The innermost cause that Spark reports, without its stack."""
    try:
        text = str(error)
    except Exception:  # describing a Java error needs the JVM, which may be gone
        text = "the Spark driver has stopped"
    causes = re.findall(r"^(?:Caused by: |: )?([\w.$]+(?:Error|Exception)\b.*)", text, re.M)
    cause = (causes[-1] if causes else f"{type(error).__name__}: {text.strip()}").splitlines()[0]
    if fault := _STORAGE_FAULT.search(text):
        remedy = f"{fault[0]}: make room, or give --output and --scratch a writable place."
    elif re.search(r"OutOfMemory|MemoryError|exited unexpectedly|exit code 137", text):
        remedy = "Memory may have run out: lower --block-edges, or give Spark more."
    else:
        remedy = "Run with --verbose for the details."
    return f"{cause[:600].rstrip('.')}. {remedy} The same command resumes where this one stopped."
