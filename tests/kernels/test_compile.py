import os
import subprocess
import sys

from mcent_spark.cluster.shipping import code_archive
from mcent_spark.kernels import compile as compiling

COUNT_COMPILATIONS = """
import numpy
from mcent_spark.kernels import hashing
assert ".zip" in hashing.__file__
assert len(set(hashing.hash_integers(numpy.arange(5)))) == 5
print(sum(hashing.hash_integers.stats.cache_misses.values()))
"""


def test_workers_that_start_together_from_a_zip_compile_once(tmp_path):
    places = {"PYTHONPATH": str(code_archive(tmp_path)), "MCENT_KERNEL_CACHE": str(tmp_path)}
    command = [sys.executable, "-c", COUNT_COMPILATIONS]
    workers = [
        subprocess.Popen(command, env=os.environ | places, cwd=tmp_path, stdout=subprocess.PIPE)
        for _ in range(3)
    ]
    assert sorted(int(worker.communicate()[0]) for worker in workers) == [0, 0, 1]


def test_code_is_not_loaded_from_a_folder_that_others_can_write(tmp_path, monkeypatch):
    monkeypatch.setenv("MCENT_KERNEL_CACHE", str(tmp_path))
    monkeypatch.setattr(compiling.tempfile, "tempdir", str(tmp_path))
    usual = compiling.cache_folder.__wrapped__()
    assert compiling.cache_folder.__wrapped__() == usual
    usual.chmod(0o777)
    assert compiling.cache_folder.__wrapped__() != usual
