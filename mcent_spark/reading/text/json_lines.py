"""JSON Lines: an object on each line."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from mcent_spark.errors import InputError
from mcent_spark.reading.columns import NUMBER_COLUMNS, choose_columns
from mcent_spark.reading.numbers import THREE_PLACES, Typed, decimal_mark
from mcent_spark.reading.options import ReadOptions, Role
from mcent_spark.reading.text.detection import Detected, check_same_kind, float_column
from mcent_spark.reading.text.layout import ID_COLUMNS, Layout
from mcent_spark.reading.text.lines import bytes_of, mask
from mcent_spark.reading.text.sample import Sample

NOT_A_RECORD = r"^\s*(#|//|```|\[?\s*\]?\s*$)"
_STRING_OR_LAST_COMMA = re.compile(r'("(?:[^"\\]++|\\.)*+"?)|,(?=\s*+[\]}])')


def detect_json_lines(
    sample: Sample, options: ReadOptions, role: Role, first: Detected | None
) -> Detected | None:
    lines = [line for line in sample.plain_lines if not re.match(NOT_A_RECORD, line)]
    if not lines:
        return None
    records = [record for line in lines if (record := _record(line))]
    if not records:
        raise InputError(
            f"The lines of {sample.path} are not JSON objects, as {lines[0][:200]!r} shows. "
            "Correct them, or give --format."
        )
    names = list({key: None for record in records for key in record})
    columns = choose_columns(names, options, role, sample.path)
    values = {
        name: [text for record in records if isinstance(text := record.get(names[index]), str)]
        for name, index in columns.items()
    }
    ids = {
        name: [unicodedata.normalize("NFC", text.strip()) for text in texts]
        for name, texts in values.items()
        if name in ID_COLUMNS
    }
    numbers = [text for name in NUMBER_COLUMNS for text in values.get(name, ())]
    layout = Layout(
        "jsonl",
        tuple((name, place) for place, name in enumerate(columns)),
        names=tuple(names[index] for index in columns.values()),
        decimal=options.decimal
        or decimal_mark(numbers)
        or (first.layout.decimal if first else None),
        float_ids=float_column(ids),
    )
    check_same_kind(layout, sample.path, first)
    return Detected(layout, [t for name in ids if name != layout.float_ids for t in ids[name]])


def without_last_commas(text: str) -> str:
    """JSON without the commas that people leave before a closing bracket. Positions are kept."""
    return _STRING_OR_LAST_COMMA.sub(lambda found: found[1] or " ", text)


def read_objects(lines: pa.Array, layout: Layout) -> tuple[pa.Table, np.ndarray]:
    """The wanted values as text, with a row for each line, and which lines are invalid."""
    keys = layout.names
    numbers = [keys[index] for name, index in layout.columns if name in NUMBER_COLUMNS]
    if numbers and layout.decimal == "comma":
        # With an exponent, the JSON number 1.234 cannot pass for thousands once it is quoted.
        typed = rf"({_before_value(numbers)}{THREE_PLACES})([\s,}}])"
        lines = pc.replace_substring_regex(lines, typed, r"\1e0\2")
    # Quoted, an id keeps all its digits, and may be a number on one line and a string on the next.
    bare = rf"({_before_value(keys)})(-?[0-9][0-9.eE+-]*)"
    lines = pc.replace_substring_regex(pc.utf8_trim(lines, " \t,"), bare, r'\1"\2"')
    whole = pc.and_(pc.starts_with(lines, "{"), pc.ends_with(lines, "}"))
    invalid = ~mask(whole)
    lines = pc.binary_join_element_wise(pc.if_else(whole, lines, "{}"), "", "\n")
    schema = pa.schema([(key, pa.string()) for key in dict.fromkeys(keys)])
    tables = _parsed(lines, schema, invalid, mend=True)
    return pa.concat_tables(tables).combine_chunks(), invalid


def _before_value(keys: Sequence[str]) -> str:
    spellings = {json.dumps(key, ensure_ascii=plain) for key in keys for plain in (True, False)}
    named = "|".join(re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", text) for text in sorted(spellings))
    return rf"(?:{named})\s*:\s*"


def _parsed(
    lines: pa.Array, schema: pa.Schema, invalid: np.ndarray, mend: bool = False
) -> list[pa.Table]:
    """Arrow refuses a whole block for one bad line, so halve the block until that stands alone."""
    data = bytes_of(lines)
    try:
        table = pyarrow.json.read_json(
            pa.BufferReader(pa.py_buffer(data)),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(data) + 1),
            pyarrow.json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
        )
        if len(table) == len(lines):
            return [table]
    except pa.ArrowInvalid:
        pass
    # Not `true_count`, which crashes pyarrow 14.
    if mend and mask(suspects := pc.match_substring_regex(lines, r",\s*[\]}]")).any():
        mended = map(without_last_commas, lines.filter(suspects).to_pylist())
        lines = pc.replace_with_mask(lines, suspects, pa.array(mended, lines.type))
        return _parsed(lines, schema, invalid)
    if len(lines) == 1:
        invalid[0] = True
        return [pa.table([pa.nulls(1, pa.string())] * len(schema), schema=schema)]
    half = len(lines) // 2
    return [
        *_parsed(lines[:half], schema, invalid[:half]),
        *_parsed(lines[half:], schema, invalid[half:]),
    ]


def _record(line: str) -> dict[str, object] | None:
    try:
        record = json.loads(without_last_commas(line.rstrip(",")), parse_int=str, parse_float=Typed)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None
