import re

import pytest

from mcent_spark.paper.command import main
from mcent_spark.paper.matching import truncates_to
from tests.support.shared import shared_file


def reproduce(capsys, *options):
    assert main([str(shared_file("networks")), str(shared_file("paper")), *options]) == 0
    totals = capsys.readouterr().out.split("\n\n")[-1]
    return {name: (int(a), int(b)) for name, a, b in re.findall(r"(\w+) +(\d+) +(\d+)", totals)}


def test_a_network_without_errata_matches_throughout(capsys):
    totals = reproduce(capsys, "--only", "got")
    assert totals.pop("sir_tau")[1] == 16
    assert len(totals) == 9
    assert all(matching == printed for matching, printed in totals.values())


@pytest.mark.slow
def test_all_networks_match_but_for_the_errata(capsys):
    totals = reproduce(capsys)
    assert totals.pop("sir_tau")[0] >= 40
    missed = {name: printed - matching for name, (matching, printed) in totals.items()}
    assert {name: count for name, count in missed.items() if count} == {
        "top15_by_mu": 3,
        "monotonicity": 3,
        "kendall_tau": 4,
        "components_after_removal": 1,
    }


def test_printed_figures_are_cut_off_not_rounded():
    assert truncates_to(0.4498, "0.44")
    assert truncates_to(0.1 + 0.7, "0.80")
    assert not truncates_to(0.4498, "0.45")
    assert not truncates_to(13, "12")


def test_a_missing_network_is_named(tmp_path, capsys):
    assert main([str(tmp_path), str(tmp_path)]) == 2
    assert "dolphins.gml is missing" in capsys.readouterr().err


@pytest.mark.slow
def test_spark_prints_the_same_totals(spark, capsys):
    chosen = ("--only", "got")
    assert reproduce(capsys, *chosen, "--engine", "spark") == reproduce(capsys, *chosen)


def test_context_predicts_spreading_better_than_the_papers_measures(capsys):
    assert main([str(shared_file("networks")), "--variants", "--only", "lesmis"]) == 0
    names, taus = (line.split() for line in capsys.readouterr().out.splitlines())
    found = dict(zip(names[1:12], map(float, taus[1:12]), strict=True))
    assert found["m_context"] > 0.92 > found["gravity"] > found["m_centrality"]
