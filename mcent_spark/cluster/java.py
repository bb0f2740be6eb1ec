"""Check Java before Spark does, which would fail with a stack trace."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
from pathlib import Path

from mcent_spark.errors import SetupError


def check_java(spark_version: str) -> None:
    oldest, newest = (8, 21) if spark_version.startswith("3.") else (17, None)
    remedy = "Install Java 17 (OpenJDK or Temurin), and set JAVA_HOME to it or put it on the PATH."
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=str(Path(home, "bin")) if home else None)
    if java is None:
        where = f"JAVA_HOME is {home}, but it has no bin/java" if home else "Java was not found"
        raise SetupError(f"{where}. Spark needs it. {remedy}")
    version = _major_version(java)
    if version is None:
        raise SetupError(f"{java} does not run as Java. {remedy}")
    if version < oldest or version > (newest or version):
        fault = "old" if version < oldest else "new"
        raise SetupError(
            f"{java} is Java {version}, too {fault} for Spark {spark_version}. {remedy}"
        )


def _major_version(java: str) -> int | None:
    try:
        answer = subprocess.run([java, "-version"], capture_output=True, text=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return None
    match = re.search(r'version "(?:1\.)?(\d+)', answer.stderr + answer.stdout)
    return int(match[1]) if match else None
