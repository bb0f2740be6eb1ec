import numpy as np
import pytest

from mcent_spark.runtime.flow import Keys
from mcent_spark.runtime.parcels import Parcel, note
from mcent_spark.runtime.sizing import Sizing
from mcent_spark.runtime.spark_plan import partition_markers
from mcent_spark.runtime.workspace import Workspace


@pytest.mark.smoke
def test_markers_reach_each_partition_of_sparks_own_hash(spark):
    for partitions in (1, 2, 7, 300):
        hashes = (f"pmod(hash({marker}), {partitions})" for marker in partition_markers(partitions))
        row = spark.sql(f"SELECT array({', '.join(hashes)})").first()
        assert row[0] == list(range(partitions))


def three_steps(workspace):
    def send(key, _):
        yield Parcel("numbers", 3 - key, {"n": np.arange(9000.0) + key})

    def add(key, inbox):
        parts = [part["n"] for part in inbox.each("numbers")]
        yield note(key=key, firsts=[part[0] for part in parts], total=sum(map(np.sum, parts)))

    first = workspace.save("first", Keys(4).join(send, 2), ["numbers"])
    second = workspace.save("second", first["numbers"].join(add, 2, streamed="numbers", fold=2))
    workspace.free(first)
    table = workspace.table("third", lambda: workspace.spark.range(5))
    return {name: array.tolist() for name, array in second.noted.items()}, table.frame.count()


def test_a_second_run_skips_finished_steps_even_if_their_data_was_freed(spark, workspace, tmp_path):
    noted, count = three_steps(workspace)
    assert (noted["key"], noted["firsts"], count) == ([0, 2], [2, 3, 0, 1], 5)
    assert noted["total"] == [9000 * (8999 + 5), 9000 * (8999 + 1)]
    assert not list(tmp_path.rglob("*-first-*"))

    again = Workspace(spark, workspace.folder, Sizing(block_edges=7, cores=9))
    assert three_steps(again) == (noted, count)
    assert (again.resumed_steps, again.sizing) == (4, workspace.sizing)
    again.release()
    assert not list(tmp_path.iterdir())


def test_a_failed_step_is_done_again(spark, workspace):
    with pytest.raises(ZeroDivisionError):
        workspace.remember("step", lambda: 1 / 0)
    assert Workspace(spark, workspace.folder, workspace.sizing).remember("step", lambda: 2) == 2


def test_an_interrupted_release_is_not_resumed_into(spark, workspace, tmp_path):
    workspace.remember("step", lambda: "old")
    next(tmp_path.rglob("*-sizing.json")).unlink()
    again = Workspace(spark, workspace.folder, workspace.sizing)
    assert again.remember("step", lambda: "new") == "new"


@pytest.mark.smoke
def test_large_parcels_of_one_sender_stay_apart_through_stored_unions(workspace):
    def sending(value):
        return Keys(1).join(lambda *_: [Parcel("n", 0, {"n": np.full(9000, float(value))})], 1)

    def describe(_, inbox):
        yield note(ranges=[(part["n"].min(), part["n"].max()) for part in inbox.each("n")])

    first = workspace.save("first", sending(1) + sending(2), ["n"])
    second = workspace.save("second", first["n"] + sending(3) + first["n"], ["n"])
    found = workspace.save("third", (second["n"] + first["n"]).join(describe, 1)).noted["ranges"]
    assert sorted(found.tolist()) == [[1, 1]] * 3 + [[2, 2]] * 3 + [[3, 3]]
