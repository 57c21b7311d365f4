"""What a regression remembers of its covariates, so that it can code new values as it did those."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from fastord.data.messages import InputError, InputWarning, warn_caller
from fastord.inference.columns import (
    Variable,
    VariablesLike,
    as_frame,
    read_categories,
    read_column,
)

# New values of the covariates. In a mapping, one value may stand for a column.
ValuesLike: TypeAlias = VariablesLike | Mapping[Any, object]


@dataclass(frozen=True)
class Covariate:
    """One covariate, as it was in the rows of the fit.

    Pickled results hold this class, so its fields keep their names.
    """

    name: Hashable
    categories: list[Hashable] | None  # those that occurred; None if it is numeric
    typical: Hashable  # its mean, or its commonest category
    extremes: tuple[float, float] | None  # None if it has categories
    has_two_values: bool = False  # whether it is numeric and takes only its extremes

    @classmethod
    def of(cls, variable: Variable, weights: np.ndarray) -> Self:
        """From its values in the rows that have weight."""
        used = weights > 0
        if variable.categories is not None:
            indicators = variable.indicators(used)
            commonest = (weights @ indicators.columns).argmax()
            return cls(variable.name, indicators.categories, indicators.categories[commonest], None)
        values = variable.values[used]
        extremes = float(values.min()), float(values.max())
        mean = float(np.average(values, weights=weights[used]))
        return cls(variable.name, None, mean, extremes, bool(np.isin(values, extremes).all()))

    def terms(self, column: pd.Series) -> np.ndarray:
        """Its columns [row, term] of the design, with NaN in a row that has no value."""
        if self.categories is None:
            variable = read_column(self.name, column)
            if variable.categories:
                raise InputError(
                    f"Covariate {self.name!r} was a number in the fit, but is "
                    f"{variable.categories[0]!r} here.",
                    "Pass numbers.",
                    item=self.name,
                    value=variable.categories[0],
                )
            return variable.values[:, None]
        variable = read_categories(self.name, column)
        assert variable.categories is not None
        is_given = ~np.isnan(variable.values)
        given, positions = np.unique(variable.values[is_given].astype(int), return_inverse=True)
        places = np.array([self._place_of(variable.categories[each]) for each in given], int)
        indicators = np.full((len(column), len(self.categories)), np.nan)
        indicators[is_given] = np.eye(len(self.categories))[places[positions]]
        return indicators[:, 1:]

    def _place_of(self, category: Hashable) -> int:
        assert self.categories is not None
        if category not in self.categories:
            raise InputError(
                f"Covariate {self.name!r} has the category {category!r}, which no row of the fit "
                "had.",
                f"Use one of {self.categories}.",
                item=self.name,
                value=category,
            )
        return self.categories.index(category)


def frame_of_values(given: object, covariates: list[Covariate]) -> pd.DataFrame:
    """New values, a column for each covariate. In a mapping, a single value serves all rows.

    Columns that have names are matched by them, and others by position.
    """
    names = [covariate.name for covariate in covariates]
    n_rows = 0
    if isinstance(given, Mapping):
        n_rows = max((len(values) for values in given.values() if np.ndim(values)), default=1)
        indexed = next((each for each in given.values() if isinstance(each, pd.Series)), None)
        columns = {name: each if np.ndim(each) else [each] * n_rows for name, each in given.items()}
        frame = as_frame(columns, "covariates", indexed, n_rows)
        frame = frame if indexed is None else frame.set_axis(indexed.index)
    else:
        frame = as_frame(given, "covariates", None, n_rows)
    is_unnamed = list(frame.columns) in (["covariates"], [f"x{j}" for j in range(frame.shape[1])])
    if all(name in frame.columns for name in names):
        chosen = frame.loc[:, frame.columns.isin(names)]
        if chosen.shape[1] > len(names):
            twice = chosen.columns[chosen.columns.duplicated()][0]
            raise InputError(f"covariates has {twice!r} twice.", "Keep one.", item=twice)
        return chosen[names]
    if is_unnamed and frame.shape[1] == len(names):
        return frame.set_axis(pd.Index(names, tupleize_cols=False), axis=1)
    lacking = [name for name in names if name not in frame.columns]
    raise InputError(
        f"covariates has no values for {lacking}.",
        f"Give each of {names}: in a dict, one value may stand for all rows.",
        item=lacking[0],
    )


def design_of_values(frame: pd.DataFrame, covariates: list[Covariate]) -> np.ndarray:
    """The design [row, term] of such a frame, in the caller's units. It warns of gaps."""
    terms = [covariate.terms(frame.iloc[:, j]) for j, covariate in enumerate(covariates)]
    design = np.hstack([np.ones((len(frame), 1)), *terms])
    n_gaps = np.isnan(design).any(axis=1).sum()
    if n_gaps:
        pairs = zip(covariates, terms, strict=True)
        lacking = [covariate.name for covariate, own in pairs if np.isnan(own).any()]
        item = lacking[0] if len(lacking) == 1 else None
        warn_caller(
            InputWarning(f"{n_gaps:,} row(s) have no value for {lacking}, and get NaN.", item=item)
        )
    return design
