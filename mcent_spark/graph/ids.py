"""Users' ids: which types are allowed, and how they travel in messages."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa

from mcent_spark.engine.messages import Arrays
from mcent_spark.errors import InputError
from mcent_spark.graph.records import EdgeRecords
from mcent_spark.kernels.arrays import as_numpy, offsets_of
from mcent_spark.kernels.hashing import hash_integers, hash_texts

INTEGER_TYPES = ("tinyint", "smallint", "int", "bigint")


def common_id_type(records: EdgeRecords) -> str:
    """The SQL type that holds the ids of every column."""
    types = {name: dict(records.edges.dtypes)[name] for name in ("src", "dst")}
    if records.vertices is not None:
        types["id"] = dict(records.vertices.dtypes)["id"]
    types = {name: kind.split(" collate")[0] for name, kind in types.items() if kind != "void"}
    for name, kind in types.items():
        if kind not in (*INTEGER_TYPES, "string") and not re.fullmatch(r"decimal\(\d+,0\)", kind):
            raise InputError(
                f"The {name} column holds {kind} values, but ids must be integers or strings. "
                "Cast it to bigint or string, or name another column."
            )
    kinds = set(types.values()) or {"bigint"}
    if len(kinds) == 1:
        return kinds.pop()
    if kinds <= set(INTEGER_TYPES):
        return max(kinds, key=INTEGER_TYPES.index)
    if "string" not in kinds:
        return "decimal(38,0)"
    if records.ids_from_text:
        return "string"
    found = ", ".join(f"{name} is {kind}" for name, kind in types.items())
    raise InputError(
        f"The id columns mix strings and integers ({found}), so it is unclear whether 7 and '7' "
        "are one vertex. Cast them to one type."
    )


def carrier_type(id_type: str) -> str:
    """The SQL type in which ids of `id_type` reach the tasks."""
    return "bigint" if id_type in INTEGER_TYPES else "string"


def as_integers_if_plain(ids: pa.Array) -> pa.Array:
    """Integers, if every text is the plain spelling of one. `007` and `+7` are not."""
    try:
        # A failing cast goes through all values before it says so; a few usually settle it.
        ids.slice(0, 16).cast(pa.int64())
        integers = ids.cast(pa.int64())
    except pa.ArrowInvalid:
        return ids
    return integers if integers.cast(ids.type).equals(ids) else ids


def to_arrays(ids: pa.Array) -> Arrays:
    if pa.types.is_integer(ids.type):
        return {"id": as_numpy(ids)}
    ids = ids.cast(pa.large_string())
    _, offset_buffer, content = ids.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, ids.offset + len(ids) + 1)[ids.offset :]
    text = np.frombuffer(content or b"", np.uint8)[offsets[0] : offsets[-1]]
    return {"id_length": np.diff(offsets), "id_text": text}


def from_arrays(arrays: Arrays) -> pa.Array:
    if "id" in arrays:
        return pa.array(arrays["id"])
    offsets = offsets_of(arrays["id_length"])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(arrays["id_text"])]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def hash_ids(ids: pa.Array) -> np.ndarray:
    arrays = to_arrays(ids)
    if "id" in arrays:
        return hash_integers(arrays["id"])
    return hash_texts(offsets_of(arrays["id_length"]), np.array(arrays["id_text"]))
