"""One table of several networks by their measures, for a spreadsheet and for a paper."""

from __future__ import annotations

import re
from collections.abc import Mapping

from mcent_spark.evaluation.findings import Findings, JudgedMeasure, mean_of
from mcent_spark.jobs.compare.tables import SmallTable
from mcent_spark.publish.exports import table_as_csv
from mcent_spark.terminal import format_table

# Each figure is a part of the table, with a row for each network that has it.
FIGURES = {
    "mean_tau": "Mean tau with SIR spreading",
    "mean_decline": "Mean decline in efficiency",
    "monotonicity": "Monotonicity",
    "relative_error": "Relative error, where scores are estimated",
}
_LEADING = ["figure", "network", "vertices", "edges"]
_DECIMALS = 3
_LATEX = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    # At the start of a row, these two would be read as a part of the line break before them.
    "[": "{[}",
    "*": "{*}",
}

ByNetwork = Mapping[str, Findings]


def _figures(findings: Findings, figure: str) -> dict[str, float | None]:
    """By measure. It is empty if that evaluation was not run."""
    spreading, removal = findings["spreading"], findings["removal"]
    if figure == "mean_tau":
        taus = spreading["tau"] if spreading else {}
        return {name: mean_of(curve["values"]) for name, curve in taus.items()}
    if figure == "mean_decline":
        damage = removal["damage"] if removal else {}
        # The first step is the whole graph.
        return {n: mean_of(left["efficiency_decline"]["values"][1:]) for n, left in damage.items()}
    if figure == "relative_error":
        estimates = {each["name"]: each["estimate"] for each in findings["measures"]}
        return {name: found["relative_error"] for name, found in estimates.items() if found}
    return dict(findings["monotonicity"])


def _column(study: ByNetwork, measure: JudgedMeasure) -> str:
    """A user's own score, whose title is its name, gives way to other columns of that name."""
    measures = (each for found in study.values() for each in found["measures"])
    taken = {*_LEADING, *(each["name"] for each in measures if each["name"] != each["title"])}
    name = measure["name"]
    return f"own_{name}" if name == measure["title"] and name in taken else name


def _titles(study: ByNetwork) -> dict[str, str]:
    measures = (each for found in study.values() for each in found["measures"])
    return {_column(study, each): each["title"] for each in measures}


def study_table(study: ByNetwork) -> SmallTable:
    columns, rows = list(_titles(study)), []
    for figure in FIGURES:
        for network, findings in study.items():
            if figures := _figures(findings, figure):
                size = findings["network"]["vertices"], findings["network"]["edges"]
                own = {_column(study, m): figures.get(m["name"]) for m in findings["measures"]}
                rows.append((figure, network, *size, *map(own.get, columns)))
    return SmallTable([*_LEADING, *columns], rows)


def study_files(study: ByNetwork) -> dict[str, str]:
    return {"study.csv": table_as_csv(*study_table(study)), "study.tex": as_latex(study)}


def _parts(study: ByNetwork) -> dict[str, list[tuple[str, list[float | None]]]]:
    """For each figure's title, its rows: a network and its values."""
    parts: dict[str, list[tuple[str, list[float | None]]]] = {}
    for figure, network, _, _, *values in study_table(study).rows:
        parts.setdefault(FIGURES[figure], []).append((network, values))
    return parts


def as_latex(study: ByNetwork) -> str:
    """A `tabular` that needs no package. The best of each row is bold."""
    titles = [_escaped(title) for title in _titles(study).values()]
    lines = [
        "% Written by mcent compare.",
        rf"\begin{{tabular}}{{l{'r' * len(titles)}}}",
        r"\hline",
        _row("Network", titles),
    ]
    for title, rows in _parts(study).items():
        heading = rf"\multicolumn{{{1 + len(titles)}}}{{l}}{{\emph{{{title}}}}}"
        lines += [r"\hline", _row(heading, [])]
        has_best = title != FIGURES["relative_error"]
        lines += [_row(_escaped(network), _cells(values, has_best)) for network, values in rows]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def _row(first: str, cells: list[str]) -> str:
    return " & ".join([first, *cells]) + r" \\"


def _cells(values: list[float | None], has_best: bool) -> list[str]:
    rounded = [None if value is None else round(value, _DECIMALS) + 0.0 for value in values]
    best, cells = max((value for value in rounded if value is not None), default=None), []
    for value in rounded:
        text = "--" if value is None else f"{value:.{_DECIMALS}f}".replace("-", "$-$")
        is_best = has_best and value is not None and value == best
        cells.append(rf"\textbf{{{text}}}" if is_best else text)
    return cells


def _escaped(text: str) -> str:
    escaped = "".join(_LATEX.get(c, c) if c.isprintable() else " " for c in text)
    return re.sub("-(?=-)", "-{}", escaped)  # two hyphens would make a dash


def as_text(study: ByNetwork) -> str:
    """For a terminal, where the measures go down the page, since they are the more."""
    names, shown = list(_titles(study)), []
    for title, rows in _parts(study).items():
        by_measure = [
            {"": name, **{network: values[place] for network, values in rows}}
            for place, name in enumerate(names)
        ]
        shown.append(f"{title}\n{format_table(by_measure)}")
    return "\n\n".join(shown)
