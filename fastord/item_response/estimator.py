"""McParland and Gormley's mixture of item response models, as a scikit-learn estimator."""

from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from fastord.base import arguments
from fastord.base.estimator import (
    MixtureEstimator,
    cluster_names_of,
    fitted_scales,
    keep_scales,
    learn_table,
    view_of,
)
from fastord.base.findings import check_variation, check_weights_are_frequencies, report
from fastord.base.relabelling import RelabelMixin
from fastord.base.saving import SavingMixin
from fastord.data.argument_types import Levels, MissingValues, RowResults, Seed, TableLike
from fastord.data.merge_and_sample import merge_identical
from fastord.data.messages import InputError
from fastord.data.scales import Encoded
from fastord.data.table import FrameOrArray
from fastord.fitting.cluster_groups import group_probabilities, likeliest_group, mean_in_group
from fastord.fitting.progress import Progress
from fastord.item_response import saving
from fastord.item_response.answers import Answers
from fastord.item_response.bridge_sampling import NOT_ESTIMATED, Evidence, estimate_evidence
from fastord.item_response.chain_starts import ChainStarts, labels_of_plain_mixture
from fastord.item_response.chains import sample_posterior
from fastord.item_response.fit import ItemResponseFit, warn_if_unreliable
from fastord.item_response.parameters import Parameters, thresholds_by_item
from fastord.item_response.quadrature import Quadrature
from fastord.item_response.relabelling import align
from fastord.item_response.settings import SamplerSettings
from fastord.item_response.summary import TraitSummary, summarise
from fastord.kernels.threads import thread_limit
from fastord.reporting.item_names import ItemNames
from fastord.storage.fields import Fields
from fastord.storage.json_values import JsonObject


class ItemResponseMixture(
    SavingMixin, RelabelMixin, ClassNamePrefixFeaturesOutMixin, TransformerMixin, MixtureEstimator
):
    """Clusters within which the items stay correlated, through latent traits.

    In cluster k, a row with the traits θ ~ N(0, I) has for item j the latent value
    λ[k, j]·θ − b[k, j] + N(0, 1), which the item's thresholds cut into levels. The fit is by a
    Gibbs sampler, whose draws are aligned against label switching and rotational indeterminacy.

    Parameters
    ----------
    n_components : int, default=1
        The number of clusters.
    n_traits : int, default=1
        The number of latent traits in each cluster, at most 3.
    n_chains : int, default=4
        The number of Markov chains.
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
        Seeds the chains and `sample`.
    verbose : int or bool, default=0
        Show a progress bar.
    n_threads : int, default=None
        The most threads for the chains; None takes Numba's setting. It does not change the result.
    weight_type : {"frequency", "sampling"}, default="frequency"
        As for `OrdinalMixture`. Each case has traits of its own, so the sampler cannot use unequal
        sampling weights, and refuses them.

    Attributes
    ----------
    weights_ : ndarray of shape (n_components,)
        The mixing weights, of which a fit puts the largest first. This and the next three are
        posterior means, and they make the predictions.
    difficulties_ : ndarray of shape (n_components, n_items)
        The b above: a higher one gives lower answers.
    loadings_ : ndarray of shape (n_components, n_items, n_traits)
        Each cluster's traits lie on its principal axes, and their loadings sum above zero.
    thresholds_ : list of ndarray
        Each item's, from its first, which is zero. All clusters share them.
    draws_ : dict of ndarray of shapes (n_chains, n_draws, ...)
        "weights", "difficulties", "loadings" and any free "thresholds", item after item, with the
        clusters and traits aligned. `arviz.convert_to_dataset` takes it.
    r_hat_, ess_ : dict of ndarray
        Split R-hat and the effective sample size of each of those, on normalised ranks.
    log_evidence_, log_evidence_error_ : float
        The log of the answers' marginal likelihood, and its standard error. Higher is better.
    log_likelihood_ : float
        At the posterior means, with the traits integrated out.
    converged_ : bool
        Whether every R-hat is at most 1.05 and every effective size at least 100.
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
    >>> model = ItemResponseMixture(n_draws=200, n_burn_in=200, random_state=0).fit(X)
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
    _means: Parameters
    _grid: Quadrature  # released pickles call it so
    _n_cases: int

    _format = "fastord.ItemResponseMixture"

    def __init__(
        self,
        n_components: int = 1,
        n_traits: int = 1,
        *,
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
        """Sample the posterior. A fit that fails changes nothing.

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Rows × items, as for `OrdinalMixture.fit`. The table must fit in memory.
        y : None
            Ignored; scikit-learn's tools pass it.
        sample_weight : array of shape (n_rows,), default=None
            Whole numbers, which count cases: weight 2 is the row twice.

        Returns
        -------
        self
            The fitted model.
        """
        scales, rows = learn_table(self, X, sample_weight)
        if self.weight_type == "sampling" and not rows.whole_weights:
            raise InputError(
                "The sampler gives each case its own traits, so sampling weights must be equal.",
                "Resample the rows by weight, or fit an OrdinalMixture.",
            )
        settings = SamplerSettings.of(self, rows)
        rng = arguments.as_generator(self.random_state)
        answers = Answers.of_rows(rows)
        report(check_weights_are_frequencies(rows, merge_identical(rows), self.weight_type))
        report(check_variation(answers.counts[None]))
        n_threads = arguments.check_threads(self.n_threads)
        with thread_limit(n_threads), Progress(bool(self.verbose)) as progress:
            table = Encoded(scales, answers.codes)
            first_labels = labels_of_plain_mixture(table, settings.n_clusters, rng)
            starts = ChainStarts(answers, settings.prior, settings.n_clusters)
            unaligned = sample_posterior(starts, first_labels, settings.schedule, rng, progress)
            aligned = align(unaligned.pooled(), answers.response_rates)
            draws = aligned.draws.in_chains(settings.schedule.n_chains)
            evidence = NOT_ESTIMATED
            if settings.wants_evidence:
                evidence = estimate_evidence(
                    draws, aligned.pivot, answers, settings.prior, rng, progress
                )
            fit = ItemResponseFit.of_draws(draws, evidence, answers, scales, n_threads != 1)
            warn_if_unreliable(fit)
        self._keep_fit(fit)
        return self

    def fit_predict(
        self, X: TableLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> RowResults:
        """Sample the posterior, and find the likeliest cluster of each row.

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
        return view.by_row(partial(mean_in_group, self._grid.nodes, self._grid.owners), X)

    def sample(
        self, n_samples: int = 1, *, random_state: Seed = None
    ) -> tuple[FrameOrArray, np.ndarray]:
        """Simulate rows from the model at its posterior means, in random order.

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

    def summary(
        self, confidence_level: float = 0.95, *, item_names: ItemNames = None
    ) -> TraitSummary:
        """Describe the fit, and each parameter's posterior mean, interval and mixing.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The posterior probability of the central intervals.
        item_names : mapping or list of str, default=None
            Short names for the items, as for `OrdinalMixture.summary`.

        Returns
        -------
        TraitSummary
            To print or to show in a notebook, with its tables as DataFrames.
        """
        fit = self._kept_fit()
        level = arguments.check_confidence(confidence_level)
        return summarise(fit, level, cluster_names_of(self), item_names)

    def _keep_fit(self, fit: ItemResponseFit) -> None:
        """Become that fit. Nothing here can fail, so a model is never left half changed."""
        keep_scales(self, fit.scales)
        self.weights_ = fit.posterior_mean("weights")
        self.difficulties_ = fit.posterior_mean("difficulties")
        self.loadings_ = fit.posterior_mean("loadings")
        self.thresholds_ = thresholds_by_item(fit.means, fit.scales.n_levels)
        self.draws_ = fit.draws
        self.r_hat_ = fit.r_hats
        self.ess_ = fit.effective_sizes
        self.log_evidence_ = fit.evidence.log_evidence
        self.log_evidence_error_ = fit.evidence.error
        self.log_likelihood_ = fit.log_likelihood
        self.converged_ = fit.has_mixed
        self._means = fit.means
        self._grid = fit.quadrature
        self._n_cases = fit.n_cases

    def _kept_fit(self) -> ItemResponseFit:
        """The fit that this model is: the reverse of `_keep_fit`."""
        scales = fitted_scales(self)  # refuses a model that is not fitted
        return ItemResponseFit(
            scales=scales,
            n_cases=self._n_cases,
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
        self._keep_fit(self._kept_fit().of_clusters(order))

    def _n_clusters(self) -> int:
        return len(self.weights_)

    def _parameters(self) -> tuple[np.ndarray, np.ndarray]:
        return self._grid.classes(self._means)
