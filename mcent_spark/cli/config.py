"""Options from a TOML file. Keys are the flags' names; a job's table is for it alone."""

from __future__ import annotations

import argparse
import difflib
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from mcent_spark.errors import InputError


def configured_defaults(
    path: str, parser: argparse.ArgumentParser, job: str, jobs: Collection[str]
) -> dict[str, Any]:
    """The file's values, checked and converted as the same flags would be."""
    try:
        content = tomllib.loads(Path(path).read_text("utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the options in {path} as UTF-8 TOML: {error}") from None
    own = content.get(job, {})
    if not isinstance(own, dict):
        raise InputError(f"In {path}, {job} must be a table of options, written as [{job}].")
    values = {key: value for key, value in content.items() if key not in jobs} | own
    actions = {
        (action.option_strings or [action.dest])[0].removeprefix("--"): action
        for action in parser._actions
        if action.dest not in ("help", "config")
    }
    defaults = {}
    for key, value in values.items():
        if not (action := actions.get(key.replace("_", "-"))):
            close = difflib.get_close_matches(key, actions, 1)
            hint = f"Did you mean {close[0]}?" if close else "Put it under the job that has it."
            raise InputError(f"{path} sets {key}, which {job} does not have. {hint}")
        try:
            defaults[action.dest] = _converted(action, value)
        except (ValueError, argparse.ArgumentTypeError) as error:
            raise InputError(f"{path} sets {key} to {value!r}, but {error}.") from None
    return defaults


def _converted(action: argparse.Action, value: Any) -> Any:
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise ValueError("it must be true or false")
        return value
    if action.nargs in ("+", "*"):
        return [_one(action, item) for item in (value if isinstance(value, list) else [value])]
    return _one(action, value)


def _one(action: argparse.Action, value: Any) -> Any:
    if isinstance(value, bool | list | dict):
        raise ValueError("it must be one text or number")
    converted = action.type(str(value)) if callable(action.type) else str(value)
    if action.choices and converted not in action.choices:
        raise ValueError(f"it must be one of {', '.join(map(str, action.choices))}")
    return converted
