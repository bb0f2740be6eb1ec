"""How the input was read, in words."""

from __future__ import annotations

import re
import shlex
from typing import Any

from mcent_spark.reading.options import DELIMITER_NAMES, FORMATS

FORMAT_TITLES = {
    "adjlist": "an adjacency list",
    "sif": "SIF",
    "dimacs": "DIMACS",
    "mtx": "Matrix Market",
    "jsonl": "JSON Lines",
    "parquet": "Parquet",
    "orc": "ORC",
    "delta": "a Delta table",
    "matrix": "an adjacency matrix",
    "metis": "METIS",
    "transposed": "a row of sources above a row of targets",
    "gml": "GML",
    "graphml": "GraphML",
    "gexf": "GEXF",
    "pajek": "Pajek",
    "dot": "DOT",
    "tgf": "TGF",
    "json": "JSON",
    "table": "a table",
    "networkx": "a NetworkX graph",
    "example": "the bundled example",
}
_SWITCHES = ("header", "bipartite", "skip-malformed")
_NAMED = "src|dst|weight|position|vertices|vertex-id|format|delimiter|encoding|decimal|sheet"


def summary(details: dict[str, Any]) -> str:
    """`details` in one line."""
    kind = details["format"]
    if kind == "csv":
        title = (
            f"{delimiter_name(details['delimiter']) or repr(details['delimiter'])}-separated text"
        )
    else:
        title = FORMAT_TITLES.get(kind) or f"the Excel sheet {details['sheet']!r}"
    columns = [
        f"{wanted} = {column!r}" if isinstance(column, str) else f"{wanted} = column {column}"
        for wanted, column in details.get("columns", {}).items()
    ]
    facts = [
        _counted(details.get("files", 1), "file", least=2),
        *details.get("compression", ()),
        details.get("encoding"),
        _counted(details.get("title_rows", 0), "title row"),
        {True: "header", False: "no header", None: None}[details.get("header")],
        details.get("size_line") and "a first line of counts",
        *columns,
        details.get("decimal") == "comma" and "decimal comma",
        details.get("split") and f"ids split at {details['split']!r}",
        details.get("missing") and f"without rows that have {str(details['missing'])[1:-1]}",
        details.get("bipartite") and "bipartite, so ids begin with L or R",
        _counted(details.get("skipped_rows", 0), "malformed row", " skipped"),
    ]
    listed = ", ".join(fact for fact in facts if fact)
    return f"{details['source']} as {title}" + (f" ({listed})" if listed else "")


def delimiter_name(mark: str) -> str | None:
    return next((name for name, each in DELIMITER_NAMES.items() if each == mark), None)


def in_python_terms(message: str) -> str:
    """A message with the library's arguments in place of the flags."""
    message = re.sub(r"(?m)^  (--.*?)(?=   )", lambda line: f"  {_arguments(line[1])}", message)
    for pattern, replacement in (
        (rf"--no-({'|'.join(_SWITCHES)})", r"\1=False"),
        (rf"--({'|'.join(_SWITCHES)})", r"\1=True"),
        (rf"--(format|decimal) ({'|'.join(FORMATS)}|comma or point)\b", r"\1='\2'"),
        (r"--(missing|split) ('[^']*')", r"\1=\2"),
        (r"--src (\S+) --dst (\S+?)(?=\.?$)", r"src='\1', dst='\2'"),
        (rf"--({_NAMED}|split)", r"\1="),
        (r"\b(skip|vertex)-(malformed|id)=", r"\1_\2="),
    ):
        message = re.sub(pattern, replacement, message)
    message = message.replace("'comma or point'", "'comma' or 'point'")
    return message[0].upper() + message[1:] if message.startswith("the ") else message


def _arguments(flags: str) -> str:
    words = iter(shlex.split(flags))
    spelled = (
        word if word[2:].removeprefix("no-") in _SWITCHES else f"{word[2:]}={next(words)!r}"
        for word in words
    )
    return ", ".join(spelled)


def _counted(count: int, thing: str, ending: str = "", least: int = 1) -> str | None:
    return f"{count:,} {thing}{'s' * (count != 1)}{ending}" if count >= least else None
