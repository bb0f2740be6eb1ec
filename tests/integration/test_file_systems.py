"""Paths on different file systems. Two viewfs mount tables refuse each other's, as buckets do."""

import uuid

import pytest

from mcent_spark.cli.main import main
from tests.support import reference
from tests.support.commands import record_in, scores_in, write_edges

EDGES = [(1, 2), (2, 3), (3, 1), (3, 4)]


@pytest.fixture
def mount(spark, tmp_path):
    """Makes a folder of the test into a file system of its own, and gives that one's address."""
    names = []

    def mounted(folder):
        table = f"m{uuid.uuid4().hex}"
        (tmp_path / folder).mkdir(exist_ok=True)
        names.append(f"fs.viewfs.mounttable.{table}.link./data")
        spark.conf.set(names[-1], (tmp_path / folder).as_uri())
        return f"viewfs://{table}"

    yield mounted
    for name in [*names, "fs.defaultFS"]:
        spark.conf.unset(name)


@pytest.mark.smoke
def test_every_path_is_resolved_by_its_own_file_system(spark, mount, tmp_path):
    write_edges(tmp_path / "edges/links.csv", EDGES)
    write_edges(tmp_path / "vertices/ids.csv", [(1,), (2,)], header="id")
    places = {name: f"{mount(name)}/data" for name in ("vertices", "output", "scratch")}
    places["vertices"] += "/ids.csv"
    default = mount("previous")
    places["previous"] = f"{default}/data/example"
    spark.conf.set("fs.defaultFS", default)
    assert main(["rank", "example:lesmis", "--output", "/data/example"]) == 0

    options = [f"--{name}={place}" for name, place in places.items()]
    assert main(["rank", f"{mount('edges')}/data", *options, "--export", "csv", "graphml"]) == 0
    record = record_in(tmp_path / "output")
    assert record["drift"]["vertices"] == {"before": 77, "now": 4}
    assert {"scores.csv", "graph.graphml"} < record["files"].keys()
    assert record["application_id"] == spark.sparkContext.applicationId
    scores = scores_in(tmp_path / "output")
    reference.assert_ranking(scores, record["mu"], reference.neighbours(EDGES))


def test_an_output_inside_the_input_is_seen_under_either_spelling(spark, mount, tmp_path, capsys):
    write_edges(tmp_path / "edges/links.csv", EDGES)
    default = mount("edges")
    spark.conf.set("fs.defaultFS", default)
    assert main(["rank", "/data", "--output", f"{default}/data/ranks"]) == 2
    assert "The output is inside the input" in capsys.readouterr().err
