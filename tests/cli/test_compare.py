import csv
import json

import pyarrow.parquet as pq
import pytest

from mcent_spark.cli.main import main


def test_a_users_column_on_a_graph_of_awkward_names(spark, tmp_path, capsys):
    edges, vertices, output = (tmp_path / name for name in ("edges.csv", "vertices.csv", "out"))
    edges.write_text("src,dst\n=1+1,b\n=1+1,c\n=1+1,d\nb,c\nd,e\n")
    vertices.write_text("id,@<b>\n=1+1,-5\nb,1\nc,2\nd,3\ne,4\nalone,9\n")
    arguments = ["compare", str(edges), "--output", str(output), "--vertices", str(vertices)]
    chosen = ["--score", "@<b>", "--measures", "degree,dil", "--remove", "1", "--skip", "spreading"]
    assert main([*arguments, *chosen, "--ink-power", "2"]) == 0
    assert "Breaks the graph fastest: degree" in capsys.readouterr().out
    scores = pq.read_table(output / "scores").to_pylist()
    assert {"id": "=1+1", "degree": 3, "dil": 3 + 4 / 3, "@<b>": -5} in [
        pytest.approx(row) for row in scores
    ]
    record = json.loads((output / "run.json").read_text())
    assert "--ink-power has no effect without ink or m_ink in --measures." in record["warnings"]
    findings = record["findings"]
    assert findings["removal"]["damage"]["degree"]["components"] == [2, 3]
    assert findings["spreading"] is None
    with (output / "tables" / "top.csv").open(encoding="utf-8-sig", newline="") as stream:
        firsts = {r["measure"]: r["id"] for r in csv.DictReader(stream) if r["place"] == "1"}
    assert firsts == {"degree": "'=1+1", "dil": "'=1+1", "'@<b>": "alone"}
    assert "@&lt;b&gt;" in (output / "report.html").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--weight", "w"], "does not use weights"),
        (["--measures", "katz"], "is not among"),
        (["--score", "Degree"], "already have a column"),
        (["--gravity-radius", "0"], "radius of gravity"),
        (["--tolerance", "2"], "tolerance must be"),
        (["--trials", "3"], "number of trials"),
    ],
)
def test_bad_options(flags, cause, tmp_path, capsys):
    assert main(["compare", "example:lesmis", "--output", str(tmp_path), *flags]) == 2
    assert cause in capsys.readouterr().err
