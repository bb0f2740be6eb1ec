"""Turn `submit.sh [spark-submit options] JOB ...` into a spark-submit command, and run it."""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from mcent_spark.cli.main import main as run_in_process
from mcent_spark.cli.options import JOBS, parse_arguments
from mcent_spark.cli.relay import start_relay
from mcent_spark.cluster import shipping
from mcent_spark.cluster.java import check_java
from mcent_spark.cluster.preflight import check_spark_version
from mcent_spark.cluster.session import (
    PACKAGE_PARENT,
    job_settings,
    may_be_cluster,
    quiet_log_option,
    read_properties,
    user_defaults,
)
from mcent_spark.errors import InputError, McentError, SetupError
from mcent_spark.reading.locating import find

_SWITCHES = ("--verbose", "-v", "--supervise", "--load-spark-defaults")
_AS_SETTING = {
    "--master": "spark.master",
    "--deploy-mode": "spark.submit.deployMode",
    "--driver-memory": "spark.driver.memory",
    "--driver-java-options": "spark.driver.extraJavaOptions",
    "--jars": "spark.jars",
    "--packages": "spark.jars.packages",
    "--py-files": "spark.submit.pyFiles",
    "--files": "spark.files",
    "--archives": "spark.archives",
}
_ADDED_TO = ("--jars", "--py-files", "--files", "--archives")
# Settings and options through which a bare path could come to mean another file system.
_MAY_MOVE_PATHS = re.compile(r"hadoop|class-?path|remote|jars|packages", re.IGNORECASE)
_DEPENDENCY_FOLDER = "mcent_dependencies"


def split_arguments(arguments: Sequence[str]) -> tuple[list[tuple[str, ...]], list[str]]:
    """spark-submit's options, each with its value, and then the job with its own."""
    options: list[tuple[str, ...]] = []
    rest = list(arguments)
    while rest and rest[0].startswith("-") and rest[0] not in ("-h", "--help", "--version"):
        option = rest.pop(0)
        if option in _SWITCHES or "=" in option:
            options.append(tuple(option.split("=", 1)))
        elif rest:
            options.append((option, rest.pop(0)))
    return options, rest


def chosen_settings(options: Sequence[tuple[str, ...]], spark_home: Path) -> dict[str, str]:
    """What the user has set, in files and on the command line."""
    settings = user_defaults(spark_home)
    for name, *value in options:
        if name == "--properties-file":
            settings |= read_properties(Path(value[0]))
    for name, *value in options:
        if name in ("--conf", "-c"):
            settings |= dict([value[0].partition("=")[::2]])
        elif name in _AS_SETTING:
            settings[_AS_SETTING[name]] = value[0]
    return settings


def find_spark() -> tuple[Path, Path]:
    """Spark's spark-submit and its home. A cluster's own comes before the one from pip."""
    if home := os.environ.get("SPARK_HOME"):
        return Path(home, "bin", "spark-submit"), Path(home)
    if program := shutil.which("spark-submit"):
        near = (Path(program).resolve().parents[1], Path("/usr/lib/spark"))
        if found := next((folder for folder in near if (folder / "jars").is_dir()), None):
            return Path(program), found
    try:
        import pyspark
    except ImportError:
        raise SetupError("Spark was not found. Set SPARK_HOME to where it is installed.") from None
    return Path(pyspark.__file__).parent / "bin" / "spark-submit", Path(pyspark.__file__).parent


def spark_and_scala(spark_home: Path) -> tuple[str, str]:
    for jar in spark_home.glob("jars/spark-core_*.jar"):
        if match := re.match(r"spark-core_(2\.\d+)-(\d+\.\d+\.\d+)", jar.name):
            return match[2], match[1]
    raise SetupError(f"{spark_home} is not a Spark installation. Correct or unset SPARK_HOME.")


def _paths_are_local(spark_home: Path, chosen_names: Sequence[str]) -> bool:
    """Even a local master reads from HDFS if so configured. Pip's Spark has no `conf` folder."""
    is_set_up = may_be_cluster() or "YARN_CONF_DIR" in os.environ or (spark_home / "conf").exists()
    return not is_set_up and not any(map(_MAY_MOVE_PATHS.search, chosen_names))


def submit_command(options: list[tuple[str, ...]], job: list[str], cache: Path) -> list[str]:
    args = parse_arguments(job)
    program, home = find_spark()
    version, scala = spark_and_scala(home)
    check_spark_version(version)
    check_java(version)
    chosen = chosen_settings(options, home)
    local = (chosen.get("spark.master") or os.environ.get("MASTER", "local")).startswith("local")
    if local and _paths_are_local(home, [*chosen, *(option[0] for option in options)]):
        for source in filter(None, (args.input, args.vertices)):
            find(None, source)  # a wrong path is known without waiting for Spark
    os.environ["SPARK_HOME"] = str(home)
    driver_here = chosen.get("spark.submit.deployMode") != "cluster"
    settings = job_settings(local, args.verbose, args.input)
    settings["spark.app.name"] = f"mcent {args.job}"
    added: dict[str, list[object]] = {flag: [] for flag in _ADDED_TO}
    added["--py-files"].append(shipping.code_archive(cache))
    if not any("graphframes" in chosen.get(n, "") for n in ("spark.jars", "spark.jars.packages")):
        added["--jars"] += shipping.graphframes_jars(cache, program, version, scala)
    if driver_here:
        settings["spark.pyspark.driver.python"] = sys.executable
        if not local and not args.verbose:
            settings["spark.driver.extraJavaOptions"] = quiet_log_option()
    elif args.config:
        added["--files"].append(args.config)
        job = [*job, "--config", Path(args.config).name]
    if local:
        settings["spark.pyspark.python"] = sys.executable
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    else:
        python = "python{}.{}".format(*sys.version_info)
        settings["spark.pyspark.python"] = os.environ.get("PYSPARK_PYTHON", python)
        if os.environ.get("MCENT_SHIP_DEPENDENCIES") != "0":
            archive = shipping.dependency_archive(cache, for_driver=not driver_here)
            added["--archives"].append(f"{archive}#{_DEPENDENCY_FOLDER}")
            settings["spark.executorEnv.PYTHONPATH"] = _DEPENDENCY_FOLDER
            settings["spark.yarn.appMasterEnv.PYTHONPATH"] = _DEPENDENCY_FOLDER
    command = [str(program)]
    command += [word for option in options if option[0] not in _ADDED_TO for word in option]
    for name, value in settings.items():
        command += [] if name in chosen else ["--conf", f"{name}={value}"]
    for flag, ours in added.items():
        if paths := [*filter(None, [chosen.get(_AS_SETTING[flag])]), *map(str, ours)]:
            command += [flag, ",".join(paths)]
    return [*command, str(PACKAGE_PARENT / "jobs" / f"{args.job}.py"), *job[1:]]


def main(arguments: Sequence[str]) -> int:
    options, job = split_arguments(arguments)
    if not job or job[0] not in JOBS:
        return run_in_process(job)
    try:
        command = submit_command(options, job, Path(sys.prefix, "mcent-cache"))
    except InputError:
        return run_in_process(job)  # it fails in the same way, in the chosen log format
    except McentError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    start_relay()
    return os.execv(command[0], command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
