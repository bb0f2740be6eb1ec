"""The published figures and real graphs, which live beside the checkout and are not part of it."""

import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("MCENT_SHARED") or Path(__file__).parents[3] / "shared")


def shared_file(relative):
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"{relative} is not in {SHARED}; set MCENT_SHARED to the folder that has it")
    return path
