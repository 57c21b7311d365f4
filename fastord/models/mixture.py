"""The mixture of ordinal laws, as a scikit-learn estimator."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, DensityMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from fastord.data.alerts import warn_caller
from fastord.data.codes import Codes
from fastord.data.rows import Rows, count_distinct, merge_identical
from fastord.data.scales import Scales, learn_scales
from fastord.data.source import MemorySource
from fastord.data.weights import check_weights
from fastord.families.base import Laws
from fastord.families.items import FAMILIES, ItemFamilies
from fastord.families.sampling import draw_answers
from fastord.fitting.aecm import Problem
from fastord.fitting.posterior import Mixture
from fastord.fitting.progress import Progress
from fastord.fitting.search import Plan, find_best
from fastord.fitting.starts import STARTS, counts_of_labels
from fastord.kernels.compiler import thread_limit
from fastord.kernels.solvers import SOLVERS
from fastord.models import arguments
from fastord.models.parameters import check_parameters


class OrdinalMixture(DensityMixin, BaseEstimator):
    """Clusters of rows whose ordinal items are independent within a cluster.

    The model is P(row) = Σ_k weights_[k] · Π_j probabilities_[k, j, answer j], where the product
    skips missing answers. It is fitted by AECM, with a search for the best of its local maxima.

    Parameters
    ----------
    n_components : int, default=1
        The number of clusters.
    family : {"bos", "god", "multinomial"}, default="bos"
        The law of an item within a cluster. BOS and GOD have a mode and a precision;
        "multinomial" is the classical latent class model.
    levels : int, list or mapping, default=None
        The items' scales: m for 1..m, or the values or labels from lowest to highest, or one of
        these for each item, as a mapping by column name or position. What is not given is inferred.
    missing_values : list or mapping, default=None
        Values that mean "no answer" besides NaN, None and NA, for all items or by item.
    init : {"auto", "random", "kmeans"} or array of shape (n_rows,), default="auto"
        How a run starts: from random rows, random parameters, k-means, or the given labels.
    n_init, n_swaps : int or "auto", default="auto"
        The number of starts, and of rounds that try to improve on the best of them. If both are
        "auto", all that is repeated until three tries agree or a budget is spent.
        `n_init=1, n_swaps=0` is one plain AECM run on all rows.
    max_iter : int, default=1000
        The most passes over the data in one run.
    tol : float, default=1e-8
        A run ends when the mean log-likelihood of a row gains less. 0 makes `max_iter` passes.
    solver : {"newton", "ternary", "em"}, default="newton"
        How the M-step of BOS and GOD finds a precision. All three reach the same maximum.
    smoothing : float, default=0.0
        Pseudo-answers added to the count of every level, in each cluster and item.
    warm_start : bool, default=False
        Start from the current parameters and keep the current scales. No search follows unless
        `n_swaps` is a number.
    random_state : int, Generator or RandomState, default=None
        Seeds the search and `sample`.
    verbose : int or bool, default=0
        Show a progress bar.
    n_threads : int, default=None
        The most threads to use; None takes Numba's setting, and 1 never starts a threading layer.
        It does not change the result.

    Attributes
    ----------
    weights_ : ndarray of shape (n_components,)
        The clusters' shares, largest first.
    modes_ : ndarray of shape (n_components, n_items)
        Ranks from 1: the mode of item j in cluster k is `levels_[j][modes_[k, j] - 1]`.
    precisions_ : ndarray of shape (n_components, n_items)
        At most 1 − 1e-9, and NaN for the multinomial family.
    probabilities_ : ndarray of shape (n_components, n_items, most levels)
        The probability of each level, padded with zeros.
    levels_ : list of ndarray
        Each item's levels from lowest to highest, in the table's own values.
    log_likelihood_ : float
        The total over the fitted rows, at the fitted parameters.
    n_iter_ : int
        The passes over the data by the winning run.
    converged_ : bool
        Whether that run met `tol`.
    n_parameters_ : int
        The free continuous parameters. Modes do not count, and nor do items with one level.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Defined if the table's columns have names that are all strings.

    Examples
    --------
    >>> from fastord import OrdinalMixture, datasets
    >>> model = OrdinalMixture(4, random_state=0).fit(datasets.load_aeres())
    >>> round(model.log_likelihood_, 2)
    -74.89
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        family: str = "bos",
        levels: Any = None,
        missing_values: Any = None,
        init: str | ArrayLike = "auto",
        n_init: int | str = "auto",
        n_swaps: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-8,
        solver: str = "newton",
        smoothing: float = 0.0,
        warm_start: bool = False,
        random_state: int | np.random.Generator | np.random.RandomState | None = None,
        verbose: int = 0,
        n_threads: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.family = family
        self.levels = levels
        self.missing_values = missing_values
        self.init = init
        self.n_init = n_init
        self.n_swaps = n_swaps
        self.max_iter = max_iter
        self.tol = tol
        self.solver = solver
        self.smoothing = smoothing
        self.warm_start = warm_start
        self.random_state = random_state
        self.verbose = verbose
        self.n_threads = n_threads

    @classmethod
    def from_parameters(
        cls,
        weights: ArrayLike,
        modes: ArrayLike,
        precisions: ArrayLike,
        family: str = "bos",
        levels: Any = None,
        **params: Any,
    ) -> Self:
        """A BOS or GOD mixture to simulate from, to score with or, by `warm_start`, to start at.

        `modes` are ranks from 1, clusters × items. `precisions` has that shape or is one number.
        `levels` must cover every item; a mapping by name also names them. The clusters keep the
        order given. `params` go to the constructor.
        """
        missing_values = params.get("missing_values")
        scales, shares, laws = check_parameters(
            weights, modes, precisions, family, levels, missing_values
        )
        model = cls(len(shares), family=family, levels=levels, **params)
        model._adopt(scales, shares, laws, model._families(scales))
        return model

    def fit(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the mixture to a table of rows × items. A fit that fails changes nothing.

        `X` is an array or a DataFrame of numbers, booleans or ordered categoricals, or of labels
        whose order `levels` gives. `sample_weight` holds frequencies: weight 2 is the row twice.
        """
        self._fit(X, sample_weight)
        return self

    def fit_predict(
        self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> np.ndarray:
        """Fit the mixture, and return the likeliest cluster of each row."""
        return self._apply(Mixture.labels, self._fit(X, sample_weight))

    def predict(self, X: Any) -> np.ndarray:
        """The likeliest cluster of each row, from 0."""
        return self._apply(Mixture.labels, self._encode(X))

    def predict_proba(self, X: Any) -> np.ndarray:
        """The probability of each cluster for each row. A row with no answers gets `weights_`."""
        return self._apply(Mixture.responsibilities, self._encode(X))

    def score_samples(self, X: Any) -> np.ndarray:
        """The log-likelihood of each row."""
        return self._apply(Mixture.score_rows, self._encode(X))

    def score(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """The mean log-likelihood of a row."""
        total, n = self._total(Mixture.score_rows, self._encode(X), sample_weight)
        return total / n

    def aic(self, X: Any, sample_weight: ArrayLike | None = None) -> float:
        """Akaike's criterion, −2ℓ + 2ν with ν = `n_parameters_`. Lower is better."""
        total, _ = self._total(Mixture.score_rows, self._encode(X), sample_weight)
        return -2 * total + 2 * self.n_parameters_

    def bic(self, X: Any, sample_weight: ArrayLike | None = None) -> float:
        """The Bayesian information criterion, −2ℓ + ν ln n. Lower is better."""
        total, n = self._total(Mixture.score_rows, self._encode(X), sample_weight)
        return -2 * total + self.n_parameters_ * math.log(n)

    def icl(self, X: Any, sample_weight: ArrayLike | None = None) -> float:
        """Integrated completed likelihood, BIC − 2 Σ_i ln max_k P(k | row i). Lower is better."""
        total, n = self._total(Mixture.score_assigned_rows, self._encode(X), sample_weight)
        return -2 * total + self.n_parameters_ * math.log(n)

    def sample(self, n_samples: int = 1, *, random_state: Any = None) -> tuple[Any, np.ndarray]:
        """Draw rows in random order, and return them with their clusters.

        The rows hold the table's own values, as a DataFrame if the items have names.
        `random_state` defaults to the estimator's.
        """
        check_is_fitted(self)
        n_rows = arguments.check_count(n_samples, "n_samples", 1)
        rng = arguments.as_generator(self.random_state if random_state is None else random_state)
        n_levels = self._scales.n_levels
        levels, labels = draw_answers(self.weights_, self.probabilities_, n_levels, n_rows, rng)
        return self._scales.decode(levels), labels

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.categorical = True
        return tags

    def _fit(self, X: Any, sample_weight: ArrayLike | None) -> Codes:
        n_clusters = arguments.check_count(self.n_components, "n_components", 1)
        n_threads = arguments.check_threads(self.n_threads)
        smoothing = arguments.check_amount(self.smoothing, "smoothing")
        rng = arguments.as_generator(self.random_state)
        warm = bool(self.warm_start) and hasattr(self, "weights_")
        if warm:
            scales, codes = self._scales, self._encode(X)
        else:
            scales, codes = learn_scales(X, self.levels, self.missing_values)
        rows = Rows(codes, check_weights(sample_weight, len(codes)))
        families, plan = self._families(scales), self._plan(rows, warm)
        rows = merge_identical(rows)
        if (distinct := count_distinct(rows, n_clusters)) < n_clusters:
            raise ValueError(
                f"n_components={n_clusters} is more than the table's {distinct} distinct row(s) "
                f"with answers (n_samples={len(codes)}). Ask for fewer clusters, or add rows."
            )

        with thread_limit(n_threads), Progress(bool(self.verbose)) as progress:
            source = MemorySource(rows, n_clusters, parallel=n_threads != 1)
            run = find_best(Problem(source, families, smoothing, progress), plan, rng)
        if not run.converged:
            warn_caller(
                f"The best run had not converged after max_iter={plan.max_iter} passes. "
                "Raise max_iter or tol.",
                ConvergenceWarning,
            )
        order = np.lexsort((*run.laws.modes.T[::-1], -run.weights))
        self._adopt(scales, run.weights[order], Laws(*(part[order] for part in run.laws)), families)
        self.log_likelihood_ = run.expectation.log_likelihood
        self.n_iter_, self.converged_ = run.n_iter, run.converged
        return codes

    def _families(self, scales: Scales) -> ItemFamilies:
        names = [arguments.check_choice(self.family, "family", FAMILIES)] * len(scales.names)
        solver = arguments.check_choice(self.solver, "solver", SOLVERS)
        return ItemFamilies(names, scales.n_levels, solver, self.n_threads != 1)

    def _plan(self, rows: Rows, warm: bool) -> Plan:
        n_starts = arguments.check_count_or_auto(self.n_init, "n_init", 1)
        n_swaps = arguments.check_count_or_auto(self.n_swaps, "n_swaps", 0)
        max_iter = arguments.check_count(self.max_iter, "max_iter", 1)
        tol = arguments.check_amount(self.tol, "tol")
        if warm:
            if len(self.weights_) != self.n_components:
                raise ValueError(
                    f"warm_start needs the {len(self.weights_)} clusters of the last fit, but "
                    f"n_components is {self.n_components}. Set warm_start=False to start afresh."
                )
            weights, tables, _ = self._mixture()
            return Plan(lambda s: s.source.expect(weights, tables), 1, n_swaps or 0, max_iter, tol)
        if isinstance(self.init, str):
            start = STARTS[arguments.check_choice(self.init, "init", STARTS)]
            return Plan(start, n_starts, n_swaps, max_iter, tol)
        labels = arguments.check_labels(self.init, len(rows.codes), self.n_components)
        counts = counts_of_labels(rows, labels, self.n_components)
        return Plan(lambda _: counts, 1, n_swaps, max_iter, tol)

    def _adopt(
        self, scales: Scales, weights: np.ndarray, laws: Laws, families: ItemFamilies
    ) -> None:
        self._scales = scales
        self.weights_ = weights
        self.probabilities_, self.modes_, self.precisions_ = laws
        self.levels_ = [levels.copy() for levels in scales.levels]
        self.n_parameters_ = families.n_parameters(len(weights))
        self.n_features_in_ = len(scales.names)
        if all(isinstance(name, str) for name in scales.names):
            self.feature_names_in_ = np.array(scales.names, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_

    def _encode(self, X: Any) -> Codes:
        check_is_fitted(self)
        return self._scales.encode(X, type(self).__name__)

    def _mixture(self) -> Mixture:
        # Copies, because a model that joblib has memory-mapped holds read-only arrays.
        weights, tables = (
            np.array(a, float, order="C") for a in (self.weights_, self.probabilities_)
        )
        return Mixture(weights, tables, self.n_threads != 1)

    def _apply(self, question: Callable[[Mixture, Codes], np.ndarray], codes: Codes) -> np.ndarray:
        with thread_limit(arguments.check_threads(self.n_threads)):
            return question(self._mixture(), codes)

    def _total(
        self,
        question: Callable[[Mixture, Codes], np.ndarray],
        codes: Codes,
        sample_weight: ArrayLike | None,
    ) -> tuple[float, float]:
        """The weighted sum of a score over the rows, and the sum of the weights."""
        rows = Rows(codes, check_weights(sample_weight, len(codes)))
        scores = self._apply(question, codes)
        weighted = scores if rows.weights is None else scores * rows.weights
        return float(weighted.sum()), rows.total_weight
