"""Running a job in a session or as a process, and what it used."""

import contextlib
import io
import json
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import psutil

from mcent_spark.cli.main import main

ROOT = Path(__file__).parents[2]


def rank_in_session(graph, *options, block_edges=None, check=True):
    """The whole job, from Parquet to the published result, in the running session."""
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        block = ["--block-edges", str(block_edges)] if block_edges else []
        started = time.perf_counter()
        assert main(["rank", str(graph.path), "--output", folder, *block, *options]) == 0
        seconds = time.perf_counter() - started
        if check:
            graph.check(f"{folder}/scores")
        return _figures(folder, seconds)


def rank_as_process(graph, *spark_options, block_edges=None, flags=()):
    """The same through `submit.sh`, start-up included, with its use of the machine.

    The answers are those of the plain measure, so a run with `flags` is not checked.
    """
    with tempfile.TemporaryDirectory() as folder:
        output, events = Path(folder, "output"), Path(folder, "events")
        events.mkdir()
        logging = ["enabled=true", f"dir={events}", "compress=false", "rolling.enabled=false"]
        command = [ROOT / "submit.sh", *spark_options]
        command += [word for setting in logging for word in ("--conf", f"spark.eventLog.{setting}")]
        command += ["rank", graph.path, "--output", output, *flags]
        command += ["--block-edges", str(block_edges)] if block_edges else []
        used = watch(command, output / "_mcent" / "scratch")
        if not flags:
            graph.check(output / "scores")
        return _figures(output, used["seconds"]) | used | {"shuffle_bytes": _shuffled(events)}


def watch(command, scratch=None):
    """Run a command, and sample its processes twice a second."""
    peaks = dict.fromkeys(("jvm_mb", "driver_mb", "worker_mb", "scratch_bytes"), 0)
    core_seconds = {}
    started = time.perf_counter()
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=sys.stderr, cwd=ROOT)
    ended = threading.Event()

    def note(each):
        is_worker = "pyspark.daemon" in each.cmdline()
        role = "jvm" if each.name() == "java" else "worker" if is_worker else "driver"
        peaks[f"{role}_mb"] = max(peaks[f"{role}_mb"], _peak_megabytes(each.pid))
        core_seconds[each.pid] = sum(each.cpu_times()[:2])

    def sample():
        gone = contextlib.suppress(psutil.Error, OSError)
        while not ended.wait(0.5):
            with gone:
                for each in [process, *process.children(recursive=True)]:
                    with gone:
                        note(each)
            with gone:
                size = sum(f.stat().st_size for f in scratch.rglob("*.parquet")) if scratch else 0
                peaks["scratch_bytes"] = max(peaks["scratch_bytes"], size)

    threading.Thread(target=sample, daemon=True).start()
    status = process.wait()
    seconds = time.perf_counter() - started
    ended.set()
    assert status == 0, command
    assert peaks["worker_mb"] or not scratch, "no Python worker was seen"
    return peaks | {"seconds": round(seconds, 1), "core_seconds": round(sum(core_seconds.values()))}


def _peak_megabytes(pid):
    """The kernel's high-water mark of resident memory, which no sampling can miss."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) >> 10 for line in lines if line.startswith("VmHWM")), 0)


def _shuffled(events):
    lines = (line for log in events.glob("[!.]*") for line in log.read_text().splitlines())
    tasks = (json.loads(line) for line in lines if '"SparkListenerTaskEnd"' in line[:40])
    metrics = (task["Task Metrics"] for task in tasks if "Task Metrics" in task)
    return sum(each["Shuffle Write Metrics"]["Shuffle Bytes Written"] for each in metrics)


def _figures(output, seconds):
    record = json.loads(Path(output, "run.json").read_text())
    kept = ("edges", "rounds", "block_edges", "stage_seconds")
    return {"seconds": round(seconds, 1)} | {name: record[name] for name in kept}
