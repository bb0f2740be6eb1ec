"""The one line that matters in a failure that came through Spark."""

from __future__ import annotations

import re

_LONGEST = 600


def error_text(error: BaseException) -> str:
    try:
        return str(error)
    except Exception:  # describing a Java error needs the JVM, which may be gone
        return "the Spark driver has stopped"


def root_cause(error: BaseException) -> str:
    """The innermost cause that Spark reports, without its stack."""
    text = error_text(error).strip()
    causes = re.findall(r"^(?:Caused by: |: )?([\w.$]+(?:Error|Exception): .*)", text, re.M)
    cause = (causes[-1] if causes else f"{type(error).__name__}: {text}").splitlines()[0]
    # Spark Connect and Databricks say what they forbid in the first line, under an error class.
    if (head := re.match(r"(\(\S+\) )?(\[[A-Z_.]+\].*)", text)) and head[2] not in cause:
        cause = f"{head[2][: _LONGEST // 2]} {cause}"
    return cause[:_LONGEST].rstrip(". ")
