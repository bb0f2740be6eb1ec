"""From the words of a command and its TOML file to its options. Both follow the declarations."""

from __future__ import annotations

import argparse
import difflib
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from mcent_spark.errors import InputError
from mcent_spark.jobs.registry import JOBS, load_job
from mcent_spark.options import (
    PATH,
    SWITCH,
    WEIGHT,
    YES_OR_NO,
    Groups,
    Option,
    Options,
    one_of,
    options_in,
)
from mcent_spark.version import VERSION
from mcent_spark.wording import Advice, Text, flag

if TYPE_CHECKING:
    from mcent_spark.pipeline.job import Job

# The commands that are no jobs: they write nothing.
TOOLS = {
    "inspect": "Show how an input would be read, from a sample, and the flags that fix that.",
    "explain": "Say why some vertices of a stored ranking have their ranks, and why those changed.",
}

VERBOSE = Option(
    "verbose", SWITCH, "show Spark's warnings, and tracebacks", default=False, defining=False
)
OF_A_COMMAND = (
    Option("config", PATH, "a TOML file of options; flags win over it", "FILE", defining=False),
    Option(
        "log_format",
        one_of("text", "json"),
        "text or json, for progress and errors",
        "FORMAT",
        default="text",
        defining=False,
    ),
    VERBOSE,
)


@dataclass(frozen=True)
class Command:
    """
    Attributes:
        job: None for one of `TOOLS`.
        warnings: on flags that a later one overrides.
        more_inputs: the words after the first: further inputs, or the ids to explain.
    """

    name: str
    job: Job | None
    options: Options
    warnings: Sequence[Text]
    more_inputs: Sequence[str] = ()


def groups_of(name: str) -> Groups:
    """The options of a job or of a tool, under their headings."""
    if name in JOBS:
        return {**load_job(name).job_groups(), "the command": OF_A_COMMAND}
    if name == "explain":
        from mcent_spark.cli.explain import OPTIONS

        return {**OPTIONS, "the command": (VERBOSE,)}
    from mcent_spark.filtering.options import CHOOSING
    from mcent_spark.pipeline.options import RUN_DATE
    from mcent_spark.reading.flags import READING

    return {
        "reading the input": (*READING, WEIGHT),
        "choosing rows": (*CHOOSING, RUN_DATE),
        "the command": (VERBOSE,),
    }


def flags_in(options: Sequence[Option]) -> list[Option]:
    return [option for option in options if option.only != "python"]


def help_of(option: Option) -> str:
    notes = []
    if option.many == "repeated":
        notes.append("; may be repeated")
    if option.default not in (None, ()) and not option.is_switch:
        notes.append(f" (default: {option.default})")
    return option.help + "".join(notes)


def parse_arguments(arguments: Sequence[str]) -> Command:
    from mcent_spark.pipeline.options import INPUT

    parser = _Flags(
        prog="mcent",
        description="Find the most influential vertices of a graph, and check the ranking.",
        epilog="To try it: mcent rank example:lesmis --output lesmis",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"mcent-spark {VERSION}")
    chooser = parser.add_subparsers(dest="job", metavar="JOB", required=True)
    groups: Groups = {}
    for name, summary in (JOBS | TOOLS).items():
        own = chooser.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in arguments[:1]:  # a job's options come with its code, which takes time to load
            if name == "explain":
                own.add_argument("input", metavar="RESULT", help="the folder that rank wrote")
                own.add_argument("more", nargs="+", metavar="ID", help="the vertices to explain")
            else:
                own.add_argument("input", nargs="?", metavar="INPUT", help=INPUT.help)
            if name in JOBS and load_job(name).run_several:
                own.add_argument("more", nargs="*", metavar="MORE", help="further inputs: a study")
            groups = groups_of(name)
            _add_flags(own, groups)
    found, unknown = parser.parse_known_args(arguments)
    name = found.job
    declared = [INPUT, *options_in(groups)]
    if unknown:
        flags = [flag(option.name) for option in flags_in(declared[1:])]
        close = difflib.get_close_matches(unknown[0].partition("=")[0], flags, 1, 0.75)
        hint = f" (did you mean {close[0]}?)" if close else ""
        chooser.choices[name].error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    given, warnings = _given_by_flags(found, declared)
    if "config" in given:
        given = _configured(given["config"], name, declared) | given
    if not given.get("input"):
        raise _no_input(name, [each for each in declared if each.name in given])
    options = Options(declared, given, "command")
    if name in JOBS and not options.output:
        raise InputError(f"{name} needs --output DIR, the folder for its result.")
    job = load_job(name) if name in JOBS else None
    return Command(name, job, options, warnings, getattr(found, "more", None) or ())


def _no_input(name: str, given: Sequence[Option]) -> InputError:
    if lists := [flag(option.name) for option in given if option.many == "listed"]:
        return InputError(
            f"{name} needs an input. Put it before {lists[0]}, which takes all the words after it."
        )
    output = " --output lesmis" if name in JOBS else ""
    return InputError(
        f"{name} needs an input. To try the bundled example: mcent {name} example:lesmis{output}"
    )


class _Flags(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


class _YesOrNo(argparse.BooleanOptionalAction):
    """Keeps every use, as `append` does."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        earlier = getattr(namespace, self.dest) or []
        setattr(namespace, self.dest, [*earlier, not option_string.startswith("--no-")])


def _add_flags(parser: argparse.ArgumentParser, groups: Groups) -> None:
    """Each flag gets the list of all the values that it was given."""
    for title, options in groups.items():
        group = parser.add_argument_group(title)
        for option in flags_in(options):
            how: dict[str, Any] = {
                "action": "append",
                "metavar": option.metavar,
                "type": option.parsed,
            }
            if option.domain is SWITCH:
                how = {"action": "append_const", "const": True}
            elif option.domain is YES_OR_NO:
                how = {"action": _YesOrNo}
            elif option.many == "listed":
                how |= {"action": "extend", "nargs": "+"}
            group.add_argument(flag(option.name), help=help_of(option).replace("%", "%%"), **how)


def _given_by_flags(
    found: argparse.Namespace, declared: Sequence[Option]
) -> tuple[dict[str, Any], list[Text]]:
    """A repeated flag adds to a list. Where there is room for one value, the last one holds."""
    given: dict[str, Any] = {} if found.input is None else {"input": found.input}
    warnings: list[Text] = []
    for option in flags_in(declared):
        if option.name == "input" or not (values := getattr(found, option.name)):
            continue
        given[option.name] = values if option.many else values[-1]
        if not option.many:
            for dropped in dict.fromkeys(value for value in values if value != values[-1]):
                first, last = (Advice(**{option.name: value}) for value in (dropped, values[-1]))
                warnings.append((first, " is ignored: it takes one value, and ", last, " follows"))
    return given, warnings


def _configured(path: str, job: str, declared: Sequence[Option]) -> dict[str, Any]:
    """The values in a TOML file. Keys are the flags' names, and a job's table is for it alone."""
    try:
        content = tomllib.loads(Path(path).read_text("utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the options in {path} as UTF-8 TOML: {error}") from None
    # `seed` is both a job's heading and an option.
    tables = {key: v for key, v in content.items() if key in JOBS and isinstance(v, dict)}
    shared = {key: value for key, value in content.items() if key not in tables}
    options = {flag(each.name)[2:]: each for each in flags_in(declared) if each.name != "config"}
    if job in shared and job not in options:
        raise InputError(f"In {path}, {job} must be a table of options, written as [{job}].")
    given = {}
    for key, value in (shared | tables.get(job, {})).items():
        if not (option := options.get(key.replace("_", "-"))):
            close = difflib.get_close_matches(key, options, 1)
            hint = f"Did you mean {close[0]}?" if close else "Put it under the job that has it."
            raise InputError(f"{path} sets {key}, which {job} does not have. {hint}")
        try:
            given[option.name] = option.checked(_as_from_flags(option, value))
        except InputError as error:
            raise InputError(f"{path} sets {key} to {value!r}, but ", error.args) from None
    return given


def _as_from_flags(option: Option, value: Any) -> Any:
    if option.is_switch:
        if not isinstance(value, bool):
            raise InputError("it must be true or false.")
        return value
    values = value if option.many and isinstance(value, list) else [value]
    if any(isinstance(each, bool | list | dict) for each in values):
        raise InputError(
            f"it must be {'a list of texts' if option.many else 'one text or number'}."
        )
    parsed = [option.parsed(str(each)) for each in values]
    return parsed if option.many else parsed[0]
