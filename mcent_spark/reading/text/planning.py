"""Look at the top of every part, and at rows from all over a few, to find how to read them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain, islice

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import places_like
from mcent_spark.reading.content import Content, empty
from mcent_spark.reading.decoding import find_encoding, narrowed
from mcent_spark.reading.evidence.judging import Interpretation, given_rules, id_warnings, interpret
from mcent_spark.reading.formats import identify
from mcent_spark.reading.ids import ENDS, UNNAMED_SIDES
from mcent_spark.reading.options import ReadOptions, Role
from mcent_spark.reading.text import folders
from mcent_spark.reading.text.adjacency import detect_adjacency, detect_sif
from mcent_spark.reading.text.detection import Frame, frame_delimited, vertex_layout, with_columns
from mcent_spark.reading.text.json_planning import plan_json_lines
from mcent_spark.reading.text.plan import Part, TextPlan
from mcent_spark.reading.text.profiling import PROFILED_PARTS, profile_parts
from mcent_spark.reading.text.sample import Sample
from mcent_spark.reading.text.sized import detect_dimacs, detect_matrix_market

_FIRST_SAMPLE_ROWS, _LATER_SAMPLE_ROWS = 2000, 100
_SAMPLE_CHUNK_BYTES = 1 << 16
_PARTS_AT_ONCE = 16
_DETECTORS = {
    "adjlist": detect_adjacency,
    "sif": detect_sif,
    "mtx": detect_matrix_market,
    "dimacs": detect_dimacs,
}


def take_sample(content: Content, options: ReadOptions, rows: int = _FIRST_SAMPLE_ROWS) -> Sample:
    encoding = find_encoding(content.start(2000), options.encoding)
    chunks = narrowed(content.chunks(_SAMPLE_CHUNK_BYTES), encoding, content.path)
    return Sample.take(content, chunks, encoding, rows)


def plan_text(
    first: Sample, others: Sequence[Content], kind: str, options: ReadOptions, role: Role
) -> TextPlan:
    samples = (s for s in chain([first], _later_samples(first, others, options)) if s.lines)
    if kind in _DETECTORS:
        if role == "vertices":
            raise InputError(f"{first.path} lists edges. Give --vertices a table of vertices.")
        layouts = ((sample, _DETECTORS[kind](sample, options)) for sample in samples)
        parts = [Part(s.content, replace(it, encoding=s.encoding)) for s, it in layouts if it]
        found = Interpretation(rules=given_rules(options))
    elif kind == "jsonl":
        parts, found = plan_json_lines(samples, options, role)
    else:
        parts, found = _plan_delimited(samples, len(others) + 1, options, role)
    if not parts:
        raise empty(first.path, role)
    warnings = folders.check_alike(parts) + found.warnings
    if parts[0].layout.bipartite and not found.rules.sides:
        found = replace(found, rules=replace(found.rules, sides=UNNAMED_SIDES))
    # The parser respells numbers, also those that no sample showed.
    is_whole = all(part.layout.whole_numbers is not False for part in parts)
    is_whole = is_whole and any(part.layout.whole_numbers for part in parts)
    optional = ENDS if found.rules.missing else ("dst",) if found.rules.split else ()
    parts = [
        Part(part.content, replace(part.layout, whole_numbers=is_whole, optional_ids=optional))
        for part in parts
    ]
    rules = replace(found.rules, whole_numbers=found.rules.whole_numbers and not is_whole)
    return TextPlan(parts, replace(found, rules=rules, warnings=warnings))


def _plan_delimited(
    samples: Iterator[Sample], count: int, options: ReadOptions, role: Role
) -> tuple[list[Part], Interpretation]:
    frames = _frames(samples, count, options, role)
    seen = list(islice(frames, PROFILED_PARTS))
    if not seen:
        return [], Interpretation()
    first = seen[0]
    if role == "vertices":
        found = vertex_layout(first, options)
        ids = [row.cell(found.columns["id"]) for row in first.body]
        found.warnings.extend(id_warnings([text for text in ids if text]))
    else:
        alike = [f.part for f in seen if f.layout.names == first.layout.names]
        is_all = len(alike) == len(seen) and count <= PROFILED_PARTS
        profile = profile_parts(alike, is_all)
        if first.layout.bipartite:
            options = replace(options, bipartite=True)
        found = interpret(profile, first.weight_options(options))
    parts: list[Part] = []
    for frame in chain(seen, frames):
        columns = places_like(
            frame.layout.names, first.layout.names, found.columns, frame.table.path
        )
        earlier = parts[0].layout if parts else None
        parts.append(Part(frame.part.content, with_columns(frame, columns, options, earlier)))
    warnings = first.warnings(parts[0].layout) + found.warnings
    return parts, replace(found, warnings=warnings, evidence=first.evidence + found.evidence)


def _frames(
    samples: Iterator[Sample], count: int, options: ReadOptions, role: Role
) -> Iterator[Frame]:
    seen = list(islice(samples, PROFILED_PARTS))
    if options.header is None and folders.share_a_header(seen, options, role):
        options = replace(options, header=True)
    first = None
    for sample in chain(seen, samples):
        own = options
        if count > 1 and seen and folders.is_header_file(seen[0]):
            own = replace(options, header=first is None)
        if frame := frame_delimited(sample, own, role, first, is_alone=count == 1):
            first = first or frame
            yield frame


def _later_samples(
    first: Sample, contents: Sequence[Content], options: ReadOptions
) -> Iterator[Sample]:
    def later(content: Content) -> Sample:
        sample = take_sample(content, options, _LATER_SAMPLE_ROWS)
        if sample.plain_lines and (other := identify(content, options)) != kind:
            raise InputError(
                f"{content.path} is {other}, but {first.path} is {kind}. "
                "Give a glob that matches only the files of one table."
            )
        content.forget()
        return sample

    if contents:
        kind = identify(first.content, options)
        with ThreadPoolExecutor(_PARTS_AT_ONCE) as pool:
            for start in range(0, len(contents), _PARTS_AT_ONCE):
                yield from pool.map(later, contents[start : start + _PARTS_AT_ONCE])
