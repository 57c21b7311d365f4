"""The bootstrap likelihood ratio test of the number of clusters."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd
from numpy.typing import ArrayLike

from fastord.base.estimator import check_fitted, fitted_scales
from fastord.data.argument_types import Seed, TableLike
from fastord.inference.null_distribution import NullDistribution
from fastord.inference.resampling import Resamples
from fastord.inference.study import Study
from fastord.mixture.estimator import OrdinalMixture
from fastord.reporting.render import Section
from fastord.reporting.report import Report, table_section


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

    See Also
    --------
    likelihood_ratio_tests : This test for every number of clusters in a selection.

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
    smaller_study.require_fitted_table("smaller")
    larger_study.require_fitted_table("larger")

    null = NullDistribution(smaller_study, larger_study, resamples)
    null.extend(resamples.count)
    return LikelihoodRatioTest(
        statistic=null.observed,
        pvalue=null.pvalue,
        models=_model_table(smaller, larger),
        resamples=null.table(),
    )
