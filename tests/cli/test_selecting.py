import json

import pandas as pd
import pytest

import mcent_spark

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


def test_protect(job, tmp_path):
    (tmp_path / "prices.csv").write_text("id,price\na,9\nb,3\n<b>,2\n")
    limits = "--vertices", tmp_path / "prices.csv", "--cost", "price", "--budget", 5
    options = *limits, "--candidates", tmp_path / "prices.csv", "--beta", 1, "--effort", 0.01
    ran = job("protect", *options)
    scores, record, page = published(tmp_path)
    assert sorted(scores.id) == ["<b>", "b"]
    assert list(scores.columns[2:]) == ["mean_outbreak", "std_error", "cost", "total_cost"]
    assert (record["before"]["mean_outbreak"], record["mean_outbreak"]) == (
        11,
        pytest.approx(29 / 11),
    )
    assert page.count("<polyline") == 4
    assert "<b>" not in page
    for shown in ("for 5 of the budget of 5", "Nobody", "At random", "Degree", "M-Centrality"):
        assert shown in ran.out
        assert shown in page
    again = job("protect", *options)
    assert (again.out, "nothing was computed" in again.err) == (ran.out, True)
    assert mcent_spark.open_result(tmp_path / "out", engine="local").before == 11


def test_spread_takes_the_immune_as_ids_a_file_or_a_result(job, mcent, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def immune(*given):
        ran = job("spread", "--beta", 1, "--trials", 2, "--overwrite", "--immune", *given)
        assert ran.status == 0, ran.err
        scores = pd.read_parquet("out/scores")
        return sorted(scores.id[scores.mean_outbreak == 0]), ran.err

    assert immune("a", "b")[0] == ["a", "b"]
    for count in (1, 2):  # a changed file or result is another run
        options = "--count", count, "--beta", 1, "--overwrite", "--export", "csv"
        mcent("seed", "edges.csv", "--output", "plan", *options)
        chosen = sorted(pd.read_parquet("plan/scores").id)
        pd.DataFrame({"id": chosen}).to_parquet("ids.parquet")
        (tmp_path / "ids.txt").write_text("\n".join(chosen))
        for source in ("plan", "plan/scores.csv", "ids.parquet", "ids.txt"):
            assert immune(source)[0] == chosen
    (tmp_path / "b").mkdir()
    assert immune("b")[0] == ["b"]
    (tmp_path / "a").write_text("b\n")
    found, warned = immune("a")
    assert (found, "taken as the vertex" in warned, immune("./a")[0]) == (["a"], True, ["b"])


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
        ("seed --count 1 --beta 0.1 --candidates-file absent.txt", "Cannot read absent.txt"),
        ("protect --beta 0.1", "needs --count"),
        (
            "protect --beta 0.1 --count 1 --exclude absent.txt",
            "--exclude names is no file or result",
        ),
        ("protect --beta 0.1 --budget 3", "Name their column with --cost"),
        ("protect --beta 0.1 --budget 3 --cost price", "'price'"),
    ],
)
def test_bad_requests_publish_nothing(job, tmp_path, arguments, message):
    ran = job(*arguments.split())
    assert ran.status == 2
    assert message in ran.err
    assert not (tmp_path / "out/run.json").exists()
