"""spark-submit merges the driver's two output streams. This parts them again."""

from __future__ import annotations

import os
import signal
import sys

_VARIABLE = "MCENT_RESULT_MARK"
_MARK = "\x1e"
_JVM_NOISE = b"WARNING: Using incubator modules"


def marked(result: str) -> str:
    """The text for standard output, with each line marked if a relay is listening."""
    mark = os.environ.get(_VARIABLE, "")
    return "".join(mark + line for line in result.splitlines(keepends=True))


def start_relay() -> None:
    """From now on, only marked lines of this process and its children reach standard output.

    The relay is a child, so that the process that a scheduler signals is spark-submit itself.
    """
    sys.stdout.flush()
    sys.stderr.flush()
    reading, writing = os.pipe()
    if os.fork():
        os.environ[_VARIABLE] = _MARK
        for stream in (1, 2):
            os.dup2(writing, stream)
        os.close(reading)
        os.close(writing)
        return
    os.close(writing)
    for number in (signal.SIGINT, signal.SIGTERM):  # it ends when the job does
        signal.signal(number, signal.SIG_IGN)
    with open(reading, "rb") as lines:
        for line in lines:
            stream, text = (1, line[1:]) if line.startswith(_MARK.encode()) else (2, line)
            try:
                while text and not line.startswith(_JVM_NOISE):
                    text = text[os.write(stream, text) :]
            except OSError:  # a reader that has gone must not stall the job
                continue
    os._exit(0)
