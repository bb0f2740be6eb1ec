"""What goes along with a job: the code, its Python dependencies and the GraphFrames JARs."""

from __future__ import annotations

import hashlib
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from importlib import metadata
from pathlib import Path

from mcent_spark.errors import SetupError

# 0.10 returns the degree from k_core. These are the newest that were tried with each Spark.
GRAPHFRAMES_VERSIONS = {"3": "0.11.0", "4": "0.12.3"}

_PACKAGE = Path(__file__).parents[1]
_FOR_EXECUTORS = ("numba", "numpy", "pandas", "pyarrow")
_FOR_DRIVER = ("networkx", "defusedxml", "openpyxl")
_UNNEEDED = re.compile(r"^\.\.|__pycache__|^(pandas|numba|pyarrow)/(tests|include|src)/")
_FETCH_SECONDS = 300


def _cached(cache: Path, name: str, parts: Iterable[bytes], build: Callable[[Path], None]) -> Path:
    """The file's name holds a digest of its content, so running jobs keep theirs."""
    digest = hashlib.sha256(b"\0".join(parts)).hexdigest()[:12]
    target = cache / name.format(digest)
    if not target.exists():
        cache.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f"{os.getpid()}.draft")
        build(draft)
        draft.replace(target)
    return target


def code_archive(cache: Path) -> Path:
    files = sorted(p for p in _PACKAGE.rglob("*") if p.is_file() and "__pycache__" not in p.parts)

    def build(path: Path) -> None:
        with zipfile.ZipFile(path, "w", strict_timestamps=False) as archive:
            for file in files:
                archive.write(file, file.relative_to(_PACKAGE.parent))

    content = (part for file in files for part in (bytes(file), file.read_bytes()))
    return _cached(cache, "mcent_spark-{}.zip", content, build)


def dependency_archive(cache: Path, for_driver: bool) -> Path:
    """The installed packages that tasks import. Executors need this Python version and platform."""
    packages = _with_requirements([*_FOR_EXECUTORS, *(_FOR_DRIVER if for_driver else ())])

    def build(path: Path) -> None:
        print("Packing the Python dependencies for the executors, once.", file=sys.stderr)
        with tarfile.open(path, "w:gz", compresslevel=1, dereference=True) as archive:
            for file in (file for package in packages for file in package.files or ()):
                if not _UNNEEDED.search(file.as_posix()):
                    archive.add(str(file.locate()), file.as_posix())

    versions = sorted(f"{package.name}=={package.version}".encode() for package in packages)
    return _cached(cache, "dependencies-{}.tar.gz", versions, build)


def _with_requirements(names: list[str]) -> list[metadata.Distribution]:
    found: dict[str, metadata.Distribution] = {}
    while names:
        try:
            package = metadata.distribution(names.pop())
        except metadata.PackageNotFoundError:  # a requirement of another platform
            continue
        if package.name not in found:
            found[package.name] = package
            required = (line for line in package.requires or () if "extra ==" not in line)
            names += [re.split(r"[^\w.-]", line)[0] for line in required]
    return list(found.values())


def graphframes_coordinates(spark_version: str, scala: str) -> str:
    major = spark_version.split(".")[0]
    return f"io.graphframes:graphframes-spark{major}_{scala}:{GRAPHFRAMES_VERSIONS[major]}"


def graphframes_jars(cache: Path, spark_submit: Path, spark_version: str, scala: str) -> list[str]:
    """The user's own JARs, or those for this Spark, fetched once. The jobs also run without."""
    if (own := os.environ.get("MCENT_GRAPHFRAMES_JAR")) is not None:
        jars = [jar for jar in own.split(",") if jar]
        for jar in (jar for jar in jars if ":" not in jar and not Path(jar).is_file()):
            raise SetupError(f"MCENT_GRAPHFRAMES_JAR names {jar}, which is not a file.")
        return jars
    coordinates = graphframes_coordinates(spark_version, scala)
    folder = cache / coordinates.replace(":", "-")
    fetched = folder / "fetched"
    if not fetched.exists():
        print(f"Fetching {coordinates}, once.", file=sys.stderr)
        if not _fetch(spark_submit, coordinates, folder):
            print(
                "warning: it could not be fetched, so the job runs without GraphFrames. Set "
                "MCENT_GRAPHFRAMES_JAR to your own copy, or to nothing to skip this step.",
                file=sys.stderr,
            )
            return []
        fetched.touch()
    return sorted(map(str, folder.glob("jars/*.jar")))


def _fetch(spark_submit: Path, coordinates: str, folder: Path) -> bool:
    """Spark resolves the package, so the site's own repository settings apply."""
    with tempfile.NamedTemporaryFile(suffix=".py") as nothing:
        settings = (f"spark.jars.ivy={folder}", f"spark.pyspark.python={sys.executable}")
        command = [str(spark_submit), "--master", "local[1]", "--deploy-mode", "client"]
        command += ["--packages", coordinates, *(w for s in settings for w in ("--conf", s))]
        try:
            done = subprocess.run(
                [*command, nothing.name], capture_output=True, timeout=_FETCH_SECONDS
            )
        except subprocess.TimeoutExpired:
            return False
    return done.returncode == 0
