import venv

import pytest

from mcent_spark import SetupError
from mcent_spark.cluster.preflight import check_platform
from mcent_spark.cluster.versions import check_java, check_spark_version
from tests.support.commands import fake_java


@pytest.mark.parametrize("version", ["3.4.4", "2.4.8", "5.0.0"])
def test_an_unsupported_spark_is_named(version):
    with pytest.raises(SetupError, match=f"Spark {version} is not supported. Use Spark 3.5"):
        check_spark_version(version)


@pytest.mark.parametrize(
    ("java", "spark", "message"),
    [
        ("1.8.0_402", "4.0.0", "Java 8, too old"),
        ("11.0.2", "4.1.0", "Java 11, too old"),
        ("21.0.4", "3.5.1", "Java 21, too new"),
        ("25", "4.1.0", "Java 25, too new"),
        ("broken", "4.0.0", "does not run as Java"),
    ],
)
def test_an_unfit_java_is_named(monkeypatch, tmp_path, java, spark, message):
    monkeypatch.setenv("JAVA_HOME", fake_java(tmp_path, java))
    with pytest.raises(SetupError, match=message):
        check_java(spark)


def test_local_workers_in_another_python_are_named(spark, monkeypatch, tmp_path):
    venv.create(tmp_path, symlinks=True)
    monkeypatch.setattr(spark.sparkContext, "pythonExec", str(tmp_path / "bin" / "python"))
    with pytest.raises(SetupError, match=r"cannot import .*numba.*Set PYSPARK_PYTHON to"):
        check_platform(spark.newSession())
