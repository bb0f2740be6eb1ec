"""Refuse a pairing of Spark, Java and Python that would fail later, with a stack trace."""

from __future__ import annotations

import importlib
import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from mcent_spark.errors import SetupError

OLDEST_SPARK = (3, 5)
NEWEST_SPARK_MAJOR = 4
# The newest Java that each Spark's documentation names. On later ones, 3.5 fails in Arrow, and
# 4.0 and 4.1 in Hadoop. No limit is known for the others.
_NEWEST_JAVA = {(3, 5): 17, (4, 0): 21, (4, 1): 21}
_JAVA_REMEDY = (
    "Install Java 17 (OpenJDK or Temurin), and set JAVA_HOME to it or put it on the PATH."
)


def release(spark_version: str) -> tuple[int, int]:
    major, minor = map(int, re.findall(r"\d+", spark_version)[:2])
    return major, minor


def check_spark_version(version: str) -> None:
    """Check it by itself, and against this Python."""
    if release(version) < OLDEST_SPARK or release(version)[0] > NEWEST_SPARK_MAJOR:
        raise SetupError(
            f"Spark {version} is not supported. Use Spark 3.5 or 4.x; on Databricks, "
            "Runtime 15.4 LTS or later."
        )
    python = "{}.{}".format(*sys.version_info)
    if release(version) < (4, 1) and sys.version_info >= (3, 14):
        raise SetupError(
            f"Spark {version} cannot send functions to its workers on Python {python}. Use "
            "Python 3.11 to 3.13, or Spark 4.1 or later."
        )
    if needs_distutils(version) and not _has_distutils():
        raise SetupError(
            f"Spark {version} imports distutils, which Python {python} no longer has. Run "
            "pip install setuptools, which provides it, for the driver and the executors."
        )


def needs_distutils(spark_version: str) -> bool:
    return release(spark_version) < (4, 0) and sys.version_info >= (3, 12)


def _has_distutils() -> bool:
    # Where the hook of setuptools did not run at start-up, importing it puts distutils in place.
    for modules in (["distutils.version"], ["setuptools", "distutils.version"]):
        with suppress(ImportError):
            return all(map(importlib.import_module, modules))
    return False


def check_java(spark_version: str) -> None:
    """Check the Java that Spark's scripts would start."""
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=str(Path(home, "bin")) if home else None)
    if java is None:
        where = f"JAVA_HOME is {home}, but it has no bin/java" if home else "Java was not found"
        raise SetupError(f"{where}. Spark needs it. {_JAVA_REMEDY}")
    version = _major_version(java)
    if version is None:
        raise SetupError(f"{java} does not run as Java. {_JAVA_REMEDY}")
    check_java_version(spark_version, version, java)


def check_java_version(spark_version: str, version: int, which: str) -> None:
    oldest = 8 if release(spark_version) < (4, 0) else 17
    if not oldest <= version <= _NEWEST_JAVA.get(release(spark_version), version):
        fault = "old" if version < oldest else "new"
        raise SetupError(
            f"{which} is Java {version}, too {fault} for Spark {spark_version}. {_JAVA_REMEDY}"
        )


def _major_version(java: str) -> int | None:
    try:
        answer = subprocess.run([java, "-version"], capture_output=True, text=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return None
    match = re.search(r'version "(?:1\.)?(\d+)', answer.stderr + answer.stdout)
    return int(match[1]) if match else None
