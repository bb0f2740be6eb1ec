"""Run the benchmarks that are named, or all. Each has a process of its own, and a JSON file."""

import importlib
import inspect
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from mcent_spark.cluster.session import job_session

FOLDER = Path(__file__).parents[2] / "out" / "benchmarks"


def benchmarks():
    """A module lists its functions in `NAMES`, or else has one called `run`."""
    found = {}
    for file in sorted(Path(__file__).parent.glob("[a-z]*.py")):
        module = importlib.import_module(f"tests.benchmarks.{file.stem}")
        found |= {name: getattr(module, name) for name in getattr(module, "NAMES", ())}
        if getattr(getattr(module, "run", None), "__module__", None) == module.__name__:
            found[file.stem] = module.run
    return found


def measure(benchmark):
    """It takes the folder where graphs are kept, or a session and a temporary folder."""
    if "spark" not in inspect.signature(benchmark).parameters:
        return benchmark(FOLDER / "graphs")
    with job_session() as spark, tempfile.TemporaryDirectory() as folder:
        return benchmark(spark, Path(folder))


def main(names):
    known = benchmarks()
    if unknown := set(names) - set(known):
        sys.exit(f"There is no benchmark {min(unknown)}. There are: {', '.join(known)}.")
    if len(names) != 1:
        command = [sys.executable, "-m", "tests.benchmarks"]
        sys.exit(max(subprocess.run([*command, name]).returncode != 0 for name in names or known))
    figures = json.dumps(measure(known[names[0]]), indent=2)
    FOLDER.mkdir(parents=True, exist_ok=True)
    (FOLDER / f"{names[0]}.json").write_text(figures + "\n")
    print(f"{names[0]}: {figures}")


main(sys.argv[1:])
