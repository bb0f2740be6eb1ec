import contextlib
import datetime
import json
import sys

import pytest

import mcent_spark
from mcent_spark import InputError
from mcent_spark.cli.parsing import flags_in, groups_of, parse_arguments
from mcent_spark.jobs.registry import JOBS, load_job
from mcent_spark.options import SWITCH, options_in
from mcent_spark.pipeline.options import with_dates
from mcent_spark.terminal import format_table
from mcent_spark.wording import flag_words, worded
from tests.support.commands import ROOT, fake_java, run, write_edges

# Among these are two values of every option.
VALUES = """
    10 2 3 20 0.05 0.1 2026-01-01 2026-01-02 1d 2d UTC Europe/Paris degree coreness out in
    csv graphml local spark point comma text json plain auto spreading removal numbers %Y %y
""".split()  # noqa: SIM905


def options_of(arguments):
    return with_dates(parse_arguments(arguments).options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "JOB"),
        ("rank", "needs an input"),
        ("rank missing.csv --output OUT", "no file or folder"),
        ("rank example:lesmis --output OUT --mu 2", "mu must be a number from 0 to 1"),
        ("rank example:lesmis --output OUT --mu nan", "mu must be a number from 0 to 1"),
        ("rank example:lesmis --output OUT --top 0", "--top must be a whole number from 1"),
        ("rank example:lesmis --output OUT --block-edges 1e6", "--block-edges"),
        ("rank example:lesmis --output OUT --mdd-lambda 0.5", "needs --position mdd"),
        ("rank example:lesmis --output OUT --run-date 31/01/2026", "must be a date like"),
        ("rank example:lesmis --output OUT --table a;drop", "not a table name"),
        ("rank example:lesmis --output OUT --config none.toml", "Cannot read the options"),
        ("rank example:lesmis --output OUT --colour", "arguments: --colour. See mcent rank --help"),
        ("spread example:lesmis --output OUT --engine graphframes", "one of auto, local, spark"),
    ],
)
def test_a_wrong_command_gets_one_line_and_writes_nothing(
    mcent, no_session, tmp_path, arguments, message
):
    done = mcent(*arguments.replace("OUT", str(tmp_path / "out")).split())
    (line,) = done.err.splitlines()
    assert (done.status, done.out, list(tmp_path.iterdir())) == (2, "", [])
    assert line.startswith("error: ")
    assert message in line


def test_errors_are_json_lines_too_and_hide_credentials(mcent, no_session):
    done = mcent(
        "rank", "https://ann:hunter22@localhost/e.csv", "--output", "x", "--log-format", "json"
    )
    assert json.loads(done.err)["exit_status"] == done.status == 2
    assert "hunter22" not in done.err


@pytest.mark.parametrize("program", [[sys.executable, "-m", "mcent_spark"], [ROOT / "submit.sh"]])
@pytest.mark.parametrize(("version", "message"), [(None, "no bin/java"), ("1.7.0", "too old")])
def test_java_missing_or_too_old(tmp_path, program, version, message):
    home = fake_java(tmp_path, version) if version else tmp_path
    job = ["rank", write_edges(tmp_path / "edges.csv", [(1, 2)]), "--output", tmp_path / "out"]
    done = run(*program, *job, "--engine", "spark", JAVA_HOME=home, MCENT_ENVIRONMENT=sys.prefix)
    assert done.returncode == 1
    assert message in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()


def test_flags_win_over_a_jobs_table_which_wins_over_the_rest_of_the_file(tmp_path):
    config = tmp_path / "job.toml"
    config.write_text(
        'input = "e/{date:%Y/%m}/{a,b}"\noutput = "o/{date}"\ntop = 3\noverwrite = true\n'
        'run-date = 2026-03-01\n[rank]\ntop = 4\nmu = 0.5\nprevious = "o/{date-1}"\n'
        'export = ["csv"]\n[spread]\ntrials = 9\n'
    )
    args = options_of(["rank", "--config", str(config), "--mu", "0.25"])
    assert (args.input, args.output, args.previous) == (
        "e/2026/03/{a,b}",
        "o/2026-03-01",
        "o/2026-02-28",
    )
    assert (args.top, args.mu, args.overwrite, args.export) == (4, 0.25, True, ["csv"])
    backfill = options_of(["spread", "--config", str(config), "--run-date", "2025-12-31"])
    assert (backfill.run_date, backfill.top, backfill.trials) == (datetime.date(2025, 12, 31), 3, 9)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ovewrite = true", "Did you mean overwrite?"),
        ('overwrite = "no"', "true or false"),
        ("top = 2.5", "whole number"),
        ('direction = "up"', "one of out, in"),
        ("top = ", "TOML"),
    ],
)
def test_a_wrong_options_file(mcent, tmp_path, line, message):
    (tmp_path / "job.toml").write_text(line)
    done = mcent("rank", "--config", tmp_path / "job.toml")
    assert done.status == 2
    assert message in done.err


@pytest.mark.parametrize("job", JOBS)
def test_the_example_options_file_suits_every_job(job):
    args = options_of([job, "--config", str(ROOT / "conf/daily.toml"), "--run-date", "2026-01-31"])
    assert args.output.endswith(f"/{job}/2026-01-31")
    assert list(load_job(job).check(args) or ()) == []


def test_printed_ids_cannot_drive_the_terminal():
    lines = format_table([{"id": "a\x1b[2J\nb", "m": 1.0}, {"id": "東京", "m": 22.5}]).splitlines()
    assert lines == ["id" + " " * 17 + "m", r"a\x1b[2J\nb   1.0000", "東京         22.5000"]


@pytest.mark.parametrize("job", JOBS)
def test_no_repeated_flag_is_dropped_in_silence(job):
    for option in flags_in(options_in(groups_of(job))):
        if option.name in ("config", "output") or option.domain is SWITCH:
            continue
        values = [True, False] if option.is_switch else list(filter(valid_for(option), VALUES))[:2]
        assert len(values) == 2, option.name
        words = [word for value in values for word in flag_words(option.name, value)]
        command = parse_arguments([job, "edges.csv", "--output", "out", *words])
        kept = str(getattr(command.options, option.name))
        warned = worded(command.warnings, "command")
        first = flag_words(option.name, values[0])[-1]
        assert first in warned or (option.parsed(first) is not None and first in kept), option.name


def valid_for(option):
    def is_valid(text):
        with contextlib.suppress(InputError):
            value = option.parsed(text)
            return option.checked([value] if option.many else value) is not None

    return is_valid


def test_lists_in_a_file_and_in_flags(tmp_path):
    config = tmp_path / "job.toml"
    start = ["rank", "edges.csv", "--output", "out", "--config", str(config)]
    config.write_text('missing = ["NA", "x"]\nexport = ["graphml"]\nseed = 7')
    options = options_of(start)
    assert (options.missing, options.export, options.seed) == (["NA", "x"], ["graphml"], 7)
    config.write_text('missing = "NA"\nexport = ["graphml"]')
    assert options_of(start).missing == ["NA"]
    options = options_of([*start, "--missing", "x", "--export", "csv"])
    assert (options.missing, options.export) == (["x"], ["csv"])


def test_advice_is_worded_for_its_caller_and_users_text_is_left_alone(mcent, tmp_path):
    path = tmp_path / "my--format.csv"
    path.write_text("src,dst\n1,2\n2,3\n3,\n")
    with pytest.raises(InputError) as refused:
        mcent_spark.m_centrality(path, progress=False)
    printed = mcent("rank", path, "--output", tmp_path / "out").err
    assert all("my--format.csv" in text for text in (str(refused.value), printed))
    assert "missing=" in str(refused.value).replace("my--format", "")
    assert "--" not in str(refused.value).replace(str(path), "")
    assert "--missing" in printed
