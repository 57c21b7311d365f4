"""P-values of statistics like χ² from a few resamples, by their mean and spread."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

# The cube root of a χ² variable is about normal, and with one degree of freedom the fourth root is
# nearer. With this power, a test at 5% has a size of 4.8 to 5.6% whatever the degrees of freedom.
_POWER = 0.28
_LEAST_SPREAD = 1e-3  # of a statistic's root, lest rounding be called significant
_TINY = 1e-300  # divides in place of zero


def _true_part_of_variance(resampled: np.ndarray, df: ArrayLike, design_df: float) -> np.ndarray:
    """The part of the resamples' variance that the statistic itself has.

    Resamples of a few units move in only `design_df` directions, so their statistics vary more. In
    Satterthwaite's degrees of freedom, which are 2·mean²/variance, that adds 1/`design_df` to the
    inverse. The statistic has at most its own `df`.
    """
    if math.isinf(design_df):
        return np.ones(resampled.shape[1:])
    seen = 2 * resampled.mean(axis=0) ** 2 / np.maximum(resampled.var(axis=0, ddof=1), _TINY)
    return np.minimum(np.maximum(1 - seen / design_df, seen / np.maximum(df, 1)), 1)


def smooth_pvalues(
    observed: ArrayLike, resampled: ArrayLike, df: ArrayLike, design_df: float
) -> np.ndarray:
    """The p-values of statistics, from their values `resampled[resample, ...]` under the null.

    A root of a weighted sum of χ² variables is about normal. So its mean and spread give a p-value
    that is not bounded by the number of resamples, as a count of them would be.
    """
    resampled = np.maximum(np.asarray(resampled), 0)
    count = len(resampled)
    roots = resampled**_POWER
    variances = roots.var(axis=0, ddof=1) * _true_part_of_variance(resampled, df, design_df)
    spread = np.maximum(np.sqrt(variances * (1 + 1 / count)), _LEAST_SPREAD)
    of_spread = 1 / (1 / (count - 1) + 1 / design_df)  # both leave it uncertain
    return stats.t.sf((np.maximum(observed, 0) ** _POWER - roots.mean(axis=0)) / spread, of_spread)
