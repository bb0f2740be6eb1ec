"""A study: the same comparison on several networks.

Each network gets an ordinary result in a folder of its name, so a study that is run again computes
only what is new. The table of all of them stands beside those folders.
"""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self

from mcent_spark.engine.spark.frames import running_session
from mcent_spark.errors import InputError, McentError
from mcent_spark.evaluation.findings import Findings
from mcent_spark.jobs.compare.study_table import as_latex, as_text, study_files, study_table
from mcent_spark.jobs.compare.tables import as_pandas
from mcent_spark.options import Options
from mcent_spark.pipeline.engines import EngineChoice, Frontend
from mcent_spark.pipeline.graph import Graph
from mcent_spark.pipeline.job import Job
from mcent_spark.pipeline.options import with_dates
from mcent_spark.pipeline.result import Result
from mcent_spark.pipeline.running import locate_input, run_once
from mcent_spark.publish.output import read_record
from mcent_spark.redaction import redact
from mcent_spark.storage.files import Storage, is_remote, storage_for
from mcent_spark.wording import Named

if TYPE_CHECKING:
    import pandas as pd

_ENDINGS = re.compile(r"(\.[A-Za-z]\w{0,7})?(\.(gz|bz2|xz|zst|zip))?$")
# How much of a file's start shows that it is a study's table.
_MARK_BYTES = 16


def network_names(inputs: Sequence[Any]) -> list[str]:
    """Each input's file name without its ending, or else its place. All differ in any case.

    Files of one name get that of their folder too.
    """
    paths = [_path_names(source) or [f"network-{place}"] for place, source in enumerate(inputs, 1)]
    counts = Counter(path[-1].lower() for path in paths)
    return _folder_names(["-".join(p[-2:]) if counts[p[-1].lower()] > 1 else p[-1] for p in paths])


def _path_names(source: Any) -> list[str]:
    if not isinstance(source, str | os.PathLike):
        return []
    parts = re.split(r"[/\\:]", redact(os.fspath(source)))
    plain = [part for part in parts if part.strip(".") and not re.search(r"[*?\[{]", part)]
    # KONECT's files are named out.NAME.
    return plain and [*plain[:-1], _ENDINGS.sub("", plain[-1].removeprefix("out."))]


def _folder_names(names: Sequence[str]) -> list[str]:
    found: list[str] = []
    for name in names:
        plain = re.sub(r"[^\w.+=-]+", "_", name).strip("._")[:100] or "network"
        taken = {"study.csv", "study.tex", "run.json", *map(str.lower, found)}
        numbered = (f"{plain}-{number}" for number in range(2, len(names) + 3))
        found.append(next(each for each in (plain, *numbered) if each.lower() not in taken))
    return found


def run_study(job: Job, inputs: Sequence[str], options: Options, frontend: Frontend) -> str:
    """Run the job on each input, write the table, and return what to print."""
    for name in ("table", "previous"):
        if options.get(name) is not None:
            raise InputError(Named(name), " serves one input. Leave it out of a study of several.")
    reason = "a path is remote" if is_remote(options.output) else frontend.spark_reason()
    on_spark = reason and options.engine != "local"
    spark = frontend.session(EngineChoice("spark", reason)) if reason and on_spark else None
    folder = with_dates(options).output.rstrip("/")
    storage, progress = storage_for(spark, folder), frontend.progress
    _check_folder(storage, folder)
    runs: dict[str, Options] = {}
    for name, source in zip(network_names(inputs), inputs, strict=True):
        vertices = options.vertices and options.vertices.replace("{network}", name)
        own = options.but(input=source, vertices=vertices, output=f"{folder}/{name}")
        runs[name] = with_dates(own)
        with _naming(name):  # a misspelt path should not wait for the networks before it
            locate_input(runs[name], job.reading(runs[name]), frontend)
    findings: dict[str, Findings] = {}
    for name, own in runs.items():
        progress.say(f"network {len(findings) + 1} of {len(inputs)}: {name}", network=name)
        progress.warnings, progress.stage_seconds = [], {}  # each result records its own
        with _naming(name):
            findings[name] = run_once(job, own, frontend)["findings"]
    _write_table(storage, folder, findings)
    where = redact(f"The table is in {folder}/study.csv and study.tex, beside each one's result.")
    return f"{as_text(findings)}\n\n{where}"


@contextmanager
def _naming(network: str) -> Iterator[None]:
    try:
        yield
    except McentError as error:
        error.args = (f"In the network {network}: ", *error.args)
        raise


def _check_folder(storage: Storage, folder: str) -> None:
    folder = storage.resolve(folder)
    if read_record(storage, folder):
        raise InputError(f"{folder} holds the result of one input. Give a study its own folder.")
    for name, empty in study_files({}).items():
        path, mark = f"{folder}/{name}", empty.encode()[:_MARK_BYTES]
        if storage.exists(path) and not storage.read(path).startswith(mark):
            raise InputError(f"{path} was not written by mcent. Move it, or choose another folder.")


def _write_table(storage: Storage, folder: str, findings: Mapping[str, Findings]) -> None:
    for name, text in study_files(findings).items():
        storage.write(f"{storage.resolve(folder)}/{name}", text.encode(errors="backslashreplace"))


def as_networks(graph: Any) -> dict[str, Any] | None:
    """The networks by name, if this is a list or a dict of them and not the edges of one."""

    def is_network(each: Any) -> bool:
        is_object = any(hasattr(each, name) for name in ("columns", "edges", "vcount"))
        return is_object or isinstance(each, str | os.PathLike | Graph)

    if isinstance(graph, list | tuple) and graph and all(map(is_network, graph)):
        return dict(zip(network_names(graph), graph, strict=True))
    if isinstance(graph, Mapping) and graph and all(map(is_network, graph.values())):
        return {str(name): each for name, each in graph.items()}
    return None


class NetworkStudy:
    """What `compare` gives for several networks. A `with` block releases it at its end.

    Attributes:
        comparisons: each network's `Comparison`, by name.
        table: a pandas DataFrame of networks by measures, with a row for each network and each
            `figure`: `mean_tau` with spreading, `mean_decline` in efficiency, `monotonicity`, and
            the `relative_error` of any scores that are estimated.
    """

    def __init__(self, networks: Mapping[str, Any], compare: Callable[[str], Result]) -> None:
        self.comparisons: dict[str, Any] = {}
        try:
            for name in networks:
                with _naming(name):
                    self.comparisons[name] = compare(name)
        except BaseException:
            self.release()
            raise
        self._findings = {name: each.findings for name, each in self.comparisons.items()}
        self.table: pd.DataFrame = as_pandas(study_table(self._findings))

    def to_latex(self) -> str:
        """The table as a `tabular` that needs no package, with the best of each row in bold."""
        return as_latex(self._findings)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write what the job would: `study.csv`, `study.tex`, and each network's result."""
        folder = os.fspath(folder).rstrip("/")
        storage = storage_for(running_session() if is_remote(folder) else None, folder)
        _check_folder(storage, folder)
        names = _folder_names(list(self.comparisons))
        for name, comparison in zip(names, self.comparisons.values(), strict=True):
            comparison.save(f"{folder}/{name}", overwrite=overwrite)
        _write_table(storage, folder, self._findings)

    def release(self) -> None:
        """Free the scores of every network. The table stays."""
        for comparison in self.comparisons.values():
            comparison.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def __repr__(self) -> str:
        return as_text(self._findings)

    def _repr_html_(self) -> str:
        return self.table.to_html(index=False, float_format="{:.3f}".format)
