"""Progress lines, warnings and stage times."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from mcent_spark.redaction import redact

logger = logging.getLogger("mcent_spark")


class Progress:
    """Reports through the `mcent_spark` logger. With `echo`, also straight to standard error."""

    def __init__(self, *, echo: bool = False) -> None:
        self.stage_seconds: dict[str, float] = {}
        self.warnings: list[str] = []
        self._echo = echo
        self._stages: list[str] = []
        self._started = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def say(self, message: str, **fields: object) -> None:
        """Report one line. `fields` repeat its figures for logs that machines read."""
        self._log(logging.INFO, message, fields)

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        self._log(logging.WARNING, f"warning: {message}", {})

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Time a stage, and put its name before the lines reported in it."""
        self._stages.append(name)
        started = time.monotonic()
        self.say("started")
        try:
            yield
        finally:
            self._stages.pop()
            spent = self.stage_seconds.get(name, 0.0) + time.monotonic() - started
            self.stage_seconds[name] = round(spent, 3)

    def _log(self, level: int, message: str, fields: dict[str, object]) -> None:
        stage, message = self._stages[-1] if self._stages else None, redact(message)
        line = f"[{self.seconds:6.1f} s] " + (f"{stage}: {message}" if stage else message)
        details = {"message": message, "stage": stage, "seconds": round(self.seconds, 3), **fields}
        if self._echo:
            print(line, file=sys.stderr, flush=True)
        # Without a handler, logging would print the echoed warning a second time.
        if not self._echo or logger.hasHandlers():
            logger.log(level, "%s", line, extra={"details": details})
