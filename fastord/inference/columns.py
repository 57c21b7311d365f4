"""Variables from outside the model, in any container, as columns of numbers.

Throughout, `role` is the name of the caller's argument, such as "covariates" or "outcome".
"""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fastord.data.argument_types import LabelsLike, TableLike
from fastord.data.dataframes import as_categorical, check_alignment, is_dask, is_foreign, to_pandas
from fastord.data.levels.matching import is_number
from fastord.data.messages import InputError

# One column, a table of them, or a mapping of them by name.
VariablesLike: TypeAlias = LabelsLike | TableLike | Mapping[Any, LabelsLike]

MOST_CATEGORIES = 50
_MOST_NUMERIC_LABELS = 10  # so many categories may be spelled as numbers, as those of a rating are
_LARGEST = 1e100  # sums of squares then stay finite


class Indicators(NamedTuple):
    """Some categories, and a column of 0 and 1 for each."""

    categories: list[Hashable]
    columns: np.ndarray  # [row, category]


class Variable(NamedTuple):
    """One covariate or outcome."""

    name: Hashable
    values: np.ndarray  # [row]: numbers, or positions in `categories`; NaN where missing
    categories: list[Hashable] | None  # None if it is numeric

    def is_constant(self, used: np.ndarray) -> bool:
        """Whether it has one value in all the `used` rows."""
        return bool(np.ptp(self.values[used]) == 0)

    def indicators(self, used: np.ndarray) -> Indicators:
        """The indicators, in all rows, of the categories that occur in the `used` ones."""
        assert self.categories is not None
        present = np.unique(self.values[used]).astype(int)
        if len(present) > MOST_CATEGORIES:
            examples = self.categories[:3]
            raise InputError(
                f"{self.name!r} has {len(present):,} categories, such as {examples}, and the limit "
                f"is {MOST_CATEGORIES}.",
                "Merge them, or drop it if it is an ID.",
                item=self.name,
                value=examples,
            )
        return Indicators(
            categories=[self.categories[position] for position in present],
            columns=(self.values[:, None] == present).astype(float),
        )


def _from_mapping(
    columns: Mapping[Hashable, ArrayLike], role: str, X: TableLike | None, n_rows: int
) -> pd.DataFrame:
    """Side by side, by position: pandas would sort the rows by the union of the indexes."""
    for name, column in columns.items():
        shape = np.shape(column)
        if shape != (n_rows,):
            raise InputError(
                f"{role}[{name!r}] has shape {shape}, but X has {n_rows:,} rows.",
                "Give a value for each, with NaN where there is none.",
                item=name,
            )
        check_alignment(column, X, f"{role}[{name!r}]")
    return pd.DataFrame({name: pd.Series(column).array for name, column in columns.items()})


def as_frame(given: object, role: str, X: TableLike | None, n_rows: int) -> pd.DataFrame:
    """Any container of variables as a DataFrame, with names for the columns that have none."""
    if is_dask(given):
        raise TypeError(f"{role} is a Dask collection, but must be in memory. Compute it first.")
    is_polars_series = is_foreign(given) and type(given).__name__ == "Series"
    if is_polars_series and hasattr(given, "to_frame"):
        given = given.to_frame()
    given = to_pandas(given)
    if isinstance(given, pd.DataFrame):
        return given
    if given is None or np.isscalar(given):
        raise TypeError(f"{role} is {given!r}. Pass its values, as a column or a table.")
    if isinstance(given, pd.Series | pd.Categorical | pd.Index):
        name = getattr(given, "name", None)
        return pd.Series(given).to_frame(role if name is None else name)
    if isinstance(given, Mapping):
        return _from_mapping(given, role, X, n_rows)

    frame = pd.DataFrame(given)
    if isinstance(frame.columns, pd.RangeIndex):
        frame.columns = [f"x{j}" if role == "covariates" else role for j in frame.columns]
    return frame


def _refuse_stray_text(name: Hashable, distinct: list[object]) -> None:
    """Numbers that were read as text, or hold a word, would each become a category."""
    are_numbers = [is_number(value) for value in distinct]
    is_mixed = any(are_numbers) and not all(are_numbers)
    parses = pd.to_numeric(pd.Series(distinct, dtype=object), errors="coerce").notna().to_numpy()
    is_mostly_numeric = parses.sum() > max(_MOST_NUMERIC_LABELS, len(distinct) / 2)
    if is_mixed or is_mostly_numeric:
        words = [distinct[position] for position in np.flatnonzero(~parses)]
        example = words[0] if words else distinct[0]
        raise InputError(
            f"{name!r} looks like numbers, but holds text such as {example!r}.",
            "Convert it with pandas.to_numeric(..., errors='coerce'), or with .astype('category').",
            item=name,
            value=example,
        )


def _is_quantity(value: object) -> bool:
    return is_number(value) and not isinstance(value, bool | np.bool_)


def _read_numbers(name: Hashable, column: pd.Series) -> Variable:
    values = column.to_numpy(float, na_value=np.nan)
    is_huge = abs(values) > _LARGEST
    if is_huge.any():
        row = is_huge.argmax()
        raise InputError(
            f"{name!r} is {values[row]:g} in row {row}.",
            "Correct it, or use NaN to leave the row out.",
            item=name,
            value=float(values[row]),
        )
    return Variable(name, values, categories=None)


def read_categories(name: Hashable, column: pd.Series) -> Variable:
    """The categories in their declared or else sorted order. Blank text counts as missing."""
    positions, categories = pd.factorize(as_categorical(column), sort=True)
    missing = [-1]  # how pandas marks a gap
    for position, category in enumerate(categories):
        if isinstance(category, str) and not category.strip():
            missing.append(position)
    values = np.where(np.isin(positions, missing), np.nan, positions)
    return Variable(name, values, categories.tolist())


def read_column(name: Hashable, column: pd.Series) -> Variable:
    """Numbers as numbers, and text, booleans and categoricals as categories."""
    column = as_categorical(column).infer_objects()
    if column.dtype.kind in "mMc":  # durations, dates and complex numbers
        raise InputError(
            f"{name!r} has the type {column.dtype}.", "Convert it to real numbers.", item=name
        )
    is_typed = isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind in "iufb"
    if not is_typed:
        distinct = column.dropna().unique().tolist()
        if all(_is_quantity(value) for value in distinct):
            column = pd.to_numeric(column)
        else:
            _refuse_stray_text(name, distinct)
    if column.dtype.kind in "iuf":
        return _read_numbers(name, column)
    return read_categories(name, column)
