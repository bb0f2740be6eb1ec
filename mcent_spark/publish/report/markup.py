"""HTML in which every string is text, unless it was built here."""

from __future__ import annotations

import base64
import hashlib
import html
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from typing import Any

from mcent_spark.redaction import redact

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LONGEST_NAME = 120
_OWN_FILES = {"style": "style.css", "script": "report.js"}


class Html(str):
    """Markup that is safe to embed."""


def _escaped(content: object) -> str:
    if content is None:
        return ""
    if isinstance(content, Html):
        return content
    if not isinstance(content, str) and isinstance(content, Iterable):
        return "".join(map(_escaped, content))
    return html.escape(_UNPRINTABLE.sub("\ufffd", redact(str(content))))


def tag(name: str, /, *content: object, **attributes: object) -> Html:
    """`class_` stands for `class`, and `text_anchor` for `text-anchor`."""
    spelled = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_attribute(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{spelled}>{_escaped(content)}</{name}>")


def _attribute(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.1f}"
    return str(value) if isinstance(value, int) else _escaped(str(value))


def user_text(text: object) -> Html:
    """Isolated, so that right-to-left or very long text leaves its surroundings alone."""
    whole = redact(str(text))
    if len(whole) <= _LONGEST_NAME:
        return tag("bdi", whole)
    half = _LONGEST_NAME // 2
    return tag("bdi", f"{whole[:half]}…{whole[-half:]}", title=whole)


def vertex_name(row: Mapping[str, Any]) -> Html:
    if row.get("label") in (None, "", str(row["id"])):
        return user_text(row["id"])
    return tag("span", user_text(row["label"]), " ", tag("small", "(", user_text(row["id"]), ")"))


def number(value: float | None, digits: int = 3) -> str:
    if value is None:
        return "–"
    if isinstance(value, int):
        return f"{value:,}"
    if value and not 10.0**-digits <= abs(value) < 1e12:
        return f"{value:.2g}"
    return f"{value:,.{digits if abs(value) < 1000 else 1}f}"


def with_error(mean: float, error: float | None) -> str:
    return f"{number(mean, 2)} ± {number(error, 2)}"


def table(
    head: Sequence[object], rows: Iterable[Sequence[object]], text: Sequence[int] = (0,)
) -> Html:
    """The columns in `text` hold text, and the others figures. A wide table scrolls by itself."""

    rows = list(rows)
    large = {
        n for row in rows for n, c in enumerate(row) if isinstance(c, float) and abs(c) >= 1000
    }

    def cell(name: str, column: int, value: object) -> Html:
        if value is None or isinstance(value, int | float):
            value = number(value, 1 if column in large else 3)
        return tag(name, value, class_="text" if column in text else None)

    def line(values: Sequence[object], name: str) -> Html:
        return tag("tr", (cell(name, column, value) for column, value in enumerate(values)))

    body = tag("tbody", (line(row, "td") for row in rows))
    return tag(
        "div", tag("table", tag("thead", line(head, "th")), body), class_="scroll", tabindex=0
    )


def facts(values: Mapping[str, object]) -> Html:
    shown = {
        k: number(v) if v is None or isinstance(v, int | float) else v for k, v in values.items()
    }
    return tag("dl", (tag("div", tag("dt", name), tag("dd", v)) for name, v in shown.items()))


def section(title: str, explanation: object, *content: object) -> Html:
    return tag("section", tag("h2", title), explanation and tag("p", explanation), content)


def figures(*items: Html) -> Html:
    return tag("div", items, class_="figures")


def fragment(*content: object) -> Html:
    """For a notebook cell. The styles reach nothing outside it."""
    style, script = (tag(kind, _own_file(name)) for kind, name in _OWN_FILES.items())
    return tag("div", style, content, script, class_="mcent")


def _own_file(name: str) -> Html:
    return Html(resources.files("mcent_spark.publish.report").joinpath(name).read_text("utf-8"))


def _policy() -> str:
    """The page may load nothing, and run no script but ours."""
    digest = hashlib.sha256(_own_file(_OWN_FILES["script"]).encode()).digest()
    script = f"'sha256-{base64.b64encode(digest).decode()}'"
    return f"default-src 'none'; style-src 'unsafe-inline'; script-src {script}"


def page(title: str, record: Mapping[str, Any], sections: Sequence[Html]) -> str:
    """The first of the sections is the answer. The run's warnings follow it."""
    versions = ", ".join(
        f"{name} {version}" for name, version in record["versions"].items() if version
    )
    body = fragment(
        tag("h1", title),
        tag("p", user_text(record["options"]["input"]), class_="source"),
        sections[:1],
        (
            tag("p", f"Note: {warning.rstrip('.')}.", class_="warning")
            for warning in record.get("warnings", ())
        ),
        sections[1:],
        tag("footer", tag("p", record["input"]["summary"]), tag("p", versions)),
    )
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_policy()}">{tag("title", title)}'
    )
    return f'<!doctype html>\n<html lang="en"><head>{head}</head>{tag("body", body)}</html>\n'
