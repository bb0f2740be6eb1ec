"""Find which keys of JSON Lines hold what."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import NUMBER_COLUMNS, places_like, vertex_columns
from mcent_spark.reading.evidence.judging import Interpretation, interpret
from mcent_spark.reading.evidence.profile import Profile
from mcent_spark.reading.numbers import decimal_mark
from mcent_spark.reading.options import ReadOptions, Role
from mcent_spark.reading.text.detection import whole_numbers
from mcent_spark.reading.text.json_lines import (
    BETWEEN_MEMBERS,
    NOT_A_RECORD,
    as_record,
    sampled_column,
)
from mcent_spark.reading.text.layout import ID_COLUMNS, Layout
from mcent_spark.reading.text.plan import Part
from mcent_spark.reading.text.profiling import PROFILED_PARTS, sampled_lines
from mcent_spark.reading.text.sample import Sample

Records = list[dict[str, Any]]


def plan_json_lines(
    samples: Iterator[Sample], options: ReadOptions, role: Role
) -> tuple[list[Part], Interpretation]:
    filled = ((sample, records) for sample in samples if (records := _records(sample)))
    seen = list(islice(filled, PROFILED_PARTS))
    if not seen:
        return [], Interpretation()
    known = _keys(seen[0][1])
    if role == "vertices":
        found = Interpretation(vertex_columns(known, options, seen[0][0].path))
    else:
        alike = [sample for sample, records in seen if set(_keys(records)) & set(known)]
        profile = _profile(alike, known, len(seen) < PROFILED_PARTS)
        found = interpret(profile, options)
        if any(profile.columns[i].kind == "lists" for i in found.columns.values()):
            found = replace(found, rules=replace(found.rules, split=BETWEEN_MEMBERS))
    parts: list[Part] = []
    for sample, records in chain(seen, filled):
        names = _keys(records)
        columns = places_like(names, known, found.columns, sample.path)
        texts = {
            name: [text for record in records if isinstance(text := record.get(names[at]), str)]
            for name, at in columns.items()
        }
        values = (record.get(names[at]) for record in records for at in columns.values())
        numbers = [text for name in NUMBER_COLUMNS for text in texts.get(name, ())]
        layout = Layout(
            "jsonl",
            tuple((name, place) for place, name in enumerate(columns)),
            names=tuple(names[index] for index in columns.values()),
            encoding=sample.encoding,
            decimal=options.decimal
            or decimal_mark(numbers)
            or (parts and parts[0].layout.decimal)
            or None,
            whole_numbers=whole_numbers([t for name in ID_COLUMNS for t in texts.get(name, ())]),
            is_nested=bool(found.rules.split == BETWEEN_MEMBERS or dict in map(type, values)),
        )
        parts.append(Part(sample.content, layout))
    return parts, found


def _profile(samples: list[Sample], keys: list[str], is_all: bool) -> Profile:
    parts = [Part(each.content, Layout("jsonl", encoding=each.encoding)) for each in samples]
    sampled = [sampled_lines(part, len(parts)) for part in parts]
    records = [r for lines, _ in sampled for line in lines.to_pylist() if (r := as_record(line))]
    reaches = {reach for _, reach in sampled} | {"all" if is_all else "top"}
    reach = next(each for each in ("top", "spread", "all") if each in reaches)
    columns = [sampled_column([record.get(key) for record in records]) for key in keys]
    return Profile.of(samples[0].path, keys, columns, reach)


def _records(sample: Sample) -> Records:
    lines = [line for line in sample.plain_lines if not re.match(NOT_A_RECORD, line)]
    records = [record for line in lines if (record := as_record(line))]
    if lines and not records:
        raise InputError(
            f"The lines of {sample.path} are not JSON objects, as {lines[0][:200]!r} shows. "
            "Correct them, or give --format."
        )
    return records


def _keys(records: Records) -> list[str]:
    return list({key: None for record in records for key in record})
