"""Choose the columns of a typed table, and give them the types of edge records."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from mcent_spark.engine.rows import Rows, type_name
from mcent_spark.errors import InputError
from mcent_spark.reading.columns import (
    NUMBER_COLUMNS,
    UNNAMED_INDEX,
    Columns,
    customary_ends,
    given_columns,
    vertex_columns,
)
from mcent_spark.reading.evidence.judging import Interpretation, given_rules, interpret
from mcent_spark.reading.evidence.profile import Profile, Reach
from mcent_spark.reading.ids import (
    as_ids,
    byte_spelling,
    id_type,
    is_bytes,
    is_list,
    is_text,
    plain,
    plain_type,
    spelled,
)
from mcent_spark.reading.numbers import decimal_mark, parse_numbers
from mcent_spark.reading.options import ReadOptions, Role
from mcent_spark.reading.prepared import Loaded, Prepared, column_details

if TYPE_CHECKING:
    from mcent_spark.engine.base import Engine

_ID_COLUMNS = ("src", "dst", "id")
_NUMBER_SAMPLE_ROWS = 2000
_MATRIX_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Conversion:
    """From the chosen columns, as any part has them, to `schema`. `titles` name them in errors."""

    schema: pa.Schema
    titles: dict[str, str]
    spelling: str
    decimal: str | None

    def __call__(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        arrays = [self._converted(batch[field.name], field) for field in self.schema]
        return pa.RecordBatch.from_arrays(arrays, schema=self.schema)

    def _converted(self, values: pa.Array, field: pa.Field) -> pa.Array:
        if field.name in _ID_COLUMNS:
            return as_ids(values, field.type, self.spelling, self.titles[field.name])
        values = plain(values)
        if field.name not in NUMBER_COLUMNS:
            return spelled(values)
        if is_text(values.type):
            return parse_numbers(values.cast(pa.string()), self.decimal)
        if pa.types.is_decimal(values.type):  # Arrow's own cast misses the nearest double
            values = values.cast(pa.string())
        return values.cast(pa.float64(), safe=False)


class TypedTable(ABC):
    """
    Attributes:
        is_costly: a sample may run the caller's whole query, so it is taken only if it must be.
        untyped: the places of columns whose values are spelled in the names of folders.
    """

    where: str
    names: list[str]
    is_costly = False
    untyped: frozenset[int] = frozenset()

    @abstractmethod
    def sample(self, places: Sequence[int]) -> tuple[list[pa.Array], Reach]: ...

    @abstractmethod
    def types(self, columns: Columns) -> dict[str, set[pa.DataType]]:
        """For each wanted column, the types that it has in the table's parts."""

    @abstractmethod
    def rows(self, engine: Engine, columns: Columns, conversion: Conversion) -> Rows: ...


def prepare_table(
    table: TypedTable, details: dict[str, Any], options: ReadOptions, role: Role
) -> Prepared:
    sampled: dict[int, pa.Array] = {}
    if role == "vertices":
        found = Interpretation(vertex_columns(table.names, options, table.where))
    elif table.is_costly and (columns := _named_columns(table, options)):
        ends = tuple(table.names[columns[end]] for end in ("src", "dst"))
        found = Interpretation(columns, given_rules(options, ends))
    else:
        profile, sampled = _profile(table, options)
        if matrix := _as_matrix(profile, options):
            return matrix
        found = interpret(profile, options)
    columns = found.columns
    types = table.types(columns)
    titles = {
        name: f"the column {table.names[at]!r} of {table.where}" for name, at in columns.items()
    }
    from_text = _has_no_one_type(table, found, types)
    schema = _schema(table, columns, types, titles, from_text)
    unclear = {
        name: at for name, at in columns.items() if _needs_a_look(name, types[name], options)
    }
    if places := [at for at in unclear.values() if at not in sampled]:
        sampled |= zip(places, table.sample(places)[0], strict=True)
    looked = {name: sampled[at] for name, at in unclear.items()}
    texts = (looked[name][:_NUMBER_SAMPLE_ROWS] for name in NUMBER_COLUMNS if name in looked)
    decimal = options.decimal or decimal_mark(t for c in texts for t in spelled(c).to_pylist() if t)
    ids = {name: values for name, values in looked.items() if name in _ID_COLUMNS}
    conversion = Conversion(schema, titles, byte_spelling(list(ids.values())), decimal)
    for name, values in ids.items():  # what a sample shows need not wait for a task to find
        as_ids(values, schema.field(name).type, conversion.spelling, titles[name])

    def load(engine: Engine) -> Loaded:
        return Loaded(table.rows(engine, columns, conversion), from_text=from_text)

    details = details | {"columns": column_details(columns, table.names), "decimal": decimal}
    return Prepared(details, found, load, ["--decimal", decimal] if decimal else [])


def _named_columns(table: TypedTable, options: ReadOptions) -> Columns | None:
    given, named = given_columns(table.names, options, table.where), customary_ends(table.names)
    if (
        len(named) == 1
        and not given.keys() & {"src", "dst"}
        and given.get("weight") not in named[0]
    ):
        given = {"src": named[0][0], "dst": named[0][1]} | given
    return given if {"src", "dst"} <= given.keys() else None


def _profile(table: TypedTable, options: ReadOptions) -> tuple[Profile, dict[int, pa.Array]]:
    """With both ends given, the other columns are not even read."""
    places: Sequence[int] = range(len(table.names))
    given = given_columns(table.names, options, table.where)
    if {"src", "dst"} <= given.keys():
        places = list(given.values())
    arrays, reach = table.sample(places)
    sampled = dict(zip(places, arrays, strict=True))
    nothing = pa.nulls(len(arrays[0]) if arrays else 0)
    columns = [sampled.get(place, nothing) for place in range(len(table.names))]
    return Profile.of(table.where, table.names, columns, reach), sampled


def _as_matrix(profile: Profile, options: ReadOptions) -> Prepared | None:
    named = options.src or options.dst or customary_ends(profile.names)
    if options.format != "matrix" and (named or profile.reach != "all" or len(profile.columns) < 3):
        return None
    from mcent_spark.reading.graph_files.matrices import Matrix
    from mcent_spark.reading.graph_files.reading import prepare_graph

    if profile.reach != "all":
        raise InputError(f"{profile.where} is too large for a matrix. Save it as a list of edges.")
    names, cells = list(profile.names), [column.texts for column in profile.columns]
    if names[-1] == UNNAMED_INDEX or profile.columns[-1].kind == "text":
        names, cells = ["", *names[:-1]], [cells[-1], *cells[:-1]]  # pandas puts the index last

    def matrix(rows: int) -> Matrix:
        tops = (pa.array([name], pa.string()) for name in names)
        return Matrix.of(
            [pa.concat_arrays([t, c[:rows]]) for t, c in zip(tops, cells, strict=True)], True
        )

    further = max(0, profile.rows - _MATRIX_SAMPLE_ROWS)
    if options.format != "matrix" and matrix(_MATRIX_SAMPLE_ROWS).likeness(further) != "yes":
        return None
    tables = matrix(profile.rows).tables(profile.where, options)
    return replace(
        prepare_graph(tables, profile.where, "matrix", options, "edges"),
        flags=["--format", "matrix"],
    )


def _has_no_one_type(
    table: TypedTable, found: Interpretation, types: dict[str, set[pa.DataType]]
) -> bool:
    """Whether some parts have strings as ids and others numbers; or one end spells its integers."""
    ids = {name: at for name, at in found.columns.items() if name in _ID_COLUMNS}
    kinds = [{is_text(plain_type(kind)) for kind in types[name]} for name in ids]
    if found.profile and kinds in ([{True}, {False}], [{False}, {True}]):
        are_integers = all(found.profile.columns[at].span for at in ids.values())
        return are_integers and table.untyped.isdisjoint(ids.values())
    return {True, False} in kinds


def _schema(
    table: TypedTable,
    columns: Columns,
    types: dict[str, set[pa.DataType]],
    titles: dict[str, str],
    as_text: bool,
) -> pa.Schema:
    ids = {name: id_type(types[name], titles[name]) for name in columns if name in _ID_COLUMNS}
    typed = [kind for name, kind in ids.items() if columns[name] not in table.untyped]
    for name in ids:
        is_blank = all(map(pa.types.is_null, types[name]))
        if typed and not is_list(typed[0]) and (columns[name] in table.untyped or is_blank):
            ids[name] = typed[-1 if name == "src" else 0]
        if as_text:
            ids[name] = pa.list_(pa.string()) if is_list(ids[name]) else pa.string()
    for name in columns.keys() & NUMBER_COLUMNS:
        for kind in map(plain_type, types[name]):
            checks = (
                pa.types.is_integer,
                pa.types.is_floating,
                pa.types.is_decimal,
                pa.types.is_null,
            )
            if not (is_text(kind) or any(check(kind) for check in checks)):
                raise InputError(
                    f"The {name} column {table.names[columns[name]]!r} holds {type_name(kind)}, "
                    f"not numbers. Give --{name} a numeric column."
                )
    others = {name: pa.float64() if name in NUMBER_COLUMNS else pa.string() for name in columns}
    return pa.schema(list((others | ids).items()))


def _needs_a_look(name: str, kinds: set[pa.DataType], options: ReadOptions) -> bool:
    kinds = {plain_type(kind.value_type if is_list(kind) else kind) for kind in kinds}
    if name in NUMBER_COLUMNS:
        return not options.decimal and any(map(is_text, kinds))
    return name in _ID_COLUMNS and any(
        is_bytes(kind) or pa.types.is_floating(kind) for kind in kinds
    )
