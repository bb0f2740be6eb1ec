"""Ids as their writers left them: as doubles, as bytes, as `7.0`, as lists, or on two sides."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mcent_spark.errors import InputError
from mcent_spark.reading.arrays import bytes_of, if_else, mask, matches, offsets_of

ENDS = ("src", "dst")
SIDE_PREFIXES = {"src": "L", "dst": "R"}
UNNAMED_SIDES = ("left", "right")
# pandas writes 7.0 once a column has a gap, R writes 100000 as 1e+05, and NumPy gives 18 places.
# Other long numbers with an exponent have been rounded.
WHOLE_WITH_POINT = r"(0|-?[1-9][0-9]*)\.0+"
WHOLE_WITH_EXPONENT = (
    r"[1-9](\.[0-9]{1,2})?e\+(0[5-9]|1[0-4])|[0-9]\.[0-9]{18}e\+0[0-9]|[0-9](\.[0-9]+)?[eE]\+0[0-5]"
)

_HEX_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)
_LIST_DRESS = " \t[](){}'\""


@dataclass(frozen=True)
class EndRules:
    """What is done to the ends of every edge, whatever the format.

    Attributes:
        whole_numbers: `7.0` is `7`.
        unpadded: `007` is `7`.
        split: what separates several ids in one end.
        missing: the texts that stand for no id. Their rows are left out.
        sides: the names of the two sides, if each numbers its vertices separately.
    """

    whole_numbers: bool = False
    unpadded: bool = False
    split: str | None = None
    missing: tuple[str, ...] = ()
    sides: tuple[str, str] | None = None

    def schema(self, of: pa.Schema) -> pa.Schema:
        def id_type(kind: pa.DataType) -> pa.DataType:
            kind = kind.value_type if is_list(kind) else kind
            return pa.string() if self.sides or self.split else kind

        return pa.schema([(f.name, id_type(f.type) if f.name in ENDS else f.type) for f in of])

    def edges(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        schema = self.schema(batch.schema)
        columns = dict(zip(schema.names, batch.columns, strict=True))
        for end in ENDS:
            if self.split or is_list(columns[end].type):
                ids, rows = members(columns[end], self.split)
                columns = {name: values.take(rows) for name, values in columns.items()} | {end: ids}
        if self.missing:
            kept = pa.array(~(self._is_missing(columns["src"]) | self._is_missing(columns["dst"])))
            columns = {name: values.filter(kept) for name, values in columns.items()}
        columns |= {end: self.ids(columns[end], end) for end in ENDS}
        return pa.RecordBatch.from_arrays(list(columns.values()), schema=schema)

    def lone_vertices(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        """The vertices whose list of neighbours is empty."""
        is_alone = np.ones(len(batch), bool)
        is_alone[members(batch["dst"], self.split)[1].to_numpy()] = False
        ids, _ = members(batch["src"].filter(pa.array(is_alone)), self.split)
        ids = ids.filter(pa.array(~self._is_missing(ids)))
        return pa.RecordBatch.from_arrays([self.ids(ids, "src")], ["id"])

    def ids(self, ids: pa.Array, end: str) -> pa.Array:
        if self.whole_numbers and ids.type == pa.string():
            ids = as_whole_numbers(ids)
        if self.unpadded and ids.type == pa.string():
            ids = without_leading_zeros(ids)
        return on_side(ids, end) if self.sides else ids

    def _is_missing(self, ids: pa.Array) -> np.ndarray:
        texts = pc.fill_null(ids.cast(pa.string()), "")
        return mask(pc.is_in(texts, pa.array(self.missing, pa.string())))


def on_side(ids: pa.Array, end: str) -> pa.Array:
    """`L7` and `R7`; and `L:Ann`, so that a name stays legible."""
    texts, prefix = ids.cast(pa.string()), SIDE_PREFIXES[end]
    prefixes = if_else(pc.ascii_is_decimal(texts), prefix, f"{prefix}:")
    return pc.binary_join_element_wise(prefixes, texts, "")


def members(cells: pa.Array, separator: str | None) -> tuple[pa.Array, pa.Array]:
    """The ids in each cell, and the row of each."""
    rows = pa.array(np.arange(len(cells)))
    if is_list(cells.type):
        cells, rows = cells.flatten(), pc.list_parent_indices(cells)
    if separator is None:
        return cells, rows
    lists = pc.split_pattern(cells.cast(pa.string()), separator)
    ids = pc.utf8_trim(lists.flatten(), _LIST_DRESS)
    filled = pc.not_equal(ids, "")
    return ids.filter(filled), rows.take(pc.list_parent_indices(lists)).filter(filled)


def as_whole_numbers(texts: pa.Array) -> pa.Array:
    data = bytes_of(texts)
    if (data == ord("+")).any() and mask(short := matches(texts, WHOLE_WITH_EXPONENT)).any():
        whole = if_else(short, texts, None).cast(pa.float64())
        exact = pc.equal(whole, pc.floor(whole))
        numbers = if_else(exact, whole, None).cast(pa.int64()).cast(pa.string())
        texts = pc.coalesce(numbers, texts)
    if (data == ord(".")).any():
        texts = pc.replace_substring_regex(texts, f"^{WHOLE_WITH_POINT}$", r"\1")
    return texts


def without_leading_zeros(texts: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(texts, r"^0+([0-9]+)$", r"\1")


def is_list(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)
    )


def is_text(kind: pa.DataType) -> bool:
    return str(kind) in ("string", "large_string", "string_view")


def is_bytes(kind: pa.DataType) -> bool:
    return "binary" in str(kind).partition("<")[0]


def plain_type(kind: pa.DataType) -> pa.DataType:
    """The type of the values behind a dictionary or an extension."""
    if pa.types.is_dictionary(kind):
        return plain_type(kind.value_type)
    return kind.storage_type if isinstance(kind, pa.BaseExtensionType) else kind


def plain(values: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(values.type):
        return plain(values.dictionary_decode())
    return values.storage if isinstance(values.type, pa.BaseExtensionType) else values


def spelled(values: pa.Array) -> pa.Array:
    """Values of any type as text, for a profile. A list gives its first member."""
    values = plain(values)
    if is_list(values.type):
        starts = np.searchsorted(pc.list_parent_indices(values).to_numpy(), np.arange(len(values)))
        is_empty = ~mask(pc.greater(pc.list_value_length(values), 0))
        return spelled(values.flatten()).take(pa.array(starts, mask=is_empty))
    try:
        if is_bytes(values.type):
            return from_bytes(values, byte_spelling([values]))
        if pa.types.is_floating(values.type):
            try:
                values = _whole(values, "")
            except InputError:
                values = values.cast(pa.float64())
        return values.cast(pa.string())
    except pa.ArrowException:
        return pa.nulls(len(values), pa.string())


def id_type(kinds: Iterable[pa.DataType], where: str) -> pa.DataType:
    """The type that holds a column's ids, whichever of `kinds` a part has, and that Spark has."""
    kinds = {plain_type(kind) for kind in kinds}
    if any(map(is_list, kinds)):
        return pa.list_(id_type((k.value_type if is_list(k) else k for k in kinds), where))
    held = {_holder(kind, where) for kind in kinds if not pa.types.is_null(kind)} or {pa.int64()}
    if pa.string() in held:
        return pa.string()
    if len(held) > 1 and any(map(pa.types.is_decimal, held)):
        return pa.decimal128(38, 0)
    return max(held, key=lambda kind: kind.bit_width)


def _holder(kind: pa.DataType, where: str) -> pa.DataType:
    if is_text(kind) or is_bytes(kind):
        return pa.string()
    if pa.types.is_signed_integer(kind) or (pa.types.is_decimal128(kind) and not kind.scale):
        return kind
    if kind == pa.uint64():
        return pa.decimal128(20, 0)
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return pa.int64()
    raise InputError(
        f"Ids are integers or strings, but {where} holds {kind} values. Cast it to one of those, "
        "or name another column."
    )


def as_ids(values: pa.Array, kind: pa.DataType, spelling: str, where: str) -> pa.Array:
    """`values` in the type that `id_type` gave. `spelling` is that of bytes."""
    values = plain(values)
    if values.type == kind:
        return values
    if is_list(kind):
        ids, rows = members(values, None)
        starts = np.searchsorted(rows.to_numpy(), np.arange(len(values) + 1)).astype(np.int32)
        lists = pa.ListArray.from_arrays(starts, as_ids(ids, kind.value_type, spelling, where))
        return lists.cast(kind)
    try:
        if is_bytes(values.type):
            return from_bytes(values, spelling)
        if pa.types.is_floating(values.type):
            values = _whole(values, where)
        elif pa.types.is_decimal(values.type) and values.type.scale:
            values = values.cast(pa.int64())
        ids = values.cast(kind)
        if is_text(values.type) and not ids.cast(values.type).equals(values):
            odd = values.filter(pc.not_equal(ids.cast(values.type), values))[0].as_py()
            raise pa.ArrowInvalid(f"{odd!r} would become another id")
    except pa.ArrowInvalid as error:
        raise InputError(
            f"Not all ids in {where} are of the type {kind}, as the others are ({error}). "
            "Correct them, or make all ids strings."
        ) from None
    return ids


def _whole(values: pa.Array, where: str) -> pa.Array:
    """Integers that became floats, as in pandas when one is missing."""
    numbers = values.to_numpy(zero_copy_only=False)
    absent = np.isnan(numbers)
    exact_below = 2.0 ** (np.finfo(numbers.dtype).nmant + 1)
    wrong = numbers[~absent & ((numbers != np.floor(numbers)) | (np.abs(numbers) >= exact_below))]
    if len(wrong):
        fault = "is too large to be exact" if abs(wrong[0]) >= exact_below else "is no whole number"
        raise InputError(
            f"Ids are integers or strings, but {where} holds {values.type} values, of which "
            f"{wrong[0]} {fault}. Save the ids as integers or strings, or name another column."
        )
    return pa.array(np.where(absent, 0, numbers).astype(np.int64), mask=absent)


def byte_spelling(samples: Sequence[pa.Array]) -> str:
    """`utf-8` for text that its writer did not mark as such, and otherwise `uuid` or `hex`."""
    samples = [plain(members(plain(each), None)[0]) for each in samples]
    samples = [each for each in samples if is_bytes(each.type)]
    try:
        texts = [each.cast(pa.binary()).cast(pa.string()) for each in samples]
        if all(bytes_of(each).min(initial=32) >= 32 for each in texts):
            return "utf-8"
    except pa.ArrowInvalid:
        pass
    return "uuid" if all(each.type == pa.binary(16) for each in samples) else "hex"


def from_bytes(values: pa.Array, spelling: str) -> pa.Array:
    values = values.cast(pa.binary())
    if spelling == "utf-8":
        return values.cast(pa.string())
    data, offsets = bytes_of(values), offsets_of(values)
    digits = np.stack([_HEX_DIGITS[data >> 4], _HEX_DIGITS[data & 15]], axis=1)
    starts = pa.py_buffer(2 * (offsets - offsets[0]))
    texts = pa.StringArray.from_buffers(len(values), starts, pa.py_buffer(digits.ravel()))
    if spelling == "uuid":
        texts = pc.replace_substring_regex(texts, r"^(.{8})(.{4})(.{4})(.{4})", r"\1-\2-\3-\4-")
    return if_else(values.is_valid(), texts, None)
