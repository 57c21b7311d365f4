"""Writing answers into the gaps of the caller's table, in its own type and values."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionDtype

from fastord.data.argument_types import SameTable, TableLike
from fastord.data.dataframes import as_categorical, is_foreign
from fastord.data.foreign_columns import as_arrow_column, with_columns
from fastord.data.level_spelling import written_levels
from fastord.data.levels.matching import is_number, same_value
from fastord.data.scales import Scales
from fastord.data.table import FrameOrArray


def _in_type(values: list[Hashable], dtype: np.dtype | ExtensionDtype) -> pd.Series | None:
    """The values in that type, if every one keeps its meaning there."""
    try:
        with np.errstate(all="ignore"):
            stored = pd.Series(values, dtype=object).astype(dtype)
    except (TypeError, ValueError, ArithmeticError, NotImplementedError):
        return None
    return stored if all(map(same_value, stored.tolist(), values)) else None


def _fill_categorical(
    column: pd.Series, gaps: np.ndarray, levels: list[Hashable], ranks: np.ndarray
) -> pd.Series:
    categories = column.cat.categories.tolist()
    if not set(levels) <= set(categories):
        categories = levels + [value for value in categories if value not in levels]
        column = column.cat.set_categories(categories)
    codes = column.cat.codes.to_numpy().copy()
    codes[gaps] = np.array([categories.index(level) for level in levels])[ranks]
    return pd.Series(pd.Categorical.from_codes(codes, dtype=column.dtype), column.index)


def _fill_plain(
    column: pd.Series, gaps: np.ndarray, levels: list[Hashable], ranks: np.ndarray
) -> pd.Series:
    stored = _in_type(levels, column.dtype)
    if stored is None:
        are_numbers = pd.api.types.is_numeric_dtype(column.dtype) and all(map(is_number, levels))
        column = column.astype(float if are_numbers else object)
        stored = pd.Series(levels, dtype=object).astype(column.dtype)
    values = column.array.copy()
    values[gaps] = stored.array[ranks]
    return pd.Series(values, index=column.index, dtype=column.dtype)


def _fill_sparse(
    column: pd.Series, gaps: np.ndarray, scale: np.ndarray, ranks: np.ndarray
) -> pd.Series:
    values = np.asarray(column)  # floats, if integers are stored amid NaN
    dense = pd.Series(values, column.index, values.dtype)
    levels = written_levels(dense, gaps, scale.tolist())
    filled = _fill_plain(dense, gaps, levels, ranks)
    is_held = _in_type(levels, column.dtype.subtype) is not None
    return filled.astype(column.dtype if is_held else pd.SparseDtype(filled.dtype))


def _fill_arrow(
    column: pd.Series, gaps: np.ndarray, scale: np.ndarray, ranks: np.ndarray
) -> pd.Series:
    readable = as_categorical(column)
    levels = written_levels(readable, gaps, scale.tolist())
    if isinstance(readable.dtype, pd.CategoricalDtype):
        filled = _fill_categorical(readable, gaps, levels, ranks)
    else:
        filled = _fill_plain(column.astype(object), gaps, levels, ranks)
    return as_arrow_column(filled, levels, column.dtype)


def _fill_column(
    column: pd.Series, gaps: np.ndarray, scale: np.ndarray, ranks: np.ndarray
) -> pd.Series:
    """The column's values, with `scale[ranks]` in its gaps."""
    dtype = column.dtype
    if isinstance(dtype, pd.SparseDtype):  # which cannot be written to
        return _fill_sparse(column, gaps, scale, ranks)
    if isinstance(dtype, pd.ArrowDtype):  # of which several cannot either
        return _fill_arrow(column, gaps, scale, ranks)
    levels = written_levels(column, gaps, scale.tolist())
    fill = _fill_categorical if isinstance(dtype, pd.CategoricalDtype) else _fill_plain
    return fill(column, gaps, levels, ranks)


def fill_gaps(
    X: TableLike,
    table: FrameOrArray,
    scales: Scales,
    gaps: np.ndarray,
    ranks: np.ndarray,
    by_type: bool = False,
) -> SameTable:
    """A copy of `X` with the levels `ranks[row, item]`, from 0, where `gaps[row, item]`.

    `table` is `as_frame_or_array(X)`. A column whose type cannot hold its levels is widened if it
    has gaps, and `by_type` also if it has none, so that all partitions of a table stay alike.
    """
    frame = table.copy() if isinstance(table, pd.DataFrame) else _frame_of(table)
    positions = scales.positions(table)
    changed = {}
    for item in np.flatnonzero(gaps.any(axis=0) | by_type).tolist():
        rows = gaps[:, item]
        position = item if positions is None else positions[item]
        column = frame.iloc[:, position]
        changed[position] = _fill_column(column, rows, scales.levels[item], ranks[rows, item])
    if is_foreign(X):
        return with_columns(X, changed)
    for position, column in changed.items():
        frame.isetitem(position, column)
    if isinstance(X, np.ndarray):
        return _as_array_like(X, frame, scales)
    return frame if isinstance(table, pd.DataFrame) else frame.to_numpy().tolist()


def _frame_of(array: np.ndarray) -> pd.DataFrame:
    native = array.astype(array.dtype.newbyteorder("="))  # a copy, in the order that pandas knows
    return pd.DataFrame(native, dtype=object if array.dtype.kind in "OSU" else None)


def _array_type(dtype: np.dtype, filled: np.ndarray, levels: list[Hashable]) -> np.dtype:
    """The caller's type if it holds all `levels`, with room for them if it is text."""
    if dtype.kind == "U":
        return np.result_type(dtype, np.array(list(map(str, levels))))
    if dtype.kind == "S":
        are_bytes = all(isinstance(level, bytes) for level in levels)
        return np.result_type(dtype, np.array(levels)) if are_bytes else filled.dtype
    if dtype.kind == "T":
        return dtype
    return filled.dtype if _in_type(levels, dtype.newbyteorder("=")) is None else dtype


def _as_array_like(X: np.ndarray, frame: pd.DataFrame, scales: Scales) -> np.ndarray:
    """`frame` as the kind of array that `X` is, and in its type if that holds the values."""
    if X.dtype.names:
        return np.asarray(frame.to_records(index=False))
    filled = frame.to_numpy(copy=True)
    levels = [level for scale in scales.levels for level in scale.tolist()]
    filled = filled.astype(_array_type(X.dtype, filled, levels), copy=False)
    return np.ma.masked_array(filled) if np.ma.isMaskedArray(X) else filled
