"""What a newcomer gets wrong, and whether the message leads to the cause."""

import pytest

RANK = "rank pay.csv --output new"
PROTECT = "protect pay.csv --output new --beta 0.5 --budget 9 --cost eur"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, no_session):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pay.csv").write_text("src,dst,status\nann,bo,ok\nbo,cy,ok\ncy,di,no\n")
    (tmp_path / "own.csv").write_text("person,eur\nann,3\nbo,4\n")
    (tmp_path / "typo.csv").write_text("id,eur\nann,3\nbo,4\nCy,1\n")


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("rank pay.csv", "rank needs --output DIR"),
        ("rank pay.csv --ouput new", "did you mean --output?"),
        ("rank --export csv pay.csv --output new", "Put it before --export"),
        ("rank pay --output new --engine local", "There is no file or folder pay "),
        (f"{RANK} --where status=ok", "put it in quotes: 'ok'"),
        (f"{PROTECT} --vertices own.csv", "list those that have one in --candidates"),
        (f"{PROTECT} --vertices own.csv --candidates own.csv", "Call the column of the vertices"),
        (f"{PROTECT} --vertices own.csv --candidates owm.csv", "is no file or result"),
    ],
)
def test_the_error_names_the_slip(mcent, command, said):
    done = mcent(*command.split())
    assert (done.status, said in done.err) == (2, True), done.err


def test_a_misspelt_id_in_a_price_list_is_named(mcent):
    done = mcent(*f"{PROTECT} --vertices typo.csv --candidates typo.csv".split())
    assert "such as 'Cy'. Check that such ids are spelled as in the edges" in done.err
    assert "cost = 'eur'" in done.err


def test_an_output_that_is_taken_says_what_differs(mcent, tmp_path):
    assert mcent(*RANK.split()).status == 0
    assert "differs in --export, --top" in mcent(*f"{RANK} --export csv --top 3".split()).err
    assert "its job was rank" in mcent("dismantle", "pay.csv", "--output", "new").err
    assert "its input was pay.csv" in mcent("rank", "example:lesmis", "--output", "new").err
    (tmp_path / "pay.csv").write_text("src,dst\nann,bo\n")
    assert "an input has been changed" in mcent(*RANK.split()).err
