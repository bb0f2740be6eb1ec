"""Lazy plans over messages. `Engine.save` runs them, and `spark_plan` turns them into Spark."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pyarrow as pa

from mcent_spark.engine.messages import Inbox, Message

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

Handler = Callable[[int, Inbox], Iterable[Message]]
RowHandler = Callable[[int, Inbox], Iterable[pa.RecordBatch]]
Packer = Callable[[int, Iterator[pa.RecordBatch]], Iterable[Message]]


class Flow:
    """Messages that are yet to be computed or read. `a + b` holds those of both."""

    def __add__(self, other: Flow) -> Flow:
        return Union((*self.parts(), *other.parts()))

    def parts(self) -> tuple[Flow, ...]:
        return (self,)

    def group_apply(
        self, handler: Handler, tasks: int, *, streamed: str | None = None, fold: int = 1
    ) -> Flow:
        """Shuffle by key, and call `handler(key, inbox)` for each key that has messages.

        Args:
            tasks: key k goes to task k mod `tasks`, which handles its keys one after another.
            streamed: a kind that `Inbox.each` delivers without holding all of it.
            fold: handle this many consecutive keys as one, under the first of them.
        """
        return GroupApply(Shuffle(self, tasks, streamed, fold), handler)


@dataclass(frozen=True)
class Shuffle:
    source: Flow
    tasks: int
    streamed: str | None = None
    fold: int = 1


@dataclass(frozen=True)
class GroupApply(Flow):
    shuffle: Shuffle
    handler: Handler


@dataclass(frozen=True)
class Union(Flow):
    members: tuple[Flow, ...]

    def parts(self) -> tuple[Flow, ...]:
        return self.members


@dataclass(frozen=True)
class Read(Flow):
    """One kind of the messages that a step saved: all of them, or those with the given keys."""

    location: str
    kind: str
    keys: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Scan(Flow):
    """What `packer(partition, batches)` makes of each partition of a DataFrame."""

    frame: Callable[[], DataFrame]
    packer: Packer


@dataclass(frozen=True)
class Keys(Flow):
    """An empty message for each key below `count`, so that a join visits them all."""

    count: int


@dataclass(frozen=True)
class Copies(Flow):
    """Every message of `source`, addressed to each key below `count`."""

    source: Flow
    count: int
