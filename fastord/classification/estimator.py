"""A generative classifier for ordinal features, as a scikit-learn estimator."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin

from fastord.base import arguments
from fastord.base.estimator import LatentClassEstimator, keep_scales, learn_labelled_table, view_of
from fastord.base.saving import SavingMixin
from fastord.base.settings import Settings, warn_unless_converged
from fastord.classification import saving
from fastord.classification.targets import (
    ClassPrior,
    check_classes,
    check_prior,
    warn_of_unanswered,
)
from fastord.coclustering.column_groups import ColumnCounts, ColumnGroups, warn_of_partial_scales
from fastord.coclustering.column_moves import block_plan
from fastord.coclustering.variational_em import blocks_of, columns_of
from fastord.data.argument_types import (
    LabelsLike,
    Levels,
    MissingValues,
    RowResults,
    Seed,
    TableLike,
)
from fastord.data.codes import Codes
from fastord.data.intake import read_labelled_rows
from fastord.data.limits import check_clusters, check_size
from fastord.data.merge_and_sample import count_distinct, merge_identical
from fastord.data.rows import AnyRows, Rows
from fastord.data.weights import add_weights
from fastord.families.protocol import FamilyLike
from fastord.fitting.cluster_groups import (
    group_probabilities,
    likeliest_group,
    log_group_probabilities,
)
from fastord.fitting.progress import GridProgress
from fastord.fitting.search import find_best
from fastord.fitting.starts import counts_of_labels
from fastord.kernels.threads import thread_limit
from fastord.storage.fields import Fields
from fastord.storage.json_values import JsonObject


class _ClassModel(NamedTuple):
    """The mixture of one class."""

    weights: np.ndarray  # [cluster]
    probabilities: np.ndarray  # [cluster, item, level]
    column_labels: np.ndarray  # [item]
    n_iter: int


class OrdinalClassifier(SavingMixin, ClassifierMixin, LatentClassEstimator):
    """Bayes's rule over a model of each class's ordinal answers. A missing answer drops out.

    By default each class has one distribution for each item: a naive Bayes classifier.

    Parameters
    ----------
    n_components : int, default=1
        The clusters within each class, for classes that are mixed or items that are correlated.
        A class with fewer distinct rows gets one for each.
    n_column_clusters : int or mapping, default=None
        If given, the items of a class share that many distributions, as in `OrdinalCoclustering`.
        This is for many items and few rows.
    family, levels, missing_values
        As for `OrdinalMixture`. Give `levels` if new rows may hold levels that these do not.
    class_prior : "uniform", array or mapping, default=None
        The classes' probabilities, in the order of `classes_` or by label. By default their shares
        of the rows' weight.
    smoothing : float, default=0.5
        Pseudo-answers added to the count of every level of every distribution, so that an answer
        which a class has never given does not rule it out.
    n_init, n_swaps, max_iter, tol, random_state, verbose, n_threads
        As for `OrdinalMixture`. One distribution for each class and item needs no search.
    weight_type : {"frequency", "sampling"}, default="frequency"
        As for `OrdinalMixture`.

    Attributes
    ----------
    classes_, class_prior_ : ndarray of shape (n_classes,)
        The labels, sorted if they can be, and their probabilities.
    probabilities_ : ndarray of shape (n_clusters, n_items, most levels)
        The distributions of all classes' clusters, class after class.
    cluster_classes_, weights_ : ndarray of shape (n_clusters,)
        Each cluster's position in `classes_`, and its share of that class.
    column_labels_ : ndarray of shape (n_classes, n_items)
        Each item's column cluster in each class. Without `n_column_clusters`, each has its own.
    n_iter_ : ndarray of shape (n_classes,)
        The passes of each class's winning run.
    levels_, n_features_in_, feature_names_in_
        As for `OrdinalMixture`.

    Examples
    --------
    >>> from fastord import OrdinalClassifier, datasets
    >>> X, y = datasets.make_ordinal(600, 12, 2, random_state=0)
    >>> model = OrdinalClassifier().fit(X[:400], y[:400])
    >>> model.score(X[400:], y[400:]) > 0.9
    True
    """

    classes_: np.ndarray
    class_prior_: np.ndarray
    probabilities_: np.ndarray
    cluster_classes_: np.ndarray
    weights_: np.ndarray
    column_labels_: np.ndarray
    n_iter_: np.ndarray

    _format = "fastord.OrdinalClassifier"

    def __init__(
        self,
        n_components: int = 1,
        *,
        n_column_clusters: ColumnCounts | None = None,
        family: FamilyLike = "bos",
        levels: Levels = None,
        missing_values: MissingValues = None,
        weight_type: str = "frequency",
        class_prior: ClassPrior = None,
        smoothing: float = 0.5,
        n_init: int | str = "auto",
        n_swaps: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-8,
        random_state: Seed = None,
        verbose: int = 0,
        n_threads: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.n_column_clusters = n_column_clusters
        self.family = family
        self.levels = levels
        self.missing_values = missing_values
        self.weight_type = weight_type
        self.class_prior = class_prior
        self.smoothing = smoothing
        self.n_init = n_init
        self.n_swaps = n_swaps
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.verbose = verbose
        self.n_threads = n_threads

    def fit(self, X: TableLike, y: LabelsLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit a model to the rows of each class.

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Rows × items, as for `OrdinalMixture.fit`.
        y : array of shape (n_rows,)
            Each row's class, as a label of any type. It may be a Dask Series or array.
        sample_weight : array of shape (n_rows,), default=None
            Frequencies, or sampling weights if `weight_type` says so.

        Returns
        -------
        self
            The fitted classifier.
        """
        n_clusters = arguments.check_count(self.n_components, "n_components", 1)
        check_clusters(n_clusters)
        scales, rows, given = learn_labelled_table(
            self, X, y, sample_weight, [self.family], n_clusters
        )
        labels, classes = check_classes(given, rows.n_rows)
        check_size(len(classes) * n_clusters, rows.n_levels, "Classes × n_components")
        settings = Settings.of(self, scales)
        groups = None
        if self.n_column_clusters is not None:
            warn_of_partial_scales(scales)
            groups = ColumnGroups.of(self.n_column_clusters, self.family, scales, settings.parallel)

        with thread_limit(settings.n_threads):
            found = counts_of_labels(rows, labels, len(classes))
            prior = check_prior(self.class_prior, classes, found.sizes)
            warn_of_unanswered(found, classes, scales.names)
            models = _naive_bayes(found.counts, settings)
            if n_clusters > 1 or groups is not None:
                present = np.flatnonzero(found.sizes)
                with GridProgress(bool(self.verbose), len(present)) as progress:
                    in_memory = rows.in_memory()
                    for c in present:
                        progress.next_search(f"Class {c + 1} of {len(classes)}")
                        own = merge_identical(in_memory.take(np.flatnonzero(labels == c)))
                        models[c] = _search(own, n_clusters, settings, groups, progress)

        self.classes_ = classes
        self.class_prior_ = prior
        self.cluster_classes_ = np.repeat(np.arange(len(classes)), [len(m.weights) for m in models])
        self.weights_ = np.concatenate([model.weights for model in models])
        self.probabilities_ = np.concatenate([model.probabilities for model in models])
        self.column_labels_ = np.array([model.column_labels for model in models])
        self.n_iter_ = np.array([model.n_iter for model in models])
        keep_scales(self, scales)
        return self

    def predict(self, X: TableLike) -> RowResults:
        """Find the likeliest class of each row.

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Rows of the fitted items. A DataFrame's columns are matched by name.

        Returns
        -------
        ndarray of shape (n_rows,)
            Labels from `classes_`, lazy for a Dask collection.
        """
        view = view_of(self)
        return view.by_row(partial(likeliest_group, self.classes_, self.cluster_classes_), X)

    def predict_proba(self, X: TableLike) -> RowResults:
        """Find the probability of each class for each row.

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Rows of the fitted items. A DataFrame's columns are matched by name.

        Returns
        -------
        ndarray of shape (n_rows, n_classes)
            In the order of `classes_`. A row with no answers gets the prior.
        """
        view = view_of(self)
        return view.by_row(partial(group_probabilities, self.cluster_classes_), X)

    def predict_log_proba(self, X: TableLike) -> RowResults:
        """Find the logarithm of `predict_proba`.

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Rows of the fitted items. A DataFrame's columns are matched by name.

        Returns
        -------
        ndarray of shape (n_rows, n_classes)
            Finite also where a probability is too small for a float.
        """
        view = view_of(self)
        names = [f"log_probability_{position}" for position in range(len(self.classes_))]
        return view.by_row(partial(log_group_probabilities, self.cluster_classes_), X, names)

    def score(self, X: TableLike, y: LabelsLike, sample_weight: ArrayLike | None = None) -> float:
        """Find the accuracy, whatever the labels' type.

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Rows of the fitted items.
        y : array of shape (n_rows,)
            Their true classes.
        sample_weight : array of shape (n_rows,), default=None
            The rows' weights in the mean.

        Returns
        -------
        float
            The share of rows that get their class.
        """
        view = view_of(self)
        _, rows, given = read_labelled_rows(X, y, sample_weight, view.scales, view.name)
        labels, classes = check_classes(given, rows.n_rows)
        predict = partial(likeliest_group, self.classes_, self.cluster_classes_, view.mixture)
        with view.threads():
            right = rows.reduce(partial(_weight_of_right, predict, classes), add_weights, labels)
        return right / rows.total_weight

    def _write_fit(self) -> JsonObject:
        return saving.write_fit(self)

    def _read_fit(self, fields: Fields) -> None:
        saving.read_fit(self, fields)

    def _parameters(self) -> tuple[np.ndarray, np.ndarray]:
        return self.class_prior_[self.cluster_classes_] * self.weights_, self.probabilities_


def _weight_of_right(
    predict: Callable[[Codes], np.ndarray], classes: np.ndarray, rows: Rows, labels: np.ndarray
) -> float:
    """The weight of the rows that get their class, which is `classes[labels]`."""
    right = classes.astype(object)[labels] == predict(rows.codes).astype(object)
    return float((rows.each_weight() * right).sum())


def _naive_bayes(counts: np.ndarray, settings: Settings) -> list[_ClassModel]:
    """One cluster for each class, from `counts[class, item, level]`."""
    fitted = settings.families.fit(np.ascontiguousarray(counts) + settings.smoothing)
    own_columns = np.arange(counts.shape[1])
    return [_ClassModel(np.ones(1), table[None], own_columns, 1) for table in fitted.probabilities]


def _search(
    rows: AnyRows,
    most_clusters: int,
    settings: Settings,
    groups: ColumnGroups | None,
    progress: GridProgress,
) -> _ClassModel:
    """The best mixture, or with `groups` the best latent block model, of one class's rows."""
    n_clusters = max(1, count_distinct(rows, most_clusters))
    if groups is None:
        problem = settings.problem(rows, n_clusters, progress)
        run = find_best(problem, settings.plan, settings.rng).run
        probabilities = run.probabilities
        column_labels = np.arange(len(rows.n_levels))
    else:
        problem = groups.problem(settings, rows, n_clusters, progress)
        run = find_best(problem, block_plan(settings.plan), settings.rng).run
        columns = columns_of(run.expectation)
        blocks = blocks_of(run).distributions
        # With few rows an item's column cluster is uncertain, and its distribution is then a blend.
        probabilities = np.einsum("jl,klx->kjx", columns.responsibilities, blocks.probabilities)
        column_labels = columns.labels
    warn_unless_converged(run, settings)
    return _ClassModel(run.weights, probabilities, column_labels, run.n_iter)
