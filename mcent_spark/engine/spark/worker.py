"""Keeps the fixed cost of a task low in a reused Python worker."""

from __future__ import annotations

import gc
import sys

_settled_modules = 0


def settle_worker() -> None:
    """Call at the end of a task.

    Spark collects garbage after every task, and walking Numba's and pandas' objects then takes
    longer than a small task itself. Modules live as long as the worker, so they are set aside.
    """
    global _settled_modules
    if len(sys.modules) != _settled_modules:
        _settled_modules = len(sys.modules)
        gc.collect()
        gc.freeze()
