"""The peers in Python, each set up as its own documentation advises."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from benchmarks.studies.timing import TimedFit, whole


def _iterations(make: Callable[..., Any], X: np.ndarray) -> Callable[[int], int]:
    def run(max_iter: int) -> int:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return make(max_iter=max_iter).fit(X).n_iter_

    return run


def k_means(X: np.ndarray, n_clusters: int) -> Callable[[int], int]:
    """Lloyd's algorithm in single precision, its fastest."""
    points = X.astype(np.float32)
    options = {"init": "random", "n_init": 1, "tol": 0}
    runs = [
        _iterations(partial(KMeans, n_clusters, random_state=seed, **options), points)
        for seed in range(20)
    ]
    return max(runs, key=lambda run: run(41))  # most starts converge too soon to be timed well


def gaussian_mixture(X: np.ndarray, n_clusters: int) -> Callable[[int], int]:
    """Diagonal covariances, so that items are independent within a cluster, as in fastord."""
    options = {"covariance_type": "diag", "init_params": "random", "random_state": 0, "tol": 0}
    return _iterations(partial(GaussianMixture, n_clusters, **options), X.astype(float))


def make_stepmix(X: np.ndarray, n_clusters: int, **params: Any) -> Any:
    from stepmix import StepMix  # the asv suite imports this module without it

    model = "categorical_nan" if np.isnan(X).any() else "categorical"
    return StepMix(n_clusters, measurement=model, progress_bar=0, **params)


def stepmix(X: np.ndarray, n_clusters: int) -> Callable[[int], int]:
    codes = X - 1
    options = {"abs_tol": 0.0, "rel_tol": 0.0, "random_state": 0}
    return _iterations(partial(make_stepmix, codes, n_clusters, **options), codes)


def stepmix_fit(X: pd.DataFrame, n_clusters: int, n_starts: int, seed: int) -> TimedFit:
    """The best of some starts, with StepMix's defaults."""
    codes = X.to_numpy(float) - 1
    model = make_stepmix(codes, n_clusters, n_init=n_starts, random_state=seed)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        seconds = whole(lambda: model.fit(codes))()
    return TimedFit(seconds, model.score(codes) * len(codes))


@numba.njit(parallel=True)
def _sum(words: np.ndarray) -> int:
    total = np.uint64(0)
    for i in numba.prange(len(words)):
        total += words[i]
    return total


def read_once(X: np.ndarray) -> int:
    """Touch every byte with all threads: no pass over X can be quicker."""
    return _sum(X.ravel()[: X.size // 8 * 8].view(np.uint64))
