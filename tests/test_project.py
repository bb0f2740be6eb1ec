"""The manual's examples and links, and the scheduler examples."""

import doctest
import json
import re
import shlex

import pytest

import mcent_spark
from mcent_spark.cli.parsing import parse_arguments
from mcent_spark.cli.submit import split_arguments
from mcent_spark.pipeline.options import with_dates
from tests.support import options_page
from tests.support.commands import ROOT
from tests.support.docstrings import assert_examples_hold

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]

ALWAYS_RUN = ("python.md", "notebook.md")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def check_command(words):
    start = next(n for n, word in enumerate(words) if word.endswith(("mcent", "submit.sh")))
    if job := split_arguments(words[start + 1 :])[1]:
        command = parse_arguments(job)
        if command.job:
            list(command.job.check(command.options) or ())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_parse_and_links_lead_somewhere(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    lines = page.read_text().replace("\\\n", " ").splitlines()
    if page.parent.name == "guides":  # their commands are run, after the files that they make
        lines = []
    for line in (line for line in lines if re.match(r"\s*(\w+=\S+ )?(mcent |\./submit\.sh)", line)):
        check_command(shlex.split(line, comments=True))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name not in ALWAYS_RUN))
        for page in PAGES
        if blocks(page, "python")
    ],
)
def test_python_examples_run(spark, page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {"spark": spark})
    assert "simple graph" in capsys.readouterr().err


def test_the_page_of_options_is_what_the_declarations_give():
    written = options_page.PATH.read_text()
    assert written == options_page.page(), "run: python -m tests.support.options_page"


def test_every_public_name_is_in_the_manual_and_every_function_has_an_example():
    manual = "".join(page.read_text() for page in PAGES)
    names = [name for name in mcent_spark.__all__ if callable(getattr(mcent_spark, name))]
    assert [name for name in names if f"`{name}`" not in manual] == []
    functions = [getattr(mcent_spark, name) for name in names if name.islower()]
    assert all(doctest.DocTestParser().get_examples(each.__doc__) for each in functions)


def test_the_examples_in_the_docstrings_hold(no_session):
    assert_examples_hold()


def test_the_scheduler_examples_are_valid_commands():
    cron = (ROOT / "conf/crontab").read_text().splitlines()[-1].partition(">>")[0]
    check_command(cron.replace("/opt/mcent-spark", str(ROOT)).split())
    job = json.loads((ROOT / "conf/databricks-job.json").read_text())
    words = job["tasks"][0]["python_wheel_task"]["parameters"]
    command = parse_arguments([re.sub(r"\{\{.*\}\}", "2026-01-31", word) for word in words])
    assert with_dates(command.options).previous.endswith("/2026-01-30")
    assert f"-{mcent_spark.__version__}-" in job["environments"][0]["spec"]["dependencies"][0]
