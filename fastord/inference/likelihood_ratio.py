"""The bootstrap likelihood ratio test of the number of clusters."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fastord.base.estimator import check_fitted, fitted_scales
from fastord.data.argument_types import Seed, TableLike
from fastord.data.messages import warn_caller
from fastord.fitting.aecm import Run
from fastord.fitting.warm_starts import grown
from fastord.inference.resampling import Resamples, simulate, suits_threads
from fastord.inference.study import Study
from fastord.mixture.estimator import OrdinalMixture
from fastord.reporting.render import Section
from fastord.reporting.report import Report, table_section

# The moves of a quick search. The smaller model starts at the parameters that the table was drawn
# from. The larger starts at that fit with clusters doubled, which only moves can part.
_SMALLER_MOVES = 3
_LARGER_MOVES = 24

_PILOTS = 10  # the first tables, which always get the full search
_SAFETY_FACTOR = 2  # times the most that a full search has moved a statistic so far

_TIE = 1e-6  # for each case: searches tell no finer differences
_CLEARLY_NEGATIVE = 10  # ties: a statistic further below zero gets a warning


@dataclass(frozen=True, repr=False, eq=False)
class LikelihoodRatioTest(Report):
    """What `likelihood_ratio_test` found.

    Attributes
    ----------
    statistic : float
        Twice the gain in log-likelihood from the smaller model to the larger.
    pvalue : float
        (1 + the resamples that reach `statistic`) / (1 + all resamples).
    models : DataFrame
        The `n_components`, `n_parameters` and `log_likelihood` of both.
    resamples : DataFrame
        Each simulated table's `statistic`, and whether it had the `full_search`.
    """

    statistic: float
    pvalue: float
    models: pd.DataFrame
    resamples: pd.DataFrame

    def _sections(self) -> Iterator[Section]:
        n_resamples = len(self.resamples)
        n_reached = round(self.pvalue * (n_resamples + 1)) - 1
        note = (
            f"Statistic {self.statistic:,.2f}, p = {self.pvalue:.3g}: of {n_resamples:,} tables "
            f"simulated from the smaller model, {n_reached:,} gain as much."
        )
        forms = {"n_components": "d", "n_parameters": ",d", "log_likelihood": ",.2f"}
        yield table_section("Bootstrap likelihood ratio test", self.models, forms, note)


def _better(first: Run, second: Run) -> Run:
    return second if second.objective > first.objective else first


def _simulated_statistic(
    smaller: Study, larger: Study, full_search: bool, rng: np.random.Generator
) -> float:
    """The statistic of one table that is simulated from the smaller model."""
    rows = simulate(smaller, rng)
    null = smaller.refit(rows, smaller.guess, _SMALLER_MOVES, rng)
    alternative = larger.refit(rows, grown(null, larger.n_clusters), _LARGER_MOVES, rng)
    if full_search:
        null = _better(null, smaller.search(rows, rng))
        alternative = _better(alternative, larger.search(rows, rng))
    return 2 * (alternative.expectation.log_likelihood - null.expectation.log_likelihood)


def _simulate_statistics(
    smaller: Study, larger: Study, bar: float, resamples: Resamples
) -> pd.DataFrame:
    """The statistic of each resample, searched until it is clear on which side of `bar` it lies.

    A quick search is enough for a table far from the bar. The first few tables get the full
    search to show how far it can move a statistic, and so does each within twice that distance.
    """
    search_quickly = partial(_simulated_statistic, smaller, larger, False)
    search_fully = partial(_simulated_statistic, smaller, larger, True)
    quick = np.array(resamples.map(search_quickly, "Simulated tables"))
    best = quick.copy()
    is_searched = np.zeros(len(quick), bool)
    is_undecided = np.arange(len(quick)) < _PILOTS
    while is_undecided.any():
        positions = np.flatnonzero(is_undecided)
        best[positions] = resamples.map(search_fully, "Full searches", positions)
        is_searched[positions] = True
        most_rise = _SAFETY_FACTOR * max((best - quick).max(), 0)
        most_fall = _SAFETY_FACTOR * max((quick - best).max(), 0)
        could_reach = quick + most_rise >= bar
        could_miss = quick - most_fall < bar
        is_undecided = ~is_searched & could_reach & could_miss
    index = pd.RangeIndex(len(quick), name="resample")
    return pd.DataFrame({"statistic": best, "full_search": is_searched}, index)


def _check_pair(smaller: OrdinalMixture, larger: OrdinalMixture) -> None:
    """Refuse models that are in the wrong order, or not of one table."""
    n_smaller = len(smaller.weights_)
    n_larger = len(larger.weights_)
    if n_smaller == n_larger:
        is_in_order = smaller.n_parameters_ < larger.n_parameters_
    else:
        is_in_order = n_smaller < n_larger
    if not is_in_order:
        raise ValueError(
            f"smaller has {n_smaller} cluster(s) and larger {n_larger}. Pass the model with "
            "fewer clusters first or, for as many, the one with fewer parameters."
        )
    positions = fitted_scales(smaller).positions_in(fitted_scales(larger))
    if positions != list(range(smaller.n_features_in_)):
        raise ValueError("The models have their items in different orders. Fit both to one table.")


def _model_table(smaller: OrdinalMixture, larger: OrdinalMixture) -> pd.DataFrame:
    columns = {
        "n_components": [len(smaller.weights_), len(larger.weights_)],
        "n_parameters": [smaller.n_parameters_, larger.n_parameters_],
        "log_likelihood": [smaller.log_likelihood_, larger.log_likelihood_],
    }
    return pd.DataFrame(columns, pd.Index(["smaller", "larger"], name="model"))


def likelihood_ratio_test(
    smaller: OrdinalMixture,
    larger: OrdinalMixture,
    X: TableLike,
    *,
    sample_weight: ArrayLike | None = None,
    n_resamples: int = 199,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> LikelihoodRatioTest:
    """Test whether the `smaller` model's clusters are enough. A small p-value says they are not.

    The statistic has no χ² distribution here, so this is a parametric bootstrap. Tables are
    simulated from `smaller`, with the gaps and weights of `X`, and both models are fitted to each.
    Any table whose verdict could depend on it gets the models' own full search.

    Parameters
    ----------
    smaller, larger : OrdinalMixture
        Both fitted to `X`. With the same number of clusters, the test is of their families.
    X : array or DataFrame
        The table of the fits.
    sample_weight : array of shape (n_rows,), default=None
        That of the fits.
    n_resamples : int, default=199
        The number of simulated tables. The least p-value is 1 / (1 + `n_resamples`).
    random_state : int, Generator or RandomState, default=None
        By default that of `smaller`.
    n_jobs : int, default=None
        Processes for the resamples, as in scikit-learn. It does not change the result.
    verbose : bool, default=False
        Show progress bars.

    Returns
    -------
    LikelihoodRatioTest
        The statistic, its p-value, and the statistic of each simulated table.

    Examples
    --------
    >>> from fastord import OrdinalMixture, datasets, inference
    >>> X, _ = datasets.make_ordinal(200, 5, 2, random_state=0)
    >>> one = OrdinalMixture(1, random_state=0).fit(X)
    >>> two = OrdinalMixture(2, n_swaps=12, random_state=0).fit(X)
    >>> inference.likelihood_ratio_test(one, two, X, n_resamples=19).pvalue
    0.05
    """
    smaller_study = Study.of(smaller, X, sample_weight).merged()
    check_fitted(larger, OrdinalMixture)
    _check_pair(smaller, larger)
    larger_study = replace(smaller_study, model=larger)
    resamples = Resamples.of(smaller_study, n_resamples, random_state, n_jobs, verbose)
    resamples = replace(resamples, on_threads=resamples.on_threads and suits_threads(larger_study))
    smaller_study.require_fitted_table("smaller")
    larger_study.require_fitted_table("larger")

    statistic = 2 * (larger.log_likelihood_ - smaller.log_likelihood_)
    tie = _TIE * smaller_study.rows.total_weight
    # With smoothing, a fit does not maximise the likelihood, and a larger one may have less.
    if statistic < -_CLEARLY_NEGATIVE * tie and not larger.smoothing:
        warn_caller(
            f"larger fits worse than smaller, by {-statistic / 2:,.3f}, so it is at a local "
            "maximum or its family does not hold the other's. Take both from fastord.select."
        )
    bar = statistic - tie  # a tie counts as reaching the statistic
    simulated = _simulate_statistics(smaller_study, larger_study, bar, resamples)
    n_reached = int((simulated["statistic"] >= bar).sum())
    return LikelihoodRatioTest(
        statistic=statistic,
        pvalue=(1 + n_reached) / (1 + resamples.count),
        models=_model_table(smaller, larger),
        resamples=simulated,
    )
