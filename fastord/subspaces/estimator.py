"""k-subspaces, as a scikit-learn estimator."""

from collections.abc import Hashable, Sequence
from typing import Self

import numpy as np
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_array, check_is_fitted

from fastord.base import arguments
from fastord.base.estimator import keep_names
from fastord.base.relabelling import RelabelMixin
from fastord.base.saving import SavingMixin
from fastord.data.argument_types import Seed, TableLike
from fastord.data.limits import MAX_CLUSTERS
from fastord.data.messages import warn_caller
from fastord.data.scales import check_names, column_names, match_columns
from fastord.data.table import FrameOrArray, as_frame_or_array
from fastord.storage.fields import Fields
from fastord.storage.json_values import JsonObject
from fastord.subspaces import saving
from fastord.subspaces.alternation import (
    LARGEST_COORDINATE,
    Subspace,
    SubspaceProblem,
    assign,
    squared_distances,
)


def _check_points(table: FrameOrArray) -> np.ndarray:
    try:
        points = check_array(table, dtype=np.float64, input_name="X")
    except ValueError as error:
        raise ValueError(
            f"{str(error).splitlines()[0].rstrip('.')}. KSubspaces takes finite numbers: for "
            "labels or missing answers, put OrdinalScores before it in a Pipeline."
        ) from None
    if (largest := max(points.max(), -points.min())) > LARGEST_COORDINATE:
        raise ValueError(
            f"X holds a number of size {largest:g}. Scale it below {LARGEST_COORDINATE:g}."
        )
    return points


class KSubspaces(
    SavingMixin,
    RelabelMixin,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
    ClusterMixin,
    BaseEstimator,
):
    """Clusters of points that each lie near a subspace of their own: a line, a plane, and so on.

    It takes numbers. For ordinal answers, put `OrdinalScores` before it.

    Parameters
    ----------
    n_clusters : int, default=2
        The number of subspaces.
    n_dimensions : int or sequence of int, default=1
        Of every subspace, or of each. It is less than the number of features; 0 gives k-means.
    affine : bool, default=True
        Whether a subspace passes through its cluster's mean, or through zero.
    n_init : int, default=10
        The starts. The one that ends with the least `inertia_` is kept.
    max_iter, tol : default=300, 1e-6
        A run ends when no point moves, or when `inertia_` falls by less than the share `tol`.
    random_state
        As for `OrdinalMixture`.

    Attributes
    ----------
    labels_ : ndarray of shape (n_rows,)
        A fit puts the largest cluster first, or keeps the order of `n_dimensions` if those differ.
    components_ : list of ndarray of shape (dimension, n_features)
        An orthonormal basis of each subspace, by falling variance.
    means_ : ndarray of shape (n_clusters, n_features)
        A point of each: the cluster's mean, or zero.
    inertia_ : float
        The sum of the squared distances from the points to their subspaces.
    n_iter_, converged_, n_features_in_, feature_names_in_
        As for `OrdinalMixture`.
    cluster_names_ : list of str
        Defined if `relabel` has named the clusters.

    Examples
    --------
    >>> from fastord import KSubspaces
    >>> cross = [[-2, 0], [-1, 0], [1, 0], [2, 0], [0, -2], [0, 1], [0, 2]]
    >>> KSubspaces(2, 1, affine=False, random_state=0).fit_predict(cross).tolist()
    [0, 0, 0, 0, 1, 1, 1]
    """

    labels_: np.ndarray
    components_: list[np.ndarray]
    means_: np.ndarray
    inertia_: float
    n_iter_: int
    converged_: bool

    _format = "fastord.KSubspaces"
    _names: list[Hashable] | None = None  # the columns', if `feature_names_in_` cannot hold them

    def __init__(
        self,
        n_clusters: int = 2,
        n_dimensions: int | Sequence[int] = 1,
        *,
        affine: bool = True,
        n_init: int = 10,
        max_iter: int = 300,
        tol: float = 1e-6,
        random_state: Seed = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_dimensions = n_dimensions
        self.affine = affine
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def fit(self, X: TableLike, y: object = None) -> Self:
        """Fit the subspaces. A fit that fails changes nothing.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_features)
            Finite numbers.
        y : None
            Ignored; scikit-learn's tools pass it.

        Returns
        -------
        self
            The fitted model.
        """
        table = as_frame_or_array(X)
        names = column_names(table)
        check_names(names)
        problem = self._problem(_check_points(table))
        rng = arguments.as_generator(self.random_state)
        n_init = arguments.check_count(self.n_init, "n_init", 1)
        max_iter = arguments.check_count(self.max_iter, "max_iter", 1)
        tol = arguments.check_amount(self.tol, "tol")
        runs = (problem.alternate(problem.start(rng), max_iter, tol) for _ in range(n_init))
        best = min(runs, key=lambda run: run.inertia)
        if not best.converged:
            message = f"The best run had not converged after max_iter={max_iter}. Raise it, or tol."
            warn_caller(message, ConvergenceWarning)
        elif (n_used := len(np.unique(best.labels))) < self.n_clusters:
            message = f"{n_used} subspace(s) hold all points. Ask for fewer clusters or dimensions."
            warn_caller(message, ConvergenceWarning)
        self._keep_columns(names)
        subspaces = best.subspaces
        if len(set(problem.dimensions)) == 1:
            sizes = np.bincount(best.labels, minlength=len(subspaces))
            subspaces = [subspaces[k] for k in np.argsort(-sizes, kind="stable")]
        self.means_ = np.array([subspace.origin for subspace in subspaces])
        self.components_ = [subspace.basis for subspace in subspaces]
        self.labels_ = assign(subspaces, problem.points).labels
        self.inertia_ = best.inertia
        self.n_iter_ = best.n_iter
        self.converged_ = best.converged
        return self

    def predict(self, X: TableLike) -> np.ndarray:
        """Find the nearest subspace to each row.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_features)
            Finite numbers. A DataFrame's columns are matched by name.

        Returns
        -------
        ndarray of shape (n_rows,)
            Clusters from 0.
        """
        return self._squared_distances(X).argmin(axis=1)

    def transform(self, X: TableLike) -> np.ndarray:
        """Find the distance from each row to each subspace.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_features)
            Finite numbers. A DataFrame's columns are matched by name.

        Returns
        -------
        ndarray of shape (n_rows, n_clusters)
            Euclidean distances.
        """
        return np.sqrt(self._squared_distances(X))

    def score(self, X: TableLike, y: object = None) -> float:
        """Measure how near the rows lie to their subspaces, as `KMeans` does.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_features)
            Finite numbers. A DataFrame's columns are matched by name.
        y : None
            Ignored; scikit-learn's tools pass it.

        Returns
        -------
        float
            Minus the sum of the squared distances. Higher is better.
        """
        return -float(self._squared_distances(X).min(axis=1).sum())

    @property
    def _n_features_out(self) -> int:
        return len(self.means_)

    def _write_fit(self) -> JsonObject:
        return saving.write_fit(self)

    def _read_fit(self, fields: Fields) -> None:
        saving.read_fit(self, fields)

    def _keep_columns(self, names: Sequence[Hashable]) -> None:
        keep_names(self, names, None)
        are_positions = list(names) == list(range(len(names)))
        self._names = None if are_positions or hasattr(self, "feature_names_in_") else list(names)

    def _count_clusters(self) -> int:
        return len(self.means_)

    def _reorder(self, order: np.ndarray) -> None:
        self.means_ = self.means_[order]
        self.components_ = [self.components_[k] for k in order]
        self.labels_ = order.argsort()[self.labels_]

    def _squared_distances(self, X: TableLike) -> np.ndarray:
        points = _check_points(fitted_columns(self, X))
        return squared_distances(list(map(Subspace, self.means_, self.components_)), points)

    def _problem(self, points: np.ndarray) -> SubspaceProblem:
        n_clusters = arguments.check_count(self.n_clusters, "n_clusters", 1, most=MAX_CLUSTERS)
        affine = arguments.check_flag(self.affine, "affine")
        given = self.n_dimensions
        listed = list(given) if isinstance(given, Sequence | np.ndarray) else [given] * n_clusters
        least = 0 if affine else 1  # or every subspace would be the point zero
        dimensions = [arguments.check_count(q, "n_dimensions", least) for q in listed]
        if len(dimensions) != n_clusters:
            raise ValueError(f"n_dimensions is {given}. Give one number, or {n_clusters}.")
        if n_clusters > len(points):
            raise ValueError(f"n_clusters={n_clusters} is more than n_samples={len(points)}.")
        if max(dimensions) >= points.shape[1]:
            raise ValueError(
                f"A subspace of {max(dimensions)} dimension(s) holds every point when "
                f"n_features={points.shape[1]}. Lower n_dimensions."
            )
        return SubspaceProblem(points, dimensions, affine)


def fitted_columns(model: KSubspaces, X: TableLike) -> FrameOrArray:
    """The columns of `X` that a fitted model reads, in its order."""
    check_is_fitted(model)
    names = model._names or list(getattr(model, "feature_names_in_", range(model.n_features_in_)))
    remedy = "Rename them, or add them."
    return match_columns(names, as_frame_or_array(X), type(model).__name__, remedy)
