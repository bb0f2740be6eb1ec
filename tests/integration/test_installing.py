"""The package as users install it, away from the checkout."""

import email
import shutil
import subprocess
import sys
import venv
import zipfile

import pytest
from packaging.requirements import Requirement

from mcent_spark.jobs.registry import JOBS
from tests.support.commands import ROOT, record_in, run, write_edges


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    shutil.copytree(ROOT / "mcent_spark", source / "mcent_spark")
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", source], check=True, capture_output=True
    )
    return next(source.glob("dist/*.whl"))


def test_the_wheel_is_whole_and_leaves_a_clusters_packages_alone(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        metadata = archive.read(next(name for name in names if name.endswith("METADATA")))
    files = (p for p in ROOT.glob("mcent_spark/**/*.*") if "__pycache__" not in p.parts)
    assert {file.relative_to(ROOT).as_posix() for file in files} <= set(names)
    listed = map(Requirement, email.message_from_bytes(metadata).get_all("Requires-Dist"))
    needed = {each.name: each.specifier for each in listed if not each.marker}
    assert not needed.keys() & {"pyspark", "databricks-connect", "py4j"}
    for name, oldest in {"numpy": "1.23.5", "pandas": "1.5.3", "pyarrow": "14.0.1"}.items():
        assert oldest in needed[name]


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["local", "spark"])
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_a_fresh_install_runs_every_job(wheel, tmp_path, origin, engine):
    venv.create(tmp_path / "env", with_pip=True)
    # An older pip refuses a git address that names no host.
    repository = ROOT.as_uri().replace("file://", "git+file://localhost", 1)
    address = wheel.as_uri() if origin == "wheel" else repository
    extra, no_java = ("[spark]", {}) if engine == "spark" else ("", {"PATH": "", "JAVA_HOME": ""})
    installed = run(tmp_path / "env/bin/pip", "install", f"mcent-spark{extra} @ {address}")
    assert installed.returncode == 0, installed.stderr
    write_edges(tmp_path / "edges.csv", [(1, 2), (2, 3)])
    commands = [["rank", "edges.csv"], *([job, "example:lesmis"] for job in JOBS)]
    for number, (job, source) in enumerate(commands):
        words = [job, source, "--output", number, *["--engine", "spark"] * (engine == "spark")]
        words += ["--count", 3, "--beta", 0.1] if job in ("seed", "protect") else []
        done = run(tmp_path / "env/bin/mcent", *words, cwd=tmp_path, **no_java)
        assert done.returncode == 0, done.stderr
        record = record_in(tmp_path / str(number))
        assert (record["engine"], record["edges"]) == (engine, 254 if number else 2)
        assert all(line.startswith("[") for line in done.stderr.splitlines()), done.stderr
