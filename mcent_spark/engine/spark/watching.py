"""Let people follow Spark's jobs: a description in its UI, and a bar on a terminal."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from mcent_spark.progress import Progress
from mcent_spark.storage.files import has_jvm

if TYPE_CHECKING:
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

_DESCRIPTION = "spark.job.description"
_POLL_SECONDS = 0.5


@contextmanager
def watched(spark: SparkSession, description: str, progress: Progress) -> Iterator[None]:
    """The caller's own description comes back afterwards. Connect offers neither."""
    if not has_jvm(spark):
        yield
        return
    context, done = spark.sparkContext, threading.Event()
    before = context.getLocalProperty(_DESCRIPTION)
    context.setLocalProperty(_DESCRIPTION, description)
    follower = threading.Thread(target=_follow, args=(context, progress, done), daemon=True)
    if progress.draws_bars:
        follower.start()
    try:
        yield
    finally:
        done.set()
        if follower.is_alive():
            follower.join(2 * _POLL_SECONDS)
        with suppress(Exception):  # the JVM may be what failed
            context.setLocalProperty(_DESCRIPTION, before)  # type: ignore[arg-type]


def _follow(context: SparkContext, progress: Progress, done: threading.Event) -> None:
    """A bar for each stage that runs, since only its tasks are alike."""
    tracker = context.statusTracker()
    with suppress(Exception):  # a bar is no reason to end the run
        while not done.wait(_POLL_SECONDS):
            active = tracker.getActiveStageIds()
            if not active or not (stage := tracker.getStageInfo(min(active))):
                continue
            with progress.bar(stage.numTasks, "task") as advance:
                shown = 0
                while stage and stage.stageId in tracker.getActiveStageIds() and not done.is_set():
                    advance(stage.numCompletedTasks - shown)
                    shown = stage.numCompletedTasks
                    done.wait(_POLL_SECONDS)
                    stage = tracker.getStageInfo(stage.stageId)
