"""Putting filled columns back into Polars and Arrow tables, in their old types if those hold them.

A filled column has no gaps and few different values, so only those values are converted.
"""

import sys
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fastord.data.argument_types import SameTable
from fastord.data.dataframes import library_of, without_pandas_type
from fastord.data.levels.matching import is_number, same_value

if TYPE_CHECKING:
    import polars
    import pyarrow


def _factorized(
    column: pd.Series, levels: Sequence[Hashable] = ()
) -> tuple[np.ndarray, list[Hashable]]:
    """Each row's position among the column's values and any `levels`, and those, as one kind."""
    if isinstance(column.dtype, pd.CategoricalDtype):  # with those unused, and in their order
        positions, distinct = column.cat.codes.to_numpy(), column.cat.categories
    else:
        positions, distinct = pd.factorize(column.astype("f4") if column.dtype == "f2" else column)
    values = list(dict.fromkeys([*distinct.tolist(), *levels]))
    if len(set(map(type, values))) > 1:
        kind = float if all(map(is_number, values)) else str
        values = pd.Series(values, dtype=object).astype(kind).tolist()
    return positions, values


def _are_same(stored: list[object], values: list[Hashable]) -> bool:
    return all(map(same_value, stored, values))


def _with_polars_column(
    table: "polars.DataFrame", position: int, column: pd.Series
) -> "polars.DataFrame":
    polars = sys.modules["polars"]
    positions, values = _factorized(column)
    old = table.to_series(position)
    new = polars.Series(old.name, values)
    try:
        in_old_type = new.cast(old.dtype, strict=False)
    except polars.exceptions.PolarsError:
        in_old_type = new
    distinct = in_old_type if _are_same(in_old_type.to_list(), values) else new
    return table.with_columns(distinct.gather(positions))


def _cast(array: "pyarrow.Array", wanted: "pyarrow.DataType") -> "pyarrow.Array | None":
    arrow = sys.modules["pyarrow"]
    try:
        return array.cast(wanted)
    except arrow.ArrowException:
        return None


def _in_arrow_type(values: list[Hashable], wanted: "pyarrow.DataType") -> "pyarrow.Array":
    """The values in the `wanted` type, or else in the one that Arrow finds for them."""
    arrow = sys.modules["pyarrow"]
    try:
        stored = arrow.array(values, wanted)
    except (arrow.ArrowException, TypeError, OverflowError):
        stored = _cast(arrow.array(values), wanted)
    is_held = stored is not None and _are_same(stored.to_pylist(), values)
    return stored if is_held else arrow.array(values)


def _arrow_array(
    column: pd.Series, wanted: "pyarrow.DataType", levels: Sequence[Hashable] = ()
) -> "pyarrow.Array":
    arrow = sys.modules["pyarrow"]
    positions, values = _factorized(column, levels)
    if arrow.types.is_dictionary(wanted):
        indices = _cast(arrow.array(positions), wanted.index_type)
        return arrow.DictionaryArray.from_arrays(
            positions if indices is None else indices,
            _in_arrow_type(values, wanted.value_type),
            ordered=wanted.ordered,
        )
    distinct = _in_arrow_type(values, wanted)
    try:
        return distinct.take(positions)
    except arrow.ArrowNotImplementedError:  # as for views of strings
        return arrow.array([values[position] for position in positions], distinct.type)


def as_arrow_column(column: pd.Series, levels: list[Hashable], wanted: pd.ArrowDtype) -> pd.Series:
    """A filled column as one of pandas' that Arrow holds, in a type that holds all `levels`."""
    array = pd.arrays.ArrowExtensionArray(_arrow_array(column, wanted.pyarrow_dtype, levels))
    return pd.Series(array, column.index)


def _with_arrow_column(table: "pyarrow.Table", position: int, column: pd.Series) -> "pyarrow.Table":
    # `position` is among the columns that pandas shows, which leave out those of a stored index.
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    shown = [place for place, name in enumerate(table.schema.names) if name not in index]
    old = table.schema.field(shown[position])
    new = _arrow_array(column, old.type)
    table = table.set_column(shown[position], old.with_type(new.type), new)
    return table if new.type == old.type else without_pandas_type(table, old.name)


def with_columns(X: SameTable, changed: dict[int, pd.Series]) -> SameTable:
    """A Polars or Arrow table with the columns at some positions of `to_pandas(X)` replaced."""
    with_column = _with_polars_column if library_of(X) == "polars" else _with_arrow_column
    for position, column in changed.items():
        X = with_column(X, position, column)
    return X
