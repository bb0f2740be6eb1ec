"""What the report costs `rank`, how large it is, and how long Chromium takes to open it."""

import shutil
import statistics
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from mcent_spark.cli.main import main
from mcent_spark.pipeline import reporting
from tests.benchmarks.one_machine import rank_locally
from tests.support.shared import shared_file

NAMES = ("report",)
# The first is drawn whole, and the others have more vertices than the page holds.
NETWORKS = ("polblogs.gml", "large/com-dblp.parquet", "large/web-NotreDame.parquet")
REPEATS = 5


@contextmanager
def timing(module, name):
    """Yields the seconds of each call of that function."""
    seconds, function = [], getattr(module, name)

    def timed(*arguments):
        started = time.perf_counter()
        found = function(*arguments)
        seconds.append(time.perf_counter() - started)
        return found

    with patch.object(module, name, timed):
        yield seconds


def seconds_to_open(browser, file):
    """From asking for the file until its table of vertices can be used."""
    page = browser.new_page(offline=True)
    started = time.perf_counter()
    page.goto(file.as_uri())
    page.locator(".explorer tbody button").first.wait_for()
    seconds = time.perf_counter() - started
    page.close()
    return seconds


def report(_):
    from playwright.sync_api import sync_playwright

    figures = {}
    with sync_playwright() as driver, tempfile.TemporaryDirectory() as folder:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for name in NETWORKS:
            source, file = str(shared_file(f"networks/{name}")), Path(folder, "report.html")
            whole = [rank_locally(source, folder)["seconds"] for _ in range(REPEATS)]
            with timing(reporting, "_picture") as picture:
                for _ in range(REPEATS):
                    assert main(["rank", source, "--output", folder, "--recompute"]) == 0
            opening = [seconds_to_open(browser, file) for _ in range(REPEATS)]
            seconds = {"rank": whole, "picture": picture, "opening": opening}
            figures[name] = {key: round(statistics.median(s), 2) for key, s in seconds.items()}
            figures[name]["megabytes"] = round(file.stat().st_size / 1e6, 2)
    return figures
