"""Which engine runs a job, and why."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from mcent_spark.engine.memory import usable_bytes
from mcent_spark.errors import InputError

ENGINES = ("auto", "local", "spark")
RANKING_ENGINES = (*ENGINES, "graphframes")
# The peak of a local `rank` on a sparse graph, with a margin. The engine watches the rest.
_LOCAL_BYTES_PER_RECORD = 100

INSTALLING_SPARK = "install Java 17 and PySpark (pip install 'pyspark>=3.5,<5')"


@dataclass(frozen=True)
class Choice:
    engine: str
    reason: str

    def __str__(self) -> str:
        return f"engine: {self.engine}, since {self.reason}"


def check_engine(asked: object, offered: Sequence[str] = ENGINES) -> None:
    if asked == "graphframes" and asked not in offered:
        raise InputError("The graphframes engine only ranks by M-Centrality. Leave the engine out.")
    if asked not in offered:
        raise InputError(f"The engine is one of {', '.join(offered)}, not {asked!r}.")


def choose_engine(asked: str, needs_spark: str | None, records: int | None) -> Choice:
    """`needs_spark` says why only Spark can read the input. `records` is about how many it has."""
    if asked == "local" and needs_spark:
        raise InputError(f"The local engine cannot run this, since {needs_spark}. Use Spark's.")
    if asked != "auto":
        return Choice(asked, "it was asked for")
    if needs_spark:
        return Choice("spark", needs_spark)
    needed, free = (records or 0) * _LOCAL_BYTES_PER_RECORD, usable_bytes()
    if needed > free:
        sizes = f"need about {needed >> 20:,} MB, and {free >> 20:,} MB are free"
        return Choice("spark", f"the input's {records:,} records {sizes}")
    return Choice("local", "the input is on this machine and is likely to fit its memory")
