"""What spark-submit prints: the result for standard output, and the rest for the log."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress

from mcent_spark.cli.logs import spark_line

_VARIABLE = "MCENT_RESULT_MARK"
_MARK = "\x1e"
_JVM_NOISE = (b"WARNING: Using incubator modules", b"Using Spark's default log4j profile")


def marked(result: str) -> str:
    """The text for standard output, with each line marked if a relay is listening."""
    mark = os.environ.get(_VARIABLE, "")
    return "".join(mark + line for line in result.splitlines(keepends=True))


def pass_on(line: bytes, log_format: str) -> None:
    if line.startswith(_MARK.encode()):
        stream, line = 1, line[1:]
    elif line.startswith(_JVM_NOISE):
        return
    else:
        text = spark_line(line.decode(errors="surrogateescape"), log_format)
        stream, line = 2, text.encode(errors="surrogateescape")
    with suppress(OSError):  # a reader that has gone must not stall the job
        while line:
            line = line[os.write(stream, line) :]


def start_relay(log_format: str, at_end: Callable[[], None]) -> None:
    """From now on, only marked lines of this process and its children reach standard output.

    spark-submit merges the driver's two streams, and the relay parts them again. It is a child, so
    that the process that a scheduler signals is spark-submit itself.
    """
    sys.stdout.flush()
    sys.stderr.flush()
    reading, writing = os.pipe()
    if os.fork():
        os.environ[_VARIABLE] = _MARK
        if os.isatty(2):  # for the progress bar
            os.environ["MCENT_TERMINAL"] = os.ttyname(2)
        for stream in (1, 2):
            os.dup2(writing, stream)
        os.close(reading)
        os.close(writing)
        return
    try:
        os.close(writing)
        for number in (signal.SIGINT, signal.SIGTERM):  # it ends when the job does
            signal.signal(number, signal.SIG_IGN)
        with open(reading, "rb") as lines:
            for line in lines:
                pass_on(line, log_format)
        at_end()
    finally:
        os._exit(0)
