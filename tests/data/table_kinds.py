"""One small survey in every kind of table and every type of column that holds it."""

import datetime
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

ITEMS = ["a", "b", "c"]
GAP = 3  # the rank that stands for no answer
WHOLE = [1, 2, 3]
TENTHS = [0.1, 0.2, 0.3]
DECIMALS = [Decimal("0.5"), Decimal("1.0"), Decimal("1.5")]
WORDS = ["Never", "Sometimes", "Always"]
DAYS = [datetime.date(2020, 1, day) for day in WHOLE]
TIMES = [datetime.datetime(2020, 1, day) for day in WHOLE]
SPANS = [datetime.timedelta(day) for day in WHOLE]


class ColumnType(NamedTuple):
    """How a column holds three levels and a gap."""

    dtype: object
    values: list
    gap: object = None
    levels: list | None = None  # as the model is told them, if they are not the `values`


def _arrow(dtype, *others):
    return ColumnType(pd.ArrowDtype(dtype), *others)


NUMPY = {
    "int8": ColumnType("i1", WHOLE, 99),
    "uint64": ColumnType("u8", WHOLE, 99),
    "float16": ColumnType("f2", WHOLE, np.nan),
    "float32": ColumnType("f4", TENTHS, np.nan),
    "float64": ColumnType("f8", WHOLE, np.nan),
    "objects": ColumnType(object, WHOLE),
    "words as objects": ColumnType(object, WORDS),
    "decimals as objects": ColumnType(object, DECIMALS, None, [0.5, 1, 1.5]),
    "dates as objects": ColumnType(object, DAYS),
}
NUMPY_ONLY = {
    "big-endian": ColumnType(">i4", WHOLE, 99),
    "fixed text": ColumnType("U9", WORDS, ""),
    "fixed numerals": ColumnType("U2", ["1", "2", "3"], "99", WHOLE),
}
ARROW = {
    "Arrow int16": _arrow(pa.int16(), WHOLE),
    "Arrow float32": _arrow(pa.float32(), TENTHS),
    "Arrow boolean": _arrow(pa.bool_(), [False, True, True], None, [False, True]),
    "Arrow decimal": _arrow(pa.decimal128(4, 1), DECIMALS, None, [0.5, 1, 1.5]),
    "Arrow whole decimal": _arrow(pa.decimal128(2, 0), list(map(Decimal, WHOLE)), None, WHOLE),
    "Arrow string": _arrow(pa.string(), WORDS),
    "Arrow large string": _arrow(pa.large_string(), ["1", "2", "3"], None, WHOLE),
    "Arrow binary": _arrow(pa.binary(), [b"x", b"y", b"z"]),
    "Arrow date": _arrow(pa.date32(), DAYS),
    "Arrow dictionary": _arrow(pa.dictionary(pa.int8(), pa.string()), WORDS),
}
PANDAS = {
    "Int64": ColumnType("Int64", WHOLE),
    "Float32": ColumnType("Float32", TENTHS),
    "boolean": ColumnType("boolean", [False, True, True], None, [False, True]),
    "string": ColumnType("string", WORDS),
    "numbered labels": ColumnType("string", ["1 - Low", "2", "3 - High"], None, WHOLE),
    "numbers for numerals": ColumnType("f8", WHOLE, np.nan, ["1", "2", "3"]),
    "ordered": ColumnType(pd.CategoricalDtype(WORDS, ordered=True), WORDS),
    "categories of numbers": ColumnType("category", WHOLE),
    "categories of numerals": ColumnType("category", ["1", "2", "3"], None, WHOLE),
    "times": ColumnType("M8[us]", TIMES),
    "spans": ColumnType("m8[us]", SPANS),
}
PANDAS_ONLY = {
    "sparse floats": ColumnType(pd.SparseDtype(float), WHOLE, np.nan),
    "sparse integers": ColumnType(pd.SparseDtype(int, 99), WHOLE, 99),
    "sparse words": ColumnType(pd.SparseDtype(object), WORDS, np.nan),
    "intervals": ColumnType("interval", list(pd.interval_range(0.0, 3.0))),
    "bands": ColumnType("category", list(pd.interval_range(0, 3))),
    "periods": ColumnType("period[D]", [pd.Period(day, "D") for day in DAYS]),
}
TYPES = NUMPY | NUMPY_ONLY | ARROW | PANDAS | PANDAS_ONLY


def _cells(ranks, column_type):
    return np.array([*column_type.values, column_type.gap], object)[ranks]


def _array(ranks, column_type):
    return _cells(ranks, column_type).astype(column_type.dtype)


def _frame(ranks, column_type):
    """The items in another order than the model's, amid other columns, and with an index."""
    cells = _cells(ranks, column_type)
    index = pd.Index(np.arange(len(ranks)) * 7 + 1000, name="id")
    columns = {
        name: pd.Series(cells[:, item].tolist(), index, column_type.dtype)
        for item, name in enumerate(ITEMS)
    }
    return pd.DataFrame({"note": index % 5, **dict(reversed(columns.items()))}, index)


def _arrow_table(ranks, column_type):
    return pa.Table.from_pandas(_frame(ranks, column_type)).select(["id", "note", *ITEMS])


def _bare_arrow_table(ranks, column_type):
    table = _arrow_table(ranks, column_type).replace_schema_metadata()
    return pa.concat_tables([table[:5], table[5:]])


def _polars_frame(ranks, column_type):
    frame = pl.from_arrow(_bare_arrow_table(ranks, column_type))
    is_ordered = getattr(column_type.dtype, "ordered", False)
    return frame.cast(dict.fromkeys(ITEMS, pl.Enum(WORDS))) if is_ordered else frame


def _dask_frame(ranks, column_type):
    frame = _frame(ranks, column_type)
    return dd.from_map(frame.iloc.__getitem__, [slice(5), slice(0), slice(5, None)], meta=frame[:0])


def _dask_array(ranks, column_type):
    return da.from_array(_array(ranks, column_type), ((5, 0, len(ranks) - 5), (2, 1)))


class Kind(NamedTuple):
    """A kind of table: how to make one from ranks [row, item], and the types that it can hold."""

    make: Callable
    types: dict
    is_named: bool = True

    def items_of(self, table):
        """The table with only the items, for a fit. Arrow's keeps its stored index."""
        if isinstance(table, pa.Table | pa.RecordBatch):
            return table.select(["id", *ITEMS] if table.schema.pandas_metadata else ITEMS)
        return table[ITEMS] if hasattr(table, "columns") else table


_IN_ARROW = {n: t for n, t in (NUMPY | ARROW | PANDAS).items() if n != "float16"}
KINDS = {
    "array": Kind(_array, NUMPY | NUMPY_ONLY, is_named=False),
    "masked array": Kind(lambda r, t: np.ma.array(_array(r, t), mask=r == GAP), NUMPY, False),
    "records": Kind(lambda r, t: np.asarray(np.rec.fromarrays(_array(r, t).T, names=ITEMS)), NUMPY),
    "list": Kind(lambda *given: _cells(*given).tolist(), NUMPY, is_named=False),
    "pandas": Kind(_frame, NUMPY | ARROW | PANDAS | PANDAS_ONLY),
    "Arrow with pandas' index": Kind(_arrow_table, _IN_ARROW),
    "Arrow in chunks": Kind(_bare_arrow_table, _IN_ARROW),
    "Arrow batch": Kind(lambda *given: _arrow_table(*given).to_batches()[0], _IN_ARROW),
    "Polars": Kind(_polars_frame, _IN_ARROW),
    "Dask array": Kind(_dask_array, NUMPY | NUMPY_ONLY, is_named=False),
    "Dask frame": Kind(_dask_frame, NUMPY | ARROW | PANDAS | PANDAS_ONLY),
}


def contents(table):
    """A table's columns by name, or by position, each as its type and a list of its values."""
    if isinstance(table, da.Array):
        declared, table = table.dtype, table.compute()
        assert table.dtype == declared
    if isinstance(table, dd.DataFrame):
        declared, table = table.dtypes, table.compute()
        assert list(map(str, table.dtypes)) == list(map(str, declared))
    if isinstance(table, pd.DataFrame):
        return {name: (str(c.dtype), c.tolist()) for name, c in table.items()} | {
            "id": (None, table.index.tolist())
        }
    if isinstance(table, pl.DataFrame):
        return {column.name: (column.dtype, column.to_list()) for column in table}
    if isinstance(table, pa.Table | pa.RecordBatch):
        return {field.name: (field, table[field.name].to_pylist()) for field in table.schema}
    if isinstance(table, list):
        return {j: (None, list(column)) for j, column in enumerate(zip(*table, strict=True))}
    if table.dtype.names:
        return {name: (table.dtype[name], table[name].tolist()) for name in table.dtype.names}
    return {j: (table.dtype, column.tolist()) for j, column in enumerate(table.T)}
