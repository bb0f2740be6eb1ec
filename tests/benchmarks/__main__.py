"""Run the benchmarks that are named, or all. Each has a process of its own, and a JSON file."""

import importlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from mcent_spark.cluster.session import job_session
from tests.benchmarks import ranking

FOLDER = Path(__file__).parents[2] / "out" / "benchmarks"
OF_RANK = (
    *("graphframes", "networkit", "small_memory", "full_worker", "scaling", "hub", "string_ids"),
    *("variants", "rounds", "shapes", "many_rounds", "hundreds_of_rounds"),
)
NAMES = (*OF_RANK, "reading", "spreading", "comparing")


def measure(name):
    if name in OF_RANK:
        return getattr(ranking, name)(FOLDER / "graphs")
    with job_session() as spark, tempfile.TemporaryDirectory() as folder:
        return importlib.import_module(f"tests.benchmarks.{name}").run(spark, Path(folder))


def main(names):
    if unknown := set(names) - set(NAMES):
        sys.exit(f"There is no benchmark {min(unknown)}. There are: {', '.join(NAMES)}.")
    if len(names) != 1:
        command = [sys.executable, "-m", "tests.benchmarks"]
        sys.exit(max(subprocess.run([*command, name]).returncode != 0 for name in names or NAMES))
    figures = json.dumps(measure(names[0]), indent=2)
    FOLDER.mkdir(parents=True, exist_ok=True)
    (FOLDER / f"{names[0]}.json").write_text(figures + "\n")
    print(f"{names[0]}: {figures}")


main(sys.argv[1:])
