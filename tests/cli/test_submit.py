import shutil

import pytest

from mcent_spark import InputError, SetupError
from mcent_spark.cli import submit
from mcent_spark.cluster import shipping
from mcent_spark.cluster.session import read_properties
from tests.support.commands import ROOT


@pytest.fixture
def command(tmp_path, monkeypatch):
    """The spark-submit line for some arguments, on a machine with its own Spark 3.5."""
    home = tmp_path / "spark"
    (home / "jars").mkdir(parents=True)
    (home / "jars/spark-core_2.12-3.5.1-amzn-0.jar").touch()
    (home / "conf").mkdir()
    (home / "conf/spark-defaults.conf").write_text(
        "# site\nspark.jars site.jar\nspark.ui.enabled=true\n"
    )
    monkeypatch.setenv("SPARK_HOME", str(home))
    monkeypatch.setenv("MCENT_GRAPHFRAMES_JAR", "hdfs:///jars/graphframes.jar")
    monkeypatch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
    monkeypatch.setattr(submit, "check_java", lambda _: None)
    monkeypatch.setattr(shipping, "dependency_archive", lambda _, for_driver: f"deps-{for_driver}")

    def build(line):
        words = submit.submit_command(*submit.split_arguments(line.split()), tmp_path / "cache")
        assert words[0] == str(home / "bin/spark-submit")
        return " ".join(words[1:])

    return build


def test_the_users_settings_win_and_their_files_are_kept(command):
    line = command("--driver-memory 3g --py-files=mine.zip --name rank rank e.csv --output o")
    assert line.startswith("--driver-memory 3g --name rank ")
    assert line.endswith(f"{ROOT}/jobs/rank.py e.csv --output o")
    assert "--jars site.jar,hdfs:///jars/graphframes.jar --py-files mine.zip," in line
    assert not any(ours in line for ours in ("driver.memory", "ui.enabled", "--archives"))
    assert "spark.driver.host=127.0.0.1" in line


def test_a_driver_in_the_cluster_gets_the_dependencies_and_the_options_file(command):
    options = ROOT / "conf/daily.toml"
    line = command(f"--master yarn --deploy-mode cluster rank --config {options}")
    assert f"--files {options} --archives deps-True#mcent_dependencies" in line
    assert line.endswith("--config daily.toml")
    assert not any(local in line for local in ("driver.host", "driver.python", "log4j"))


def test_the_jar_matches_spark_and_scala(command, tmp_path, monkeypatch):
    versions = submit.spark_and_scala(tmp_path / "spark")
    assert shipping.graphframes_coordinates(*versions).endswith("graphframes-spark3_2.12:0.11.0")
    monkeypatch.setenv("MCENT_GRAPHFRAMES_JAR", "missing.jar")
    with pytest.raises(SetupError, match="not a file"):
        command("rank e.csv --output o")


def test_a_wrong_path_is_found_before_spark_only_where_it_must_be_local(
    command, tmp_path, monkeypatch
):
    home, job = tmp_path / "spark", "rank missing.csv --output o"
    monkeypatch.setattr(submit, "may_be_cluster", lambda: False)
    command(job)
    shutil.rmtree(home / "conf")
    command(f"--master yarn {job}")
    command(f"--conf spark.hadoop.fs.defaultFS=hdfs:/// {job}")
    command("rank table:edges --output o")
    with pytest.raises(InputError, match="no file or folder"):
        command(f"--master local[2] {job}")


@pytest.mark.parametrize("name", ["cluster", "laptop"])
def test_spark_knows_every_setting_in_conf(spark, name):
    known = spark._jvm.org.apache.spark.internal.config.ConfigEntry
    settings = read_properties(ROOT / f"conf/{name}.conf")
    assert len(settings) > 2
    # Spark reads these as plain keys: the first always, the second before version 4.
    unregistered = {"spark.master", "spark.stage.maxConsecutiveAttempts"}
    assert {key for key in settings if known.findEntry(key) is None} <= unregistered
