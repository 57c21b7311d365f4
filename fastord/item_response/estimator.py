"""McParland and Gormley's mixture of item response models, as a scikit-learn estimator."""

from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from fastord.base import arguments
from fastord.base.estimator import (
    MixtureEstimator,
    cluster_names_of,
    fitted_scales,
    keep_scales,
    learn_table,
    view_of,
)
from fastord.base.fitted import FittedModel
from fastord.base.relabelling import RelabelMixin
from fastord.base.saving import SavingMixin
from fastord.data.argument_types import Levels, MissingValues, RowResults, Seed, TableLike
from fastord.data.scales import Scales
from fastord.data.table import FrameOrArray
from fastord.fitting.cluster_groups import (
    GroupedMixture,
    group_probabilities,
    likeliest_group,
    mean_in_group,
)
from fastord.item_response import saving
from fastord.item_response.bridge_sampling import Evidence
from fastord.item_response.em_fit import EMFit, marginal_fit
from fastord.item_response.fit import ItemResponseFit
from fastord.item_response.methods import fit_by_em, fit_by_sampling
from fastord.item_response.parameters import Parameters, named_draws, thresholds_by_item
from fastord.item_response.quadrature import Quadrature
from fastord.item_response.settings import check_method, check_sizes
from fastord.item_response.summary import TraitSummary, summarise
from fastord.mixture.fit import MixtureFit
from fastord.reporting.item_names import ItemNames
from fastord.storage.fields import Fields
from fastord.storage.json_values import JsonObject

_OF_ONE_METHOD = (
    *("draws_", "r_hat_", "ess_", "log_evidence_", "log_evidence_error_"),
    *("n_parameters_", "n_searches_", "n_best_", "_em_fit"),
)


def _has_criteria(model: "ItemResponseMixture") -> bool:
    """Whether the model's fit, or else the one that it would make, is by maximum likelihood."""
    if model._em_fit is None and (model.method != "em" or hasattr(model, "draws_")):
        raise AttributeError(
            "Information criteria need maximum likelihood. Compare log_evidence_, or fit with "
            "method='em'."
        )
    return True


class ItemResponseMixture(
    SavingMixin, RelabelMixin, ClassNamePrefixFeaturesOutMixin, TransformerMixin, MixtureEstimator
):
    """Clusters within which the items stay correlated, through latent traits.

    In cluster k, a row with the traits θ ~ N(0, I) has for item j the latent value
    λ[k, j]·θ − b[k, j] + N(0, 1), which the item's thresholds cut into levels. The fit is by a
    Gibbs sampler, or by maximum likelihood with `method="em"`, which is many times faster.

    Parameters
    ----------
    n_components : int, default=1
        The number of clusters.
    n_traits : int, default=1
        The number of latent traits in each cluster, at most 3.
    method : {"gibbs", "em"}, default="gibbs"
        Sample the posterior, or maximise the likelihood by EM with the traits on a quadrature.
    loadings : {"free", "shared"}, default="free"
        Whether each cluster has loadings of its own, or all have the same. "shared" is the usual
        factor mixture, and far more stable. It needs `method="em"`.
    effort : float, default=1.0
        Scales the budget of the search for the highest maximum. This and the next two are for EM.
    max_iter : int, default=2000
        The most passes of one run.
    tol : float, default=1e-8
        A run has converged once the mean log-likelihood of a row gains less.
    n_chains : int, default=4
        The number of Markov chains. This and the next five are for the sampler.
    n_draws : int, default=1000
        The draws that each chain keeps.
    n_burn_in : int, default=1000
        The sweeps that each chain throws away first.
    thin : int, default=5
        The sweeps from one kept draw to the next.
    prior_scale : float, default=1.0
        Multiplies the prior's standard deviations: 2 for locations and 1.5 for loadings.
    evidence : bool, default=True
        Whether to estimate `log_evidence_` by bridge sampling, which is slow with three traits.
    levels : int, list or mapping, default=None
        The items' scales, as for `OrdinalMixture`. What is not given is inferred.
    missing_values : list or mapping, default=None
        Values that mean "no answer" besides NaN, None and NA, for all items or by item.
    random_state : int, Generator or RandomState, default=None
        Seeds the fit and `sample`.
    verbose : int or bool, default=0
        Show a progress bar.
    n_threads : int, default=None
        The most threads to use; None takes Numba's setting. It does not change the result.
    weight_type : {"frequency", "sampling"}, default="frequency"
        As for `OrdinalMixture`. The sampler gives each case traits of its own, so only EM takes
        fractional or unequal sampling weights.

    Attributes
    ----------
    weights_ : ndarray of shape (n_components,)
        The mixing weights, of which a fit puts the largest first. This and the next three are
        posterior means or maximum likelihood estimates, and they make the predictions.
    difficulties_ : ndarray of shape (n_components, n_items)
        The b above: a higher one gives lower answers.
    loadings_ : ndarray of shape (n_components, n_items, n_traits)
        Each cluster's traits lie on its principal axes. Most of a trait's loadings are positive
        or, if as many are negative, the first clear one is.
    thresholds_ : list of ndarray
        Each item's, from its first, which is zero. All clusters share them.
    log_likelihood_ : float
        At those parameters, with the traits integrated out.
    converged_ : bool
        Whether EM reached `tol`, or every R-hat is at most 1.05 and every effective size at least
        100.
    n_iter_ : int
        The passes of EM's winning run, or the draws that each chain has kept.
    n_parameters_, n_searches_, n_best_ : int
        After EM only, and as for `OrdinalMixture`.
    draws_ : dict of ndarray of shapes (n_chains, n_draws, ...)
        After sampling only, as are the next four: "weights", "difficulties", "loadings" and any
        free "thresholds", item after item, aligned against label switching and rotational
        indeterminacy. `arviz.convert_to_dataset` takes it.
    r_hat_, ess_ : dict of ndarray
        Split R-hat and the effective sample size of each of those, on normalised ranks.
    log_evidence_, log_evidence_error_ : float
        The log of the answers' marginal likelihood, and its standard error. Higher is better.
    levels_, n_features_in_, feature_names_in_
        As for `OrdinalMixture`.
    cluster_names_ : list of str
        Defined if `relabel` has named the clusters.

    See Also
    --------
    OrdinalMixture : Clusters within which the items are independent.

    References
    ----------
    D. McParland and I. C. Gormley (2013). Clustering ordinal data via latent variable models.

    Examples
    --------
    Five items that measure one trait:

    >>> import numpy as np
    >>> from fastord import ItemResponseMixture
    >>> rng = np.random.default_rng(0)
    >>> trait = rng.normal(size=200)
    >>> X = np.digitize(trait[:, None] + rng.normal(size=(200, 5)), [-1, 0, 1])
    >>> model = ItemResponseMixture(method="em", random_state=0).fit(X)
    >>> model.converged_
    True
    >>> scores = model.transform(X)[:, 0]
    >>> bool(np.corrcoef(scores, trait)[0, 1] > 0.8)
    True
    """

    weights_: np.ndarray
    difficulties_: np.ndarray
    loadings_: np.ndarray
    thresholds_: list[np.ndarray]
    draws_: dict[str, np.ndarray]
    r_hat_: dict[str, np.ndarray]
    ess_: dict[str, np.ndarray]
    log_evidence_: float
    log_evidence_error_: float
    log_likelihood_: float
    converged_: bool
    n_parameters_: int
    n_iter_: int
    n_searches_: int
    n_best_: int
    _means: Parameters
    _grid: Quadrature  # released pickles call it so
    _n_cases: float

    _format = "fastord.ItemResponseMixture"

    # For the pickles of release 0.1, which lack them.
    method = "gibbs"
    loadings = "free"
    effort = 1.0
    max_iter = 2000
    tol = 1e-8
    _em_fit: EMFit | None = None  # None after sampling

    def __init__(
        self,
        n_components: int = 1,
        n_traits: int = 1,
        *,
        method: str = "gibbs",
        loadings: str = "free",
        effort: float = 1.0,
        max_iter: int = 2000,
        tol: float = 1e-8,
        n_chains: int = 4,
        n_draws: int = 1000,
        n_burn_in: int = 1000,
        thin: int = 5,
        prior_scale: float = 1.0,
        evidence: bool = True,
        levels: Levels = None,
        missing_values: MissingValues = None,
        weight_type: str = "frequency",
        random_state: Seed = None,
        verbose: int = 0,
        n_threads: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.n_traits = n_traits
        self.method = method
        self.loadings = loadings
        self.effort = effort
        self.max_iter = max_iter
        self.tol = tol
        self.n_chains = n_chains
        self.n_draws = n_draws
        self.n_burn_in = n_burn_in
        self.thin = thin
        self.prior_scale = prior_scale
        self.evidence = evidence
        self.levels = levels
        self.missing_values = missing_values
        self.weight_type = weight_type
        self.random_state = random_state
        self.verbose = verbose
        self.n_threads = n_threads

    def fit(self, X: TableLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model. A fit that fails changes nothing.

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Rows × items, as for `OrdinalMixture.fit`. For the sampler it must fit in memory.
        y : None
            Ignored; scikit-learn's tools pass it.
        sample_weight : array of shape (n_rows,), default=None
            As for `OrdinalMixture.fit`. The sampler takes only whole numbers, which count cases.

        Returns
        -------
        self
            The fitted model.
        """
        method = check_method(self)
        n_clusters, _ = check_sizes(self)
        scales, rows = learn_table(self, X, sample_weight, n_clusters=n_clusters)
        if method == "em":
            self._keep_em_fit(fit_by_em(self, scales, rows))
        else:
            self._keep_fit(fit_by_sampling(self, scales, rows))
        return self

    def fit_predict(
        self, X: TableLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> RowResults:
        """Fit the model, and find the likeliest cluster of each row.

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Rows × items, as for `fit`.
        y : None
            Ignored; scikit-learn's tools pass it.
        sample_weight : array of shape (n_rows,), default=None
            The rows' weights, as for `fit`.

        Returns
        -------
        ndarray of shape (n_rows,)
            Clusters from 0, lazy for a Dask collection.
        """
        return self.fit(X, sample_weight=sample_weight).predict(X)

    def predict(self, X: TableLike) -> RowResults:
        """Find the likeliest cluster of each row, with its traits integrated out.

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Rows of the fitted items. A DataFrame's columns are matched by name.

        Returns
        -------
        ndarray of shape (n_rows,)
            Clusters from 0, lazy for a Dask collection.
        """
        view = view_of(self)
        clusters = np.arange(view.n_clusters)
        return view.by_row(partial(likeliest_group, clusters, self._grid.owners), X)

    def predict_proba(self, X: TableLike) -> RowResults:
        """Find the probability of each cluster for each row.

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Rows of the fitted items, as for `predict`.

        Returns
        -------
        ndarray of shape (n_rows, n_components)
            The posterior probabilities, lazy for a Dask collection. A row with no answers gets the
            mixing weights.
        """
        view = view_of(self)
        return view.by_row(partial(group_probabilities, self._grid.owners), X)

    def transform(self, X: TableLike) -> RowResults:
        """Find each row's expected traits within its likeliest cluster.

        Every cluster has traits of its own, with mean 0, so compare scores only within one.

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Rows of the fitted items, as for `predict`.

        Returns
        -------
        ndarray of shape (n_rows, n_traits)
            The traits' means given the row's answers, lazy for a Dask collection.
        """
        view = view_of(self)
        means = partial(mean_in_group, self._grid.nodes, self._grid.owners)
        return view.by_row(means, X, self.get_feature_names_out())

    def sample(
        self, n_samples: int = 1, *, random_state: Seed = None
    ) -> tuple[FrameOrArray, np.ndarray]:
        """Simulate rows from the fitted model, in random order.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        random_state : int, Generator or RandomState, default=None
            By default the estimator's.

        Returns
        -------
        X : array or DataFrame
            The rows in the fitted table's own values, as a DataFrame if the items have names.
        labels : ndarray of shape (n_samples,)
            The cluster of each.
        """
        X, nodes = super().sample(n_samples, random_state=random_state)
        return X, self._grid.owners[nodes]

    @available_if(_has_criteria)
    def aic(self, X: TableLike, sample_weight: ArrayLike | None = None) -> float:
        """Compute Akaike's information criterion of a fit by EM.

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Usually the fitted table.
        sample_weight : array of shape (n_rows,), default=None
            The rows' weights, as for `fit`.

        Returns
        -------
        float
            −2ℓ + 2ν, as for `OrdinalMixture.aic`, with which it can be compared. Lower is better.
        """
        return self._criteria(X, sample_weight)["aic"]

    @available_if(_has_criteria)
    def bic(self, X: TableLike, sample_weight: ArrayLike | None = None) -> float:
        """Compute the Bayesian information criterion of a fit by EM.

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Usually the fitted table.
        sample_weight : array of shape (n_rows,), default=None
            The rows' weights, as for `fit`.

        Returns
        -------
        float
            −2ℓ + ν ln n, as for `OrdinalMixture.bic`. Lower is better.
        """
        return self._criteria(X, sample_weight)["bic"]

    @available_if(_has_criteria)
    def icl(self, X: TableLike, sample_weight: ArrayLike | None = None) -> float:
        """Compute the integrated completed likelihood of a fit by EM.

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Usually the fitted table.
        sample_weight : array of shape (n_rows,), default=None
            The rows' weights, as for `fit`.

        Returns
        -------
        float
            BIC − 2 Σ_i ln max_k P(k | row i), with the traits integrated out. Lower is better.
        """
        return self._criteria(X, sample_weight)["icl"]

    def summary(
        self, confidence_level: float = 0.95, *, item_names: ItemNames = None
    ) -> TraitSummary:
        """Describe the fit, and each parameter's estimate and interval.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The level of the intervals: central posterior ones, or Wald's after EM.
        item_names : mapping or list of str, default=None
            Short names for the items, as for `OrdinalMixture.summary`.

        Returns
        -------
        TraitSummary
            To print or to show in a notebook, with its tables as DataFrames.
        """
        fit = self._em_fit or self._kept_fit()
        level = arguments.check_confidence(confidence_level)
        return summarise(fit, level, cluster_names_of(self), item_names)

    def _criteria(self, X: TableLike, sample_weight: ArrayLike | None) -> dict[str, float]:
        view = cluster_view(self)
        return view.certainty(view.read_rows(X, sample_weight)).criteria(self.n_parameters_)

    def _keep_parameters(
        self, scales: Scales, parameters: Parameters, quadrature: Quadrature
    ) -> None:
        """Keep what every fit has, and forget what only the last one's method gave."""
        for name in _OF_ONE_METHOD:
            if name in vars(self):
                delattr(self, name)
        keep_scales(self, scales)
        self.thresholds_ = thresholds_by_item(parameters, scales.n_levels)
        self._means = parameters
        self._grid = quadrature

    def _keep_em_fit(self, fit: EMFit) -> None:
        """Become that fit. Nothing here can fail, so a model is never left half changed."""
        self._keep_parameters(fit.scales, fit.parameters, fit.quadrature)
        estimates = named_draws(fit.parameters, fit.scales.n_levels)
        self.weights_ = estimates["weights"].copy()
        self.difficulties_ = estimates["difficulties"]
        self.loadings_ = estimates["loadings"].copy()
        self.log_likelihood_ = fit.training.certainty.log_likelihood
        self.converged_ = fit.training.converged
        self.n_parameters_ = fit.n_parameters
        self.n_iter_ = fit.training.n_iter
        if fit.training.review is not None:
            self.n_searches_ = fit.training.review.n_searches
            self.n_best_ = fit.training.review.n_best
        self._n_cases = fit.training.certainty.n
        self._em_fit = fit

    def _keep_fit(self, fit: ItemResponseFit) -> None:
        """The same for the sampler's fit."""
        self._keep_parameters(fit.scales, fit.means, fit.quadrature)
        self.weights_ = fit.posterior_mean("weights")
        self.difficulties_ = fit.posterior_mean("difficulties")
        self.loadings_ = fit.posterior_mean("loadings")
        self.draws_ = fit.draws
        self.n_iter_ = fit.draws["weights"].shape[1]
        self.r_hat_ = fit.r_hats
        self.ess_ = fit.effective_sizes
        self.log_evidence_ = fit.evidence.log_evidence
        self.log_evidence_error_ = fit.evidence.error
        self.log_likelihood_ = fit.log_likelihood
        self.converged_ = fit.has_mixed
        self._n_cases = fit.n_cases

    def _kept_fit(self) -> ItemResponseFit:
        """The fit that this model is: the reverse of `_keep_fit`."""
        scales = fitted_scales(self)  # refuses a model that is not fitted
        return ItemResponseFit(
            scales=scales,
            n_cases=int(self._n_cases),
            # In one layout, since that sets the order of a sum, and so its last bit.
            draws={name: np.ascontiguousarray(values) for name, values in self.draws_.items()},
            r_hats=self.r_hat_,
            effective_sizes=self.ess_,
            evidence=Evidence(self.log_evidence_, self.log_evidence_error_),
            means=self._means,
            quadrature=self._grid,
            log_likelihood=self.log_likelihood_,
        )

    @property
    def _n_features_out(self) -> int:
        """The number of traits, for scikit-learn's `get_feature_names_out`."""
        return self.loadings_.shape[2]

    def _write_fit(self) -> JsonObject:
        return saving.write_fit(self)

    def _read_fit(self, fields: Fields) -> None:
        saving.read_fit(self, fields)

    def _count_clusters(self) -> int:
        return len(self.weights_)

    def _reorder(self, order: np.ndarray) -> None:
        if self._em_fit is None:
            self._keep_fit(self._kept_fit().of_clusters(order))
        else:
            self._keep_em_fit(self._em_fit.of_clusters(order))

    def _n_clusters(self) -> int:
        return len(self.weights_)

    def _parameters(self) -> tuple[np.ndarray, np.ndarray]:
        return self._grid.classes(self._means)


def keep_em_fit(model: ItemResponseMixture, fit: EMFit) -> None:
    """Make `model` that fit."""
    model._keep_em_fit(fit)


def em_fit_of(model: ItemResponseMixture) -> EMFit | None:
    """The fit that `model` is, or None if it was sampled."""
    check_is_fitted(model)
    return model._em_fit


def cluster_view(model: ItemResponseMixture) -> FittedModel:
    """The view of a fitted model whose classes are its clusters. Those of `view_of` are nodes."""
    view = view_of(model)
    return replace(view, mixture=GroupedMixture.of(view.mixture, model._grid.owners))


def marginal_fit_of(model: ItemResponseMixture) -> MixtureFit:
    """The `marginal_fit` of a fitted model."""
    scales = fitted_scales(model)
    training = None if model._em_fit is None else model._em_fit.training
    return marginal_fit(scales, model._means, training, cluster_names_of(model))
