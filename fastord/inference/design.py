"""The design matrix of a regression on covariates."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from fastord.data.messages import InputError
from fastord.inference.columns import Variable
from fastord.inference.covariates import Covariate

MOST_TERMS = 200
_COLLINEAR = 1e-6  # of a column's spread: what the earlier columns must leave unexplained
_INVOLVED = 1e-4  # the least coefficient for which a column is named in a linear combination


class Design(NamedTuple):
    """An intercept and standardised columns, on which Newton's method is well conditioned."""

    matrix: np.ndarray  # [row, term]; zeros in the rows that are not used
    weights: np.ndarray  # [row]; zero in those rows
    terms: list[Hashable]
    groups: dict[Hashable, list[int]]  # the positions of each covariate's terms
    to_original: np.ndarray  # [term, term]: turns coefficients into those of the caller's units
    covariates: list[Covariate]


class _Terms(NamedTuple):
    """The terms of one covariate."""

    names: list[Hashable]
    values: np.ndarray  # [used row, term]


def _terms_of(variable: Variable, used: np.ndarray) -> _Terms:
    """A number as it is, or an indicator for each category but the first that occurs."""
    if variable.is_constant(used):
        raise InputError(
            f"Covariate {variable.name!r} is constant, so it is collinear with the intercept, "
            "which is always there.",
            "Leave it out.",
            item=variable.name,
        )
    if variable.categories is None:
        return _Terms([variable.name], variable.values[used, None])
    indicators = variable.indicators(used)
    return _Terms(
        names=[f"{variable.name}[{category}]" for category in indicators.categories[1:]],
        values=indicators.columns[used, 1:],
    )


def _refuse_collinearity(columns: np.ndarray, names: list[Hashable]) -> None:
    """Refuse a column that the earlier ones explain. All are centred, and have length 1."""
    if len(columns) <= len(names):
        raise ValueError(
            f"There are {len(names) + 1} terms, but only {len(columns)} complete rows. Use "
            "fewer covariates."
        )
    # Each diagonal entry of R in the QR decomposition is the length of what is new in its column.
    triangle = np.asarray(np.linalg.qr(columns, mode="r"))
    is_collinear = abs(triangle.diagonal()) < _COLLINEAR
    if not is_collinear.any():
        return
    first = is_collinear.argmax()
    combination = np.linalg.solve(triangle[:first, :first], triangle[:first, first])
    others = [names[j] for j in np.flatnonzero(abs(combination) > _INVOLVED)]
    raise InputError(
        f"The covariates are collinear: {names[first]!r} is a linear combination of {others}, so "
        "their effects cannot be told apart.",
        "Leave one of them out.",
        item=names[first],
    )


def make_design(variables: list[Variable], weights: np.ndarray) -> Design:
    """The design of some covariates. Rows of weight 0 are not used."""
    used = weights > 0
    terms: list[Hashable] = ["intercept"]
    groups: dict[Hashable, list[int]] = {}
    columns = []
    for variable in variables:
        own = _terms_of(variable, used)
        if variable.name in groups or set(own.names) & set(terms):
            raise InputError(
                f"The name {variable.name!r} is taken.",
                "Rename that covariate.",
                item=variable.name,
            )
        groups[variable.name] = list(range(len(terms), len(terms) + len(own.names)))
        terms += own.names
        columns.append(own.values)
        if len(terms) > MOST_TERMS:
            raise ValueError(f"The covariates make over {MOST_TERMS} terms. Use fewer of them.")

    values = np.hstack(columns)
    proportions = weights[used] / weights.sum()
    means = proportions @ values
    deviations = np.sqrt(proportions @ (values - means) ** 2)
    matrix = np.zeros((len(used), len(terms)))
    matrix[used, 0] = 1
    matrix[used, 1:] = (values - means) / deviations
    _refuse_collinearity(matrix[used, 1:] * np.sqrt(proportions)[:, None], terms[1:])

    to_original = np.eye(len(terms))
    to_original[1:, 1:] = np.diag(1 / deviations)
    to_original[0, 1:] = -means / deviations
    covariates = [Covariate.of(variable, weights) for variable in variables]
    return Design(matrix, weights, terms, groups, to_original, covariates)
