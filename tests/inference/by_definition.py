"""Slow, obvious forms of what inference computes."""

import numpy as np


def hessian(function, at, step=1e-3):
    moves = step * np.eye(len(at))
    corners = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
    rows = [
        [sum(sign * function(at + s * a + t * b) for s, t, sign in corners) for a in moves]
        for b in moves
    ]
    return np.array(rows) / (4 * step**2)


def jacobian(function, at, step=1e-6):
    """[output, input], by central differences."""
    moves = step * np.eye(len(at))
    return np.array([function(at + a) - function(at - a) for a in moves]).T / (2 * step)


def likelihoods(X, probabilities):
    """P(answers | cluster) as [row, cluster], for ranks from 1 with NaN in the gaps."""
    found = np.ones((len(X), len(probabilities)))
    for item, column in enumerate(np.asarray(X, float).T):
        given = ~np.isnan(column)
        found[given] *= probabilities[:, item, column[given].astype(int) - 1].T
    return found


def design_covariance(values, psu, strata):
    """That of the totals of `values[row, column]`, between the units of each stratum."""
    covariance = 0
    for stratum in set(strata):
        units = set(psu[strata == stratum])
        totals = [values[(strata == stratum) & (psu == unit)].sum(axis=0) for unit in units]
        covariance += len(units) * np.atleast_2d(np.cov(totals, rowvar=False))
    return covariance
