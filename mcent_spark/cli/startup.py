"""A quick start for a local run, most of which would otherwise go into imports that it never uses.

This changes the whole process, so the library does none of it.
"""

from __future__ import annotations

import gc
import os
import sys


def start_quickly() -> None:
    if "numba" in sys.modules:  # a caller's process, and warm already
        return
    # The engine has its own threads, and those of BLAS would spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    # Arrow imports pandas just to ask whether a value is from there, and Numba imports SciPy for
    # linear algebra that no kernel has. Each asks once.
    with _Hidden("pandas", "scipy"):
        import numpy as np
        import pyarrow as pa

        from mcent_spark.kernels.hashing import hash_integers

        pa.array(hash_integers(np.zeros(1, np.int64))).to_numpy()
    gc.freeze()
    gc.enable()


class _Hidden:
    """While it is entered, importing these packages fails."""

    def __init__(self, *packages: str) -> None:
        self._packages = packages

    def __enter__(self) -> None:
        sys.meta_path.insert(0, self)

    def __exit__(self, *_: object) -> None:
        sys.meta_path.remove(self)

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name in self._packages:
            raise ModuleNotFoundError(name=name)
