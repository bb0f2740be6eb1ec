"""Python objects in this process: pandas and Arrow tables, and NetworkX graphs."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from mcent_spark.engine.rows import Rows, conformed, rows_of
from mcent_spark.errors import InputError
from mcent_spark.reading.arrays import in_one_piece
from mcent_spark.reading.columns import NUMBER_COLUMNS, Columns
from mcent_spark.reading.evidence.profile import Reach, sampled_places
from mcent_spark.reading.graph_files.parsed import GraphTables, ParsedGraph
from mcent_spark.reading.ids import as_ids, id_type
from mcent_spark.reading.numbers import as_text, parse_mixed
from mcent_spark.reading.options import ReadOptions
from mcent_spark.reading.typed.table import Conversion, TypedTable

if TYPE_CHECKING:
    from mcent_spark.engine.base import Engine

_LARGEST_DECIMAL = 10**38


class ArrowTable(TypedTable):
    def __init__(self, table: pa.Table, where: str) -> None:
        self.where, self.names, self._table = where, table.column_names, table

    def sample(self, places: Sequence[int]) -> tuple[list[pa.Array], Reach]:
        rows = sampled_places(len(self._table))
        # `take` would first join the chunks of a whole column.
        runs = [self._table.slice(start, 1000) for start in rows[::1000].tolist()]
        sample = pa.concat_tables(runs or [self._table])
        return [in_one_piece(sample.column(at)) for at in places], _reach(
            len(sample), len(self._table)
        )

    def types(self, columns: Columns) -> dict[str, set[pa.DataType]]:
        return {name: {self._table.column(at).type} for name, at in columns.items()}

    def rows(self, engine: Engine, columns: Columns, conversion: Conversion) -> Rows:
        return _converted(
            pa.table({n: self._table.column(at) for n, at in columns.items()}), conversion
        )


class PandasTable(TypedTable):
    """An index that says more than the rows' numbers counts as columns, after the others."""

    def __init__(self, frame: Any, where: str, decimal: str | None) -> None:
        self.where, self._decimal = where, decimal
        self.names = [str(name) for name in frame.columns]
        self._series = [frame.iloc[:, place] for place in range(len(self.names))]
        index = frame.index
        if (
            index.nlevels > 1
            or index.name is not None
            or index.dtype.kind not in "iu"
            or len(self.names) < 2
        ):
            for level, name in enumerate(index.names):
                if name is None or str(name) not in self.names:
                    self.names.append(f"__index_level_{level}__" if name is None else str(name))
                    self._series.append(index.get_level_values(level).to_series())
        self._chosen: dict[str, Any] = {}

    def sample(self, places: Sequence[int]) -> tuple[list[pa.Array], Reach]:
        count = len(self._series[0]) if self._series else 0
        rows = sampled_places(count)
        return [_sampled(self._series[at].iloc[rows]) for at in places], _reach(len(rows), count)

    def types(self, columns: Columns) -> dict[str, set[pa.DataType]]:
        self._chosen = {name: self._array(name, at) for name, at in columns.items()}
        return {name: {values.type} for name, values in self._chosen.items()}

    def rows(self, engine: Engine, columns: Columns, conversion: Conversion) -> Rows:
        return _converted(pa.table(self._chosen), conversion)

    def _array(self, name: str, place: int) -> pa.Array:
        series = self._series[place]
        if name not in ("label", *NUMBER_COLUMNS):
            return _ids(series, f"the column {self.names[place]!r}")
        if name == "label":
            return pa.array(series.astype("string"), from_pandas=True)
        if series.dtype.kind in "iuf":
            return pa.array(series.astype("float64"), from_pandas=True)
        values = zip(series.tolist(), series.isna().tolist(), strict=True)
        texts = [None if missing else as_text(value) for value, missing in values]
        return parse_mixed(texts, self._decimal)


def networkx_tables(graph: Any, options: ReadOptions) -> GraphTables:
    for node in graph:
        if not isinstance(node, str | numbers.Integral | Decimal):
            raise InputError(
                f"Ids are integers or strings, but the graph's node {repr(node)[:100]} is of type "
                f"{type(node).__name__}. Relabel the nodes, with networkx.relabel_nodes(graph, "
                "str) or networkx.convert_node_labels_to_integers(graph)."
            )
    parsed, where = ParsedGraph.of_networkx(graph, options), "the graph's vertices"
    ids = _ids(parsed.ids, where)
    kind = id_type([ids.type], where)
    return parsed.tables(lambda values: as_ids(_ids(values, where, ids.type), kind, "", where))


def _converted(table: pa.Table, conversion: Conversion) -> Rows:
    batches = map(conversion, conformed([table], table.schema))
    return rows_of(pa.Table.from_batches(batches, conversion.schema))


def _reach(sampled: int, rows: int) -> Reach:
    return "all" if sampled == rows else "spread"


def _sampled(series: Any) -> pa.Array:
    try:
        return in_one_piece(pa.array(series, from_pandas=True))
    except (pa.ArrowException, OverflowError, TypeError):
        return pa.array(series.astype(str).tolist(), mask=series.isna().to_numpy())


def _ids(values: Any, where: str, like: pa.DataType | None = None) -> pa.Array:
    try:
        return pa.array(values, like, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        values = list(values)
    if all(isinstance(value, numbers.Integral) for value in values):
        if all(abs(int(value)) < _LARGEST_DECIMAL for value in values):
            return pa.array(map(int, values), pa.decimal128(38, 0))
        raise InputError(f"An id in {where} has more than 38 digits. Convert the ids to strings.")
    kinds = " and ".join(sorted({type(value).__name__ for value in values}))
    raise InputError(
        f"Ids are all integers or all strings, but those in {where} are {kinds}. "
        "Convert them, for example with astype(str) or networkx.relabel_nodes(graph, str)."
    )
