"""Polars and Arrow tables as pandas ones.

Neither library is imported: whoever holds such a table has imported it. narwhals would not
shorten this. Its Arrow dictionaries lose their order, so both libraries would still need a branch.
"""

import json
import sys
from typing import TYPE_CHECKING, cast

import pandas as pd

if TYPE_CHECKING:
    import polars
    import pyarrow


def library_of(X: object) -> str:
    """The top package of its class."""
    return type(X).__module__.partition(".")[0]


def is_foreign(X: object) -> bool:
    """Whether it is a table or column of Polars or Arrow."""
    return library_of(X) in ("polars", "pyarrow")


def is_dask(X: object) -> bool:
    """Whether it is a Dask collection."""
    return any(kind.__module__.startswith("dask.") for kind in type(X).__mro__)


def refuse_lazy_labels(labels: object, name: str) -> None:
    """Refuse a Dask collection as the argument `name`."""
    if is_dask(labels):
        raise ValueError(
            f"{name} is a Dask collection, but labels must be in memory. Pass it through "
            "dask.compute, in one call with any other labels of the same rows."
        )


def is_reordering(index: pd.Index, other: pd.Index) -> bool:
    """Whether `index` has the labels of `other`, but not in its order."""
    return not index.equals(other) and bool(index.isin(other).all())


def check_alignment(given: object, X: object, role: str, rows: str = "X") -> None:
    """Rows are paired by position, which is a mistake if both indexes say otherwise."""
    indexed = (pd.Series, pd.DataFrame)
    if not (isinstance(given, indexed) and isinstance(X, indexed)):
        return
    if is_reordering(given.index, X.index):
        raise ValueError(
            f"{role} and {rows} have the same index labels in different orders. Pass "
            f"{role}.loc[{rows}.index], or reset both indexes if the rows already stand in one "
            "order."
        )


def _from_polars(table: "polars.DataFrame") -> pd.DataFrame:
    """Column by column, because `to_pandas` needs pyarrow."""
    columns = {}
    for column in table.get_columns():
        categories = getattr(column.dtype, "categories", None)
        if isinstance(categories, sys.modules["polars"].Series):  # an Enum, whose order is declared
            codes = column.to_physical().cast(int).fill_null(-1).to_numpy()
            labels = categories.to_list()
            columns[column.name] = pd.Categorical.from_codes(codes, labels, ordered=True)
        elif column.dtype == sys.modules["polars"].Date:  # which pandas would make a time
            columns[column.name] = column.to_numpy().astype(object)
        else:
            columns[column.name] = column.to_numpy()
    return pd.DataFrame(columns)


def without_pandas_type(table: "pyarrow.Table", name: str) -> "pyarrow.Table":
    """The table without pandas' note of a column's old type, to which `to_pandas` would cast it."""
    notes = table.schema.pandas_metadata
    if notes is None:
        return table
    for column in notes["columns"]:
        if column.get("field_name", column["name"]) == name:
            column.update(pandas_type="object", numpy_type="object", metadata=None)
    return table.replace_schema_metadata(table.schema.metadata | {b"pandas": json.dumps(notes)})


def _from_arrow(table: "pyarrow.Table") -> pd.DataFrame:
    for field in table.schema:
        if hasattr(field.type, "ordered"):  # pandas cannot read its own note of a dictionary
            table = without_pandas_type(table, field.name)
    return table.to_pandas()


def to_pandas(X: object) -> object:
    """`X` as a pandas DataFrame if it is another library's, else as it is."""
    if library_of(X) == "polars" and type(X).__name__ == "DataFrame":
        return _from_polars(cast("polars.DataFrame", X))
    if library_of(X) == "pyarrow" and hasattr(X, "replace_schema_metadata"):
        return _from_arrow(X)
    if library_of(X) != "pandas" and hasattr(X, "to_pandas"):
        return X.to_pandas()
    # An array would lose its names and its categories' order.
    if not isinstance(X, pd.DataFrame) and hasattr(type(X), "columns"):
        raise TypeError(f"Cannot read a {type(X).__name__}. Pass a pandas, Polars or Arrow table.")
    return X


def as_categorical(column: pd.Series) -> pd.Series:
    """A pandas column that holds an Arrow dictionary as a categorical; any other as it is."""
    if not hasattr(getattr(column.dtype, "pyarrow_dtype", None), "ordered"):
        return column
    return sys.modules["pyarrow"].array(column).to_pandas().set_axis(column.index)
