"""Whole pieces of work, as a user would ask for them. asv and `studies.speed_up` time these.

They use only what release 0.1 has too. Each is prepared from the folder of real tables, and is then
a function of a seed. It returns a log-likelihood, or None if it has none.
"""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import fastord

from .tables import HARD_FITS, load_table
from .workloads import Workload

Work = Callable[[int], float | None]
Folder = str | Path | None

_USUAL_CLUSTERS = {"zoo": 7, "quality-of-life": 4, "bfi": 5, "big5": 5}
_SELECTED_FAMILIES = ["bos", "god", "adjacent", "multinomial"]


def _quietly(work: Work) -> Work:
    def quiet(seed: int) -> float | None:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return work(seed)

    return quiet


def default_fit(
    table: str, family: str, n_clusters: int, folder: Folder, n_threads: int | None = None
) -> Work | None:
    """None if `folder` lacks the table."""
    if (X := load_table(table, folder)) is None:
        return None
    model = fastord.OrdinalMixture(n_clusters, family=family, n_threads=n_threads)
    return _quietly(lambda seed: model.set_params(random_state=seed).fit(X).log_likelihood_)


def _selection(folder: Folder) -> Work:
    X = load_table("bfi")

    def select(seed: int) -> float:
        choice = fastord.select(X, range(1, 8), family=_SELECTED_FAMILIES, random_state=seed)
        return choice.table["log_likelihood"].mean()

    return _quietly(select)


def _long_fit(folder: Folder) -> Work:
    X = Workload().X
    return lambda seed: fastord.OrdinalMixture(4, random_state=seed).fit(X).log_likelihood_


def _bootstrap_test(folder: Folder) -> Work:
    X = load_table("bfi")
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        models = [fastord.OrdinalMixture(k, random_state=0).fit(X) for k in (4, 5)]

    def test(seed: int) -> None:
        fastord.inference.likelihood_ratio_test(*models, X, random_state=seed)

    return test


def _prediction(folder: Folder) -> Work:
    work = Workload()

    def predict(seed: int) -> None:
        work.truth.predict(work.X)

    return predict


USUAL_FITS = {
    f"{table}, {family}, K = {k}": partial(default_fit, table, family, k)
    for table, k in _USUAL_CLUSTERS.items()
    for family in ("bos", "adjacent", "multinomial")
}
HARDER_FITS = {
    f"{best.table}, {best.family}, K = {best.n_clusters}": partial(default_fit, *best[:3])
    for best in HARD_FITS
}
OTHER_WORK = {
    "1,000,000 × 21, K = 4": _long_fit,
    "`predict` on those bytes": _prediction,
    "`select` on bfi, K = 1..7, four families": _selection,
    "bootstrap test of K = 4 against 5 on bfi": _bootstrap_test,
}
ALL_WORK: dict[str, Callable[..., Work | None]] = USUAL_FITS | HARDER_FITS | OTHER_WORK
