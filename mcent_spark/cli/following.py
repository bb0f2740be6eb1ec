"""Stay with a job whose driver runs in the cluster: end as it ends, and stop it on a signal."""

from __future__ import annotations

import os
import shlex
import signal
import subprocess
from contextlib import suppress

from mcent_spark.cli.failures import log_failure
from mcent_spark.cli.relay import pass_on
from mcent_spark.cluster.managers import Manager
from mcent_spark.cluster.settings import log_options

_STOP_SECONDS = 60


def follow(command: list[str], spark_submit: list[str], manager: Manager, log_format: str) -> int:
    """Run `command`, which begins like `spark_submit`, and return the job's exit status."""
    # The manager needs these lines of the log, whatever level the site has set.
    options = f"{os.environ.get('SPARK_SUBMIT_OPTS', '')} {log_options('warn', 'info')}"
    environment = os.environ | {"SPARK_SUBMIT_OPTS": options}
    stopped_by: list[str] = []
    child = subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )

    def on_signal(number: int, _: object) -> None:
        stopped_by.append(signal.Signals(number).name)
        child.terminate()

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, on_signal)
    for line in child.stdout or ():
        manager.see(line.decode(errors="replace"))
        pass_on(line, log_format)
    status, message = manager.outcome(child.wait())
    if stopped_by and status:
        stopped = _stop(manager, spark_submit, environment)
        status, message = 1, f"stopped by {stopped_by[0]}; {stopped}"
    if status:
        log_failure(status, message)
    return status


def _stop(manager: Manager, spark_submit: list[str], environment: dict[str, str]) -> str:
    if manager.application is None:
        return "nothing had been submitted"
    command = manager.stop_command(spark_submit)
    with suppress(OSError, subprocess.SubprocessError):
        # In a session of its own, since a scheduler may go on to kill this process's group.
        subprocess.run(
            command,
            env=environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            timeout=_STOP_SECONDS,
            check=True,
            start_new_session=True,
        )
        return f"{manager.application} was killed, and the same command resumes the run"
    return f"{manager.application} may still be running, since this failed: {shlex.join(command)}"
