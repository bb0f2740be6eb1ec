"""Drivers that die, and storage that fails. The earlier result must survive, and a rerun finish."""

import random
import shutil
import signal
import subprocess
import sys

import pytest

from mcent_spark.cli.main import main
from tests.support import workloads
from tests.support.commands import ROOT, clean_environment, record_in, scores_in, write_edges

JOBS = {
    "rank": ["--block-edges", "150"],
    "spread": ["--trials", "600", "--beta", "0.1", "0.2", "--seed", "3", "--block-edges", "150"],
}

pytestmark = pytest.mark.usefixtures("spark")


class Scene:
    """An output that holds an earlier result, and the command that is to replace it."""

    def __init__(self, job, folder, output=None):
        self.job, self.folder, self.output = job, folder, output or folder / "output"

    def command(self, output=None):
        edges, output = self.folder / "edges.csv", output or self.output
        options = ["--overwrite", "--engine", "spark", *JOBS[self.job]]
        return [self.job, str(edges), "--output", str(output), *options]

    def start(self, *program):
        return subprocess.Popen(
            [sys.executable, "-m", *map(str, program), *self.command()],
            env=clean_environment(),
            cwd=ROOT,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def state(self):
        if not (self.output / "run.json").exists():
            assert (self.output / "_mcent/publishing.json").exists()
            return "publishing"
        is_old = record_in(self.output)["key"] == record_in(EARLIER)["key"]
        wanted = EARLIER if is_old else self.folder / "undisturbed"
        assert scores_in(self.output) == scores_in(wanted)
        assert record_in(self.output)["mu"] == record_in(wanted)["mu"]
        assert (self.output / "report.html").read_text().endswith("</html>\n")
        return "old" if is_old else "new"

    def finish(self):
        assert main(self.command()) == 0
        assert self.state() == "new"
        assert not (self.output / "_mcent").exists()


EARLIER = ROOT / "tests/stored/format-1"


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    folders = {}

    def make(job, output):
        if job not in folders:
            folder = folders[job] = tmp_path_factory.mktemp(job)
            write_edges(folder / "edges.csv", workloads.rmat(6, 500).tolist())
            assert main(Scene(job, folder).command(folder / "undisturbed")) == 0
        return Scene(job, folders[job], shutil.copytree(EARLIER, output))

    return make


def kill_at(scene, moments):
    """Each driver resumes from the one before, and is killed in its turn."""
    states = []
    for moment in moments:
        driver = scene.start("tests.support.dying", *moment)
        log = driver.communicate(timeout=600)[1]
        assert driver.returncode == -signal.SIGKILL, log
        states.append(scene.state())
    print(scene.job, *zip(moments, states, strict=True))
    scene.finish()
    return states


def test_killed_between_rounds_and_while_publishing(scene, tmp_path):
    ranking = scene("rank", tmp_path / "output")
    assert kill_at(ranking, [("computing", 8, 0.4), ("publishing", 8, 0)]) == ["old", "publishing"]
    assert record_in(ranking.output)["resumed_steps"] >= 8


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("job", JOBS)
def test_killed_at_seeded_moments(scene, tmp_path, job, seed):
    """Five moments each, so twenty in all."""
    draw = random.Random(f"{job} {seed}")
    steps = [draw.randint(2, 5), *(draw.randint(1, 3 if job == "rank" else 1) for _ in range(2))]
    moments = [("computing", count, round(draw.uniform(0, 0.8), 2)) for count in steps]
    moments += [("publishing", draw.randint(1, 2), 0), ("publishing", draw.randint(4, 16), 0)]
    assert kill_at(scene(job, tmp_path / "output"), moments)[:4] == ["old"] * 4


def test_sigterm_ends_the_run_and_frees_the_output(scene, tmp_path):
    ranking = scene("rank", tmp_path / "output")
    driver = ranking.start("mcent_spark")
    next(line for line in driver.stderr if "simple graph" in line)
    driver.terminate()
    assert "stopped by SIGTERM" in driver.communicate(timeout=60)[1]
    assert (driver.returncode, ranking.state()) == (1, "old")
    assert not list(ranking.output.glob("_mcent/leases/*"))


@pytest.fixture
def small_disk(tmp_path):
    def mount(*options):
        return subprocess.run(["mount", *options, tmp_path], capture_output=True).returncode == 0

    if not shutil.which("mount") or not mount("-t", "tmpfs", "-o", "size=8m", "tmpfs"):
        pytest.skip("needs the right to mount a small file system")
    yield mount
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


@pytest.mark.parametrize("job", ["rank", pytest.param("spread", marks=pytest.mark.slow)])
def test_an_unwritable_output_and_a_full_disk(scene, small_disk, tmp_path, capsys, job):
    run = scene(job, tmp_path / "output")

    def fails_with(message):
        capsys.readouterr()
        assert (main(run.command()), run.state()) == (1, "old")
        last_line = capsys.readouterr().err.splitlines()[-1]
        assert f"{message}: make room, or give --output and --scratch a writable" in last_line

    assert small_disk("-o", "remount,ro")
    fails_with("Read-only file system")
    assert small_disk("-o", "remount,rw")
    for spare in (0, 70_000):
        (tmp_path / "filler").write_bytes(b"")
        (tmp_path / "filler").write_bytes(bytes(shutil.disk_usage(tmp_path).free - spare))
        fails_with("No space left on device")
    (tmp_path / "filler").unlink()
    run.finish()
