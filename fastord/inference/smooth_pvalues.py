"""P-values of statistics like χ² from a few resamples, by Satterthwaite's approximation."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

_LEAST_MEAN = 1e-3  # of the resamples, lest rounding be called significant


def smooth_pvalues(
    observed: ArrayLike, resampled: ArrayLike, df: ArrayLike, design_df: float
) -> np.ndarray:
    """The p-values of statistics, from their values `resampled[resample, ...]` under the null.

    Each is taken for a multiple of a χ² variable with the resamples' mean and variance, and with
    at most its own `df`. That mean is an estimate, so their ratio has an F law. Unlike a count of
    the resamples, this p-value is not bounded by their number.
    """
    resampled = np.asarray(resampled)
    means = np.maximum(resampled.mean(axis=0), _LEAST_MEAN)
    # Resamples of a few units move in only `design_df` directions, and so vary more than is true.
    inverse_df = resampled.var(axis=0, ddof=1) / (2 * means**2) - 1 / design_df
    own_df = 1 / np.maximum(inverse_df, 1 / np.maximum(df, 1))
    df_of_mean = own_df / (1 / len(resampled) + 1 / design_df)
    return stats.f.sf(np.asarray(observed) / means, own_df, df_of_mean)
