import json

import pandas as pd
import pytest

# Two stars, whose centres are joined through "<b>".
EDGES = "src,dst\n" + "".join(f"{c},{c}{n}\n" for c in "ab" for n in range(4)) + "a,<b>\n<b>,b\n"


@pytest.fixture
def job(mcent, tmp_path, no_session):
    (tmp_path / "edges.csv").write_text(EDGES)

    def run(name, *options):
        return mcent(name, tmp_path / "edges.csv", "--output", tmp_path / "out", *options)

    return run


def published(folder):
    record = json.loads((folder / "out/run.json").read_text())
    scores = pd.read_parquet(folder / "out/scores").sort_values("order")
    return scores, record, (folder / "out/report.html").read_text()


def test_dismantle(job, tmp_path):
    ran = job("dismantle", "--count", 1, "--by", "degree", "--export", "csv")
    scores, record, page = published(tmp_path)
    assert scores.to_dict("records") == [{"id": "<b>", "order": 1, "largest_component": 5}]
    assert record["curve"] == [[0, 11], [1, 5]]
    assert record["baselines"]["degree"]["curve"] == [[0, 11], [1, 6]]
    assert page.count("<polyline") == 3
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
    assert "from 11 to 5" in ran.out
    assert "heuristic" in ran.out
    assert "heuristic" in page
    assert pd.read_csv(tmp_path / "out/scores.csv").id.tolist() == ["<b>"]
    assert job("dismantle", "--count", 1, "--by", "degree", "--export", "csv").out == ran.out


def test_nothing_to_remove(job, tmp_path):
    assert "Nothing needs removing" in job("dismantle", "--target", 0.99).out
    assert list(published(tmp_path)[0].columns) == ["id", "order", "largest_component"]


def test_seed(job, tmp_path):
    ran = job("seed", "--count", 2, "--beta", 0.5)
    scores, record, page = published(tmp_path)
    assert sorted(scores.id) == ["a", "b"]
    assert scores.reach.tolist() == pytest.approx([4.25, 6.75], abs=4 * record["std_error"])
    assert record["reach"] == scores.reach.max()
    assert page.count("<polyline") == 3
    assert "fresh trials" in ran.out
    assert "estimate" in ran.out
    assert "estimate" in page


def test_a_changed_file_of_candidates_is_another_run(job, tmp_path):
    listed = tmp_path / "candidates.txt"
    options = "--count", 1, "--probability", "cascade", "--candidates-file", listed, "--overwrite"
    for lines, best in (("\ufeffa0\r\n\r\n", "a0"), ("a0\nb\n", "b")):
        listed.write_text(lines)
        assert job("seed", *options).status == 0
        assert published(tmp_path)[0].id.tolist() == [best]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("dismantle --target 1.5", "above 0 and below 1"),
        ("dismantle --count 12", "only 11 vertices"),
        ("dismantle --export graphml", "--export csv"),
        ("seed --beta 0.1", "needs --count"),
        ("seed --count 12 --beta 0.1", "only 11 vertices"),
        ("seed --count 1 --beta 0.1 --candidates a nobody", "not in the graph: 'nobody'"),
        ("seed --count 1 --beta 0.1 --candidates-file absent.txt", "Cannot read the candidates"),
    ],
)
def test_bad_requests_publish_nothing(job, tmp_path, arguments, message):
    ran = job(*arguments.split())
    assert ran.status == 2
    assert message in ran.err
    assert not (tmp_path / "out/run.json").exists()
