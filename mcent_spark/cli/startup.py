"""A quick start for a local run, most of which would otherwise go into imports that it never uses.

This changes the whole process, so the library does none of it.
"""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def start_quickly() -> None:
    if "numba" in sys.modules:  # a caller's process, and warm already
        return
    # The engine has its own threads, and those of BLAS would spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    # Arrow imports pandas just to ask whether a value is from there, and Numba imports SciPy for
    # linear algebra that no kernel has. Each asks once.
    with _hidden("pandas", "scipy"):
        import numpy as np
        import pyarrow as pa

        from mcent_spark.kernels.hashing import hash_integers

        pa.array(hash_integers(np.zeros(1, np.int64)))
    gc.freeze()
    gc.enable()


@contextmanager
def _hidden(*packages: str) -> Iterator[None]:
    absent = [name for name in packages if name not in sys.modules]
    sys.modules.update(dict.fromkeys(absent))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in absent:
            del sys.modules[name]
