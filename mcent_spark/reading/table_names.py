"""The names of catalog tables."""

from __future__ import annotations

import re

_PART = r"\w+|`(?:[^`]|``)+`"
# Iceberg has a fourth part for a branch or a nested namespace.
_NAME = re.compile(rf"(?:{_PART})(?:\.(?:{_PART})){{0,3}}")


def as_identifier(name: str) -> str | None:
    """The name with every part quoted, so that it is safe in a statement. None if it is no name."""
    if not _NAME.fullmatch(name):
        return None
    return ".".join(part if part[0] == "`" else f"`{part}`" for part in re.findall(_PART, name))


def quoted(name: str) -> str:
    """Any text as one part of an identifier."""
    return "`" + name.replace("`", "``") + "`"
