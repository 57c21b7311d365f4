"""The design matrix of a regression on covariates."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from fastord.inference.variables import Variable

MOST_TERMS = 200
_DEPENDENT = 1e-6  # of a column's spread: what the earlier columns may leave unexplained


class Design(NamedTuple):
    """An intercept and standardised columns, on which Newton's method is well conditioned."""

    matrix: np.ndarray  # [row, term]; zeros in the rows that are not used
    terms: list[Hashable]
    groups: dict[Hashable, list[int]]  # each covariate's terms
    to_original: np.ndarray  # [term, term]: turns coefficients into those of the caller's units


def _refuse_collinearity(standardised: np.ndarray, terms: list[Hashable]) -> None:
    """The columns have length 1, so each diagonal entry of R is what is new in its column."""
    if len(standardised) <= len(terms):
        raise ValueError(
            f"There are {len(terms) + 1} terms, but only {len(standardised)} complete rows. Use "
            "fewer covariates."
        )
    triangle = np.asarray(np.linalg.qr(standardised, mode="r"))
    for j in np.flatnonzero(abs(triangle.diagonal()) < _DEPENDENT)[:1]:
        parts = np.linalg.solve(triangle[:j, :j], triangle[:j, j])
        others = [terms[i] for i in np.flatnonzero(abs(parts) > 1e-4)]
        raise ValueError(
            f"The covariates are collinear: {terms[j]!r} is a linear combination of {others}, so "
            "their effects cannot be told apart. Leave one of them out."
        )


def make_design(variables: list[Variable], weights: np.ndarray) -> Design:
    """Rows of weight 0 are not used. The first category that occurs is the reference."""
    used, columns = weights > 0, []
    terms: list[Hashable] = ["intercept"]
    groups: dict[Hashable, list[int]] = {}
    for variable in variables:
        if np.ptp(variable.values[used]) == 0:
            raise ValueError(
                f"Covariate {variable.name!r} is constant, so it is collinear with the intercept, "
                "which is always there. Leave it out."
            )
        names, values = [variable.name], variable.values[:, None]
        if variable.categories is not None:
            present, values = variable.indicators(used)
            names, values = [f"{variable.name}[{c}]" for c in present[1:]], values[:, 1:]
        if variable.name in groups or set(names) & set(terms):
            raise ValueError(f"The name {variable.name!r} is taken. Rename that covariate.")
        groups[variable.name] = list(range(len(terms), len(terms) + len(names)))
        terms += names
        columns.append(values[used])
        if len(terms) > MOST_TERMS:
            raise ValueError(f"The covariates make over {MOST_TERMS} terms. Use fewer of them.")
    values, shares = np.hstack(columns), weights[used] / weights.sum()
    means = shares @ values
    spreads = np.sqrt(shares @ (values - means) ** 2)
    matrix = np.zeros((len(used), len(terms)))
    matrix[used, 0], matrix[used, 1:] = 1, (values - means) / spreads
    _refuse_collinearity(matrix[used, 1:] * np.sqrt(shares)[:, None], terms[1:])
    to_original = np.diag([1, *1 / spreads])
    to_original[0, 1:] = -means / spreads
    return Design(matrix, terms, groups, to_original)
