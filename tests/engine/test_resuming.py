import numpy as np
import pytest

from mcent_spark.engine.flow import Keys
from mcent_spark.engine.messages import Message, summary
from mcent_spark.engine.sizing import Sizing
from mcent_spark.engine.spark.engine import SparkEngine
from mcent_spark.engine.spark.frames import frame_rows
from mcent_spark.engine.spark.partitioning import partition_markers


@pytest.mark.smoke
def test_markers_reach_each_partition_of_sparks_own_hash(spark):
    for partitions in (1, 2, 7, 300):
        hashes = (f"pmod(hash({marker}), {partitions})" for marker in partition_markers(partitions))
        row = spark.sql(f"SELECT array({', '.join(hashes)})").first()
        assert row[0] == list(range(partitions))


def three_steps(engine):
    def send(key, _):
        yield Message("numbers", 3 - key, {"n": np.arange(9000.0) + key})

    def add(key, inbox):
        parts = [part["n"] for part in inbox.each("numbers")]
        yield summary(key=key, firsts=[part[0] for part in parts], total=sum(map(np.sum, parts)))

    first = engine.save("first", Keys(4).group_apply(send, 2), ["numbers"])
    second = engine.save("second", first["numbers"].group_apply(add, 2, streamed="numbers", fold=2))
    engine.free(first)
    table = engine.table("third", frame_rows(engine.spark.range(5)))
    return {name: array.tolist() for name, array in second.summary.items()}, len(
        engine.collect(table)
    )


def test_a_second_run_skips_finished_steps_even_if_their_data_was_freed(spark, engine, tmp_path):
    noted, count = three_steps(engine)
    assert (noted["key"], noted["firsts"], count) == ([0, 2], [2, 3, 0, 1], 5)
    assert noted["total"] == [9000 * (8999 + 5), 9000 * (8999 + 1)]
    assert not list(tmp_path.rglob("*-first-*"))

    again = SparkEngine(spark, engine.folder, Sizing(block_edges=7, cores=9))
    assert three_steps(again) == (noted, count)
    assert (again.resumed_steps, again.sizing) == (4, engine.sizing)
    again.release()
    assert not list(tmp_path.iterdir())


def test_a_failed_step_is_done_again(spark, engine):
    with pytest.raises(ZeroDivisionError):
        engine.remember("step", lambda: 1 / 0)
    assert SparkEngine(spark, engine.folder, engine.sizing).remember("step", lambda: 2) == 2


def test_an_interrupted_release_is_not_resumed_into(spark, engine, tmp_path):
    engine.remember("step", lambda: "old")
    next(tmp_path.rglob("*-sizing.json")).unlink()
    again = SparkEngine(spark, engine.folder, engine.sizing)
    assert again.remember("step", lambda: "new") == "new"


@pytest.mark.smoke
def test_large_messages_of_one_sender_stay_apart_through_stored_unions(engine):
    def sending(value):
        return Keys(1).group_apply(
            lambda *_: [Message("n", 0, {"n": np.full(9000, float(value))})], 1
        )

    def describe(_, inbox):
        yield summary(ranges=[(part["n"].min(), part["n"].max()) for part in inbox.each("n")])

    first = engine.save("first", sending(1) + sending(2), ["n"])
    second = engine.save("second", first["n"] + sending(3) + first["n"], ["n"])
    found = engine.save("third", (second["n"] + first["n"]).group_apply(describe, 1)).summary[
        "ranges"
    ]
    assert sorted(found.tolist()) == [[1, 1]] * 3 + [[2, 2]] * 3 + [[3, 3]]
