"""Several inputs, several scores of one's own, and gamma."""

import networkx as nx
import pandas as pd
import pytest
from scipy.stats import kendalltau

import mcent_spark
from mcent_spark.cli.main import main
from mcent_spark.jobs.compare.study import network_names
from tests.support.commands import record_in

pytestmark = pytest.mark.usefixtures("no_session")
QUICK = ["--measures", "degree", "betweenness", "--trials", "20", "--beta", "0.2", "0.4"]
ASKED = {"measures": ["degree", "betweenness"], "trials": 20, "beta": [0.2, 0.4], "progress": False}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nx.write_edgelist(nx.karate_club_graph(), "karate.txt", data=False)
    nx.write_edgelist(nx.barbell_graph(5, 3), "bar_bell.txt", data=False)
    return ["karate.txt", "bar_bell.txt"]


def test_a_study_is_each_run_alone_and_one_table(files, tmp_path, capsys):
    assert main(["compare", *files, "--output", "study", *QUICK]) == 0
    assert "Mean decline in efficiency" in capsys.readouterr().out
    table = pd.read_csv("study/study.csv").set_index(["figure", "network"])
    assert list(table.columns) == ["vertices", "edges", "degree", "betweenness"]
    latex = (tmp_path / "study/study.tex").read_text()
    for file, name in zip(files, ("karate", "bar_bell"), strict=True):
        assert main(["compare", file, "--output", name, *QUICK]) == 0
        assert (
            record_in(tmp_path / "study" / name)["findings"]
            == record_in(tmp_path / name)["findings"]
        )
        taus = pd.read_csv(f"{name}/tables/spreading.csv").groupby("measure")["tau"].mean()
        assert table.loc["mean_tau", name][taus.index].tolist() == pytest.approx(taus.tolist())
        assert rf"\textbf{{{taus.max():.3f}}}" in latex
    rows = [line for line in latex.splitlines() if line.startswith(r"bar\_bell")]
    assert [row.count("&") for row in rows] == [2, 2, 2]

    with mcent_spark.compare(files, **ASKED) as study:
        pd.testing.assert_frame_equal(study.table.set_index(["figure", "network"]), table)
        study.save("saved")
    assert study.to_latex() == latex == (tmp_path / "saved/study.tex").read_text()
    assert mcent_spark.open_result("saved/karate").vertices == 34


def test_a_study_goes_on_where_it_stopped(files, tmp_path, capsys):
    assert main(["compare", files[0], "./missing.txt", "--output", "study", *QUICK]) == 2
    assert "In the network missing: " in capsys.readouterr().err
    assert not (tmp_path / "study/karate").exists()
    (tmp_path / "broken.gml").write_text("graph [ edge [")
    assert main(["compare", files[0], "broken.gml", "--output", "study", *QUICK]) == 2
    before = record_in(tmp_path / "study/karate")
    for _ in range(2):
        assert main(["compare", *files, "--output", "study", *QUICK]) == 0
    assert record_in(tmp_path / "study/karate") == before
    assert set(pd.read_csv("study/study.csv")["network"]) == {"karate", "bar_bell"}


def test_a_study_replaces_nothing_that_is_not_its_own(files, tmp_path, capsys):
    (tmp_path / "study.tex").write_text("My thesis")
    assert main(["compare", files[0], "--output", "one", *QUICK]) == 0
    for flags, said in (
        (["--output", "."], "study.tex was not written by mcent"),
        (["--output", "one"], "holds the result of one input"),
        (["--output", "new", "--table", "t"], "--table serves one input"),
    ):
        assert main(["compare", *files, *QUICK, *flags]) == 2
        assert said in capsys.readouterr().err
    assert (tmp_path / "study.tex").read_text() == "My thesis"


def test_networks_are_named_after_their_files():
    inputs = ["a/net.csv.gz", "b/Net.txt", "out.arenas-email", "s3://x/web/*.parquet", "v1.2", None]
    assert network_names(inputs) == ["a-net", "b-Net", "arenas-email", "web", "v1.2", "network-6"]


def test_names_stay_text_and_each_network_has_its_own_scores(tmp_path):
    hostile, path = r"=1+\input{x}%", nx.path_graph(6)
    networks = {hostile: path, "../[star]": nx.star_graph(5)}
    scores = {name: pd.DataFrame({"id": range(6), "@a&b": range(6)}) for name in networks}
    scores[hostile]["extra"] = 1.0
    with mcent_spark.compare(networks, scores=scores, skip="spreading", **ASKED) as study:
        study.save(tmp_path / "out")
    assert [file.name for file in tmp_path.iterdir()] == ["out"]
    latex, table = study.to_latex(), pd.read_csv(tmp_path / "out/study.csv")
    assert r"=1+\textbackslash{}input\{x\}\% & " in latex
    assert r"& @a\&b & extra \\" in latex
    assert latex.count("& -- \\\\") == 2
    assert (table["network"][0], table.columns[-2]) == (f"'{hostile}", "'@a&b")


def test_scores_go_to_their_network_alone_and_keep_apart_from_other_columns():
    networks, ranks = {1: nx.path_graph(6), 2: nx.star_graph(5)}, list(range(6))
    own = pd.DataFrame({"id": ranks, "pagerank": ranks, "edges": ranks})
    asked = {"skip": ["spreading", "removal"], "progress": False}
    with pytest.warns(UserWarning, match="take the place of the built-in pagerank"):
        study = mcent_spark.compare(networks, scores={1: own}, **asked)
    table = study.table.set_index("network")
    assert table.loc["1", ["own_pagerank", "own_edges", "edges"]].tolist() == [1, 1, 5]
    assert table[["pagerank", "own_pagerank"]].isna().to_numpy().tolist() == [[1, 0], [0, 1]]
    with pytest.raises(mcent_spark.InputError, match="The scores name '3'"):
        mcent_spark.compare(networks, scores={1: own, 3: own}, **asked)


def test_each_network_has_its_file_of_scores_and_estimates_are_shown(files, tmp_path):
    for name, size in (("karate", 34), ("bar_bell", 13)):
        pd.DataFrame({"id": range(size), "age": range(size)}).to_csv(f"{name}.csv", index=False)
    flags = ["--vertices", "{network}.csv", "--score", "age", "--sources", "20"]
    assert main(["compare", *files, "--output", "study", *QUICK, *flags]) == 0
    table = pd.read_csv("study/study.csv").set_index(["figure", "network"])
    assert table.loc["monotonicity"][["vertices", "age"]].to_numpy().tolist() == [[34, 1], [13, 1]]
    stated = pd.read_csv("study/karate/tables/measures.csv", index_col="measure")["relative_error"]
    errors = table.loc["relative_error"][["degree", "betweenness"]].stack().dropna().to_dict()
    assert errors == {("karate", "betweenness"): pytest.approx(stated["betweenness"])}
    assert (
        f"karate & -- & {stated['betweenness']:.3f} & --"
        in (tmp_path / "study/study.tex").read_text()
    )


def test_every_score_is_judged_and_keeps_its_name(files, tmp_path):
    own = pd.DataFrame({"id": range(34), "pagerank": range(34), "age": [n % 5 for n in range(34)]})
    own.to_csv("own.csv", index=False)
    flags = [
        "--vertices",
        "own.csv",
        "--score",
        "pagerank",
        "--score",
        "age",
        "--skip",
        "spreading",
    ]
    assert main(["compare", files[0], "--output", "out", *flags]) == 0
    scores = pd.read_parquet("out/scores").sort_values("id")
    assert (scores[["pagerank", "age"]].to_numpy() == own[["pagerank", "age"]].to_numpy()).all()
    assert {"betweenness", "harmonic"} < set(scores.columns)
    assert "take the place of the built-in pagerank" in str(record_in(tmp_path / "out")["warnings"])


def test_gamma_is_that_of_spread():
    network, asked = nx.karate_club_graph(), {"beta": 0.05, "trials": 40, "progress": False}
    taus = []
    for gamma in (1.0, 0.25):
        outbreaks = mcent_spark.spread(network, gamma=gamma, **asked).to_pandas().sort_values("id")
        found = mcent_spark.compare(network, measures="degree", gamma=gamma, **asked).findings
        taus += found["spreading"]["tau"]["degree"]["values"]
        degrees = [network.degree[vertex] for vertex in outbreaks["id"]]
        assert taus[-1] == pytest.approx(
            kendalltau(degrees, outbreaks["mean_outbreak"])[0], abs=0.01
        )
    assert taus[0] != taus[1]
