"""Intervals and tests for estimates that are about normal."""

import numpy as np
from scipy import stats


def normal_intervals(
    estimates: np.ndarray, covariance: np.ndarray, level: float
) -> dict[str, np.ndarray]:
    errors = np.sqrt(np.maximum(covariance.diagonal(), 0))
    reach = stats.norm.ppf((1 + level) / 2) * errors
    return {
        "estimate": estimates,
        "std_error": errors,
        "low": estimates - reach,
        "high": estimates + reach,
    }


def chi_square(values: np.ndarray, spread: np.ndarray) -> dict[str, float]:
    """The `statistic`, `df` and `pvalue` for `values`, of covariance `spread`, being zero."""
    if not len(values):
        return {"statistic": 0.0, "df": 0, "pvalue": 1.0}
    scale = np.sqrt(np.maximum(spread.diagonal(), 1e-20 * spread.max() + 1e-200))
    variances, axes = np.linalg.eigh(spread / scale / scale[:, None])
    statistic = float((((values / scale) @ axes) ** 2 / np.maximum(variances, 1e-12)).sum())
    pvalue = float(stats.chi2.sf(statistic, len(values)))
    return {"statistic": statistic, "df": len(values), "pvalue": pvalue}
