"""Reading the caller's table into one byte for each cell, with no view on what the values mean."""

import os
from collections.abc import Hashable, Iterator, Mapping, Sequence
from numbers import Number
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from fastord.data.argument_types import TableLike
from fastord.data.dataframes import as_categorical, is_dask, to_pandas
from fastord.data.limits import check_items
from fastord.data.messages import InputError, kind_of
from fastord.data.tallies import tally_columns, tally_rows
from fastord.data.whole_numbers import NO_ANSWER, Bytes, whole_numbers
from fastord.kernels.polynomial import MAX_LEVELS

FrameOrArray: TypeAlias = pd.DataFrame | np.ndarray

_LONG = 20_000  # rows; in a shorter column, values are listed as they appear, at no great cost
_SMALL = 1 << 18  # cells; a table up to this size is cheap to copy, and to read in any order
_SAMPLE_ROWS = 4000  # are enough to show how the answers to a table's items go together
_SAMPLE_CELLS = 1 << 24  # a very wide table gives fewer rows


class Column(NamedTuple):
    """The distinct values of one item. None stands for NaN, None and NA."""

    name: Hashable  # the position, if the table has no names
    values: list[Any]
    cells: np.ndarray  # the byte that stands for each value
    tallies: np.ndarray  # how many rows hold each value
    categories: list[Any]  # empty unless it is a categorical
    ordered: bool
    sample: np.ndarray  # the bytes of some rows, the same ones in every column


class Table(NamedTuple):
    """A table as bytes, and what each column's bytes stand for."""

    cells: np.ndarray  # [row, item], uint8
    columns: list[Column]


def as_frame_or_array(X: TableLike, needs_rows: bool = True) -> FrameOrArray:
    """`X` as a pandas DataFrame or a NumPy array, with an item and, if it `needs_rows`, a row."""
    if sparse.issparse(X):
        raise TypeError(
            "A sparse matrix does not say whether its zeros are answers. Pass X.toarray(), "
            "with missing_values=[0] if they are not."
        )
    if is_dask(X):
        raise TypeError("This needs the table in memory. Pass X.compute() or a sample.")
    table = X if isinstance(X, pd.DataFrame | np.ndarray) else _converted(X)
    if isinstance(table, np.ndarray):
        table = _plain(table)
    _check_shape(table.shape if needs_rows or table.ndim != 2 else (1, table.shape[1]))
    return table


def _converted(X: object) -> FrameOrArray:
    """Another library's table as a DataFrame, or a list of rows as an array."""
    table = to_pandas(X)
    if isinstance(table, pd.DataFrame):
        return table
    _refuse_other_things(table)
    try:
        array = np.asarray(table)
    except ValueError:
        raise ValueError(
            "The rows of X differ in length. Give each row every item, with None for no answer."
        ) from None
    # NumPy turns numbers and NaN into text if they stand beside text.
    return np.asarray(table, dtype=object) if array.dtype.kind in "US" else array


def _refuse_other_things(X: object) -> None:
    if isinstance(X, str | bytes | os.PathLike):
        remedy = "To read a file, use fastord.read_survey."
    elif isinstance(X, Mapping):
        remedy = "Pass pandas.DataFrame(X)."
    elif not isinstance(X, Sequence | Number) and not hasattr(X, "__array__"):
        remedy = "Pass a DataFrame, an array or a list of rows."
    else:
        return
    raise TypeError(f"X must be a table of rows × items, not {kind_of(X)}. {remedy}")


def _plain(array: np.ndarray) -> FrameOrArray:
    """A structured array as a DataFrame, and any other as a plain one with NaN where masked."""
    if array.dtype.names:
        return pd.DataFrame(array)
    if np.ma.is_masked(array):
        return np.ma.filled(array.astype(float if array.dtype.kind in "iuf" else object), np.nan)
    return np.asarray(array)


def _check_shape(shape: tuple[int, ...]) -> None:
    # scikit-learn's estimator checks look for the words of these two messages.
    has_no_rows = 0 in shape[:1]
    if len(shape) != 2 and not has_no_rows:
        raise ValueError(
            f"Expected a 2D table of rows × items, but X has shape {shape}. Reshape your data "
            "with X.reshape(-1, 1) if it is one item, or X.reshape(1, -1) if it is one row."
        )
    if 0 in shape:
        what = "sample" if has_no_rows else "feature"
        raise ValueError(
            f"The table is empty: it has 0 {what}(s) (shape={shape}) while a minimum of 1 is "
            "required. Pass at least one row and one item."
        )
    check_items(shape[1])


def check_variety(name: Hashable, distinct: Sequence[object]) -> None:
    """Refuse an item with more distinct values than a byte tells apart."""
    if len(distinct) > NO_ANSWER:
        shown = np.array(distinct[:3], object).tolist()
        raise InputError(
            f"Item {name!r} has {len(distinct):,} different values or more, such as {shown}, but "
            f"a scale has at most {MAX_LEVELS} levels.",
            "Drop it if it is an identifier, or cut it into bands with pandas.cut if it is a "
            "measurement.",
            item=name,
            value=shown,
        )


def _read_column(name: Hashable, column: pd.Series) -> Bytes:
    if column.dtype.kind == "c":
        raise InputError(
            f"Complex data not supported, as in item {name!r}.", "Pass real numbers.", item=name
        )
    if isinstance(column.dtype, np.dtype) and (whole := whole_numbers(column.to_numpy())):
        return whole
    is_long_categorical = isinstance(column.dtype, pd.CategoricalDtype) and len(column) > _LONG
    if is_long_categorical and len(column.cat.categories) <= NO_ANSWER:
        return _as_bytes(column.cat.codes.to_numpy(), column.cat.categories)
    if column.dtype == "f2":  # which pandas cannot hash
        column = column.astype("f4")
    try:
        positions, distinct = pd.factorize(column)
    except TypeError as error:
        raise TypeError(
            f"Item {name!r} holds an {error}. Each argument must be a string or a number."
        ) from None
    check_variety(name, distinct)
    return _as_bytes(positions, distinct)


def _as_bytes(positions: np.ndarray, distinct: pd.Index) -> Bytes:
    """A column, given each row's position among its `distinct` values."""
    meanings = [v.item() if isinstance(v, np.generic) else v for v in distinct.tolist()]
    # A nullable type can hold NaN beside NA.
    meanings = [None if v is pd.NA or v != v else v for v in meanings]
    meanings += [None] * (256 - len(meanings))
    return Bytes(positions.astype(np.uint8), meanings)  # a gap is −1, which wraps to 255


def _columns_of(X: FrameOrArray) -> Iterator[pd.Series]:
    if isinstance(X, pd.DataFrame):
        yield from (as_categorical(column) for _, column in X.items())
        return
    for values in X.T:
        # pandas hashes only this machine's byte order.
        is_native = values.dtype.isnative
        yield pd.Series(values if is_native else values.astype(values.dtype.newbyteorder("=")))


def _small_frame_of_numbers(X: FrameOrArray) -> Bytes | None:
    """`whole_numbers` of all columns at once, since taking out each costs more than reading it."""
    if not isinstance(X, pd.DataFrame) or not 0 < X.size <= _SMALL:
        return None
    if not all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in X.dtypes.tolist()):
        return None
    return whole_numbers(np.array(X.to_numpy(), order="F"))


def sample_size(n_items: int) -> int:
    """The most rows that a column's `sample` has."""
    return min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(n_items, 1))


def sampled_rows(n_rows: int, size: int) -> np.ndarray | slice:
    """All rows of a small table, and always the same ones from throughout a large one."""
    if n_rows <= size:
        return slice(None)
    # Not at even steps, which could fall in with a pattern in the rows.
    return np.sort(np.random.default_rng(0).choice(n_rows, size, replace=False))


def read_table(X: FrameOrArray, names: list[Hashable], with_sample: bool = True) -> Table:
    """Read a result of `as_frame_or_array`. An array of bytes is not copied."""
    n_rows, n_items = X.shape
    categoricals: dict[int, pd.CategoricalDtype] = {}
    whole = whole_numbers(X) if isinstance(X, np.ndarray) else _small_frame_of_numbers(X)
    if whole:
        cells = whole.cells
        meanings = [whole.meanings] * n_items
    else:
        cells = np.empty((n_rows, n_items), np.uint8, order="F")
        meanings = []
        for item, (name, column) in enumerate(zip(names, _columns_of(X), strict=True)):
            if isinstance(column.dtype, pd.CategoricalDtype):
                categoricals[item] = column.dtype
            read = _read_column(name, column)
            cells[:, item] = read.cells
            meanings.append(read.meanings)

    by_column = cells.strides[0] == 1 or cells.size <= _SMALL  # a small table needs no kernel
    tallies = tally_columns(cells) if by_column else tally_rows(cells)
    sample = cells[sampled_rows(n_rows, sample_size(n_items))] if with_sample else cells[:0]
    columns = []
    for item, name in enumerate(names):
        (present,) = tallies[:, item].nonzero()
        dtype = categoricals.get(item)
        columns.append(
            Column(
                name,
                values=[meanings[item][byte] for byte in present.tolist()],
                cells=present,
                tallies=tallies[present, item],
                categories=[] if dtype is None else dtype.categories.tolist(),
                ordered=dtype is not None and dtype.ordered,
                sample=sample[:, item],
            )
        )
    return Table(cells, columns)
