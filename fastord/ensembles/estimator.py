"""Consensus clustering, as a scikit-learn estimator."""

from functools import partial
from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import KMeans
from sklearn.metrics import normalized_mutual_info_score

from fastord.base import arguments
from fastord.base.estimator import OrdinalEstimator, keep_names
from fastord.base.relabelling import RelabelMixin
from fastord.base.saving import SavingMixin
from fastord.data.argument_types import Levels, MissingValues, Seed, TableLike
from fastord.data.dataframes import is_reordering
from fastord.data.limits import check_numbers
from fastord.data.messages import Argument, InputError, InputWarning, warn_caller
from fastord.data.scales import Encoded, column_names
from fastord.data.table import FrameOrArray, as_frame_or_array
from fastord.ensembles import saving
from fastord.ensembles.combining import check_request, combine
from fastord.ensembles.labelings import LEFT_OUT, Labelings, numbered
from fastord.ensembles.members import Member, SharedTable, count_of, read_table_for
from fastord.ensembles.row_order import RowOrder
from fastord.fitting.progress import in_parallel
from fastord.mixture.estimator import OrdinalMixture
from fastord.storage.fields import Fields
from fastord.storage.json_values import JsonObject

_MOST_MEMBERS = 1000

# The numbers of clusters that default members draw from, if none is given.
_FEWEST_GUESSED = 2
_MOST_GUESSED = 8


class ConsensusClustering(SavingMixin, RelabelMixin, ClusterMixin, OrdinalEstimator):
    """Many clusterings of parts of a table, combined into one, with its stability.

    Parameters
    ----------
    n_clusters : int, default=None
        Of the result. By default `consensus` chooses it.
    estimator : clusterer, default=None
        Anything with `fit_predict`; each member is a seeded clone. By default `OrdinalMixture`
        with `n_swaps=0`, or `KMeans` with projections, with `n_clusters` or else a number from 2
        to 8 at random. One that does not read ordinal tables gets a table of finite numbers as it
        is, and any other as `OrdinalScores("rank")` gives it.
    n_members : int, default=20
        The number of clusterings, at most 1,000.
    max_samples, max_features : float or int, default=0.8, 1.0
        The proportion, or the number, of the rows and of the items that a member draws, without
        replacement. A row that nobody draws is given to one member.
    n_projections : int, default=None
        If given, a member sees that many Gaussian random projections of its items.
    method : {"graph", "coassociation", "mixture"}, default="graph"
        How the members are combined. See `consensus`.
    levels : int, list or mapping, default=None
        The items' scales, as for `OrdinalMixture`. Give them here or to `estimator`, not to both.
    missing_values : list or mapping, default=None
        Values that mean "no answer" besides NaN, None and NA. Give them once too.
    n_jobs : int, default=None
        Processes for the members, through joblib. It does not change the result.
    random_state : int, Generator or RandomState, default=None
        Seeds what the members draw, their fits and the consensus.
    verbose : int or bool, default=0
        Show a progress bar.

    Attributes
    ----------
    labels_ : ndarray of shape (n_rows,)
        From 0, and a fit puts the largest cluster first. It is −1 for a row with no answers, or
        that all its members take for noise.
    n_clusters_ : int
        The number of clusters in `labels_`.
    row_stability_ : ndarray of shape (n_rows,)
        How often the row is put with another of its cluster, when a member sees both. NaN if alone.
    cluster_stability_ : ndarray of shape (n_clusters_,)
        The mean of its rows'.
    agreement_ : ndarray of shape (n_members,)
        Each member's normalised mutual information with `labels_`, on the rows that it labels.
    labelings_ : ndarray of shape (n_members, n_rows)
        With −1 for the rows left out. `consensus` can combine them in another way.
    n_features_in_ : int
        The number of items.
    feature_names_in_ : ndarray of str
        Defined if the table's columns have names that are all strings.
    cluster_names_ : list of str
        Defined if `relabel` has named the clusters.

    See Also
    --------
    consensus : Combine clusterings of your own.

    References
    ----------
    K. Koutroumbas. Clustering algorithms, unit 12 (a lecture).

    Examples
    --------
    >>> from fastord import ConsensusClustering, datasets, metrics
    >>> X, truth = datasets.make_ordinal(200, 20, 3, random_state=0)
    >>> model = ConsensusClustering(3, n_members=5, random_state=0).fit(X)
    >>> metrics.matched_accuracy(truth, model.labels_) > 0.95
    True
    >>> model.labelings_.shape
    (5, 200)
    """

    labels_: np.ndarray
    n_clusters_: int
    row_stability_: np.ndarray
    cluster_stability_: np.ndarray
    agreement_: np.ndarray
    labelings_: np.ndarray
    _index: pd.Index | RowOrder | None  # of a fitted DataFrame; a file has only its hashes

    _format = "fastord.ConsensusClustering"

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        estimator: BaseEstimator | None = None,
        n_members: int = 20,
        max_samples: float = 0.8,
        max_features: float = 1.0,
        n_projections: int | None = None,
        method: str = "graph",
        levels: Levels = None,
        missing_values: MissingValues = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.estimator = estimator
        self.n_members = n_members
        self.max_samples = max_samples
        self.max_features = max_features
        self.n_projections = n_projections
        self.method = method
        self.levels = levels
        self.missing_values = missing_values
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: TableLike, y: object = None) -> Self:
        """Fit the members, and combine them. A fit that fails changes nothing.

        Parameters
        ----------
        X : array or DataFrame
            Rows × items, in memory.
        y : None
            Ignored; scikit-learn's tools pass it.

        Returns
        -------
        self
            The fitted ensemble.
        """
        given = as_frame_or_array(X)
        rng = arguments.as_generator(self.random_state)
        check_request(self.method, self.n_clusters, len(given))
        table = read_table_for(
            self._member_estimator(rng),
            given,
            self.levels,
            self.missing_values,
            is_projected=self.n_projections is not None,
        )
        members = self._draw_members(table.blank, given.shape[1], rng)
        labelings = self._fit_members(members, table)
        labels = combine(labelings, self.method, self.n_clusters, rng)

        self.labels_ = labels
        self.n_clusters_ = int(labels.max()) + 1
        self.labelings_ = labelings.labels
        self.row_stability_ = labelings.stability(labels)
        self.cluster_stability_ = _mean_by_cluster(self.row_stability_, labels)
        self.agreement_ = np.array([_agreement(own, labels) for own in labelings.labels])
        self._index = given.index if isinstance(given, pd.DataFrame) else None
        scales = table.values.scales if isinstance(table.values, Encoded) else None
        keep_names(self, column_names(given), scales)
        return self

    def _write_fit(self) -> JsonObject:
        return saving.write_fit(self)

    def _read_fit(self, fields: Fields) -> None:
        saving.read_fit(self, fields)

    def _count_clusters(self) -> int:
        return self.n_clusters_

    def _reorder(self, order: np.ndarray) -> None:
        self.labels_ = np.where(self.labels_ == LEFT_OUT, LEFT_OUT, order.argsort()[self.labels_])
        self.cluster_stability_ = self.cluster_stability_[order]

    def _member_estimator(self, rng: np.random.Generator) -> BaseEstimator:
        """The given estimator, or else a default one, which may draw its number of clusters."""
        if self.estimator is None:
            n_clusters = self.n_clusters or int(rng.integers(_FEWEST_GUESSED, _MOST_GUESSED + 1))
            if self.n_projections is None:  # the ensemble takes the place of the longer search
                return OrdinalMixture(n_clusters, n_swaps=0)
            return KMeans(n_clusters)
        if isinstance(self.estimator, type) or not hasattr(self.estimator, "fit_predict"):
            raise TypeError(
                "estimator must be a clusterer with fit_predict, such as OrdinalMixture(3), "
                f"not {self.estimator!r}."
            )
        return self.estimator

    def _draw_members(
        self, blank: np.ndarray, n_items: int, rng: np.random.Generator
    ) -> list[Member]:
        """Give each member its rows, items and seed. Nobody gets a `blank` row."""
        answering = np.flatnonzero(~blank)
        self._refuse_too_few_rows(len(answering), n_samples=len(blank))
        n_members = arguments.check_count(self.n_members, "n_members", 1, most=_MOST_MEMBERS)
        remedy = "Lower n_members, or take a sample."
        check_numbers(n_members * len(blank), "Members × rows", remedy)
        rows_each = count_of(self.max_samples, "max_samples", len(answering))
        items_each = count_of(self.max_features, "max_features", n_items)
        if self.n_projections is not None:
            arguments.check_count(self.n_projections, "n_projections", 1, "None or ", items_each)
        if n_members > 1 and n_members * rows_each < len(answering):
            self._warn_of_no_overlap(rows_each)

        members = []
        for is_drawn in _draw_rows(n_members, len(answering), rows_each, rng):
            items = sorted(rng.permutation(n_items)[:items_each].tolist())
            seed = int(rng.integers(2**31))
            estimator = self._member_estimator(rng)
            members.append(Member(estimator, answering[is_drawn], items, self.n_projections, seed))
        return members

    def _refuse_too_few_rows(self, n_answering: int, n_samples: int) -> None:
        if n_answering >= (self.n_clusters or 1):
            return
        asked: str | Argument = "n_clusters=None"  # an `Argument` cannot show that value
        if self.n_clusters is not None:
            asked = Argument("n_clusters", int(self.n_clusters))
        # scikit-learn's estimator checks look for the n_samples in this message.
        available = f"{n_answering} row(s) with answers (n_samples={n_samples})"
        raise InputError(
            (asked, f" needs more than the table's {available}."),
            "Ask for fewer clusters, or add rows.",
            value=self.n_clusters,
        )

    def _warn_of_no_overlap(self, rows_each: int) -> None:
        warning = InputWarning(
            (
                Argument("max_samples", self.max_samples),
                f" is {rows_each:,} row(s) for each member, too few for the members to overlap.",
            ),
            "Raise it (1.0 is all rows), or n_members.",
            value=self.max_samples,
        )
        warn_caller(warning)

    def _fit_members(self, members: list[Member], table: SharedTable) -> Labelings:
        n_jobs = arguments.check_jobs(self.n_jobs)
        stage = "Members" if self.verbose else None
        found = in_parallel(partial(Member.cluster, table=table.values), members, n_jobs, stage)
        labels = np.full((len(members), len(table.blank)), LEFT_OUT)
        for position, member in enumerate(members):
            labels[position, member.rows] = numbered(found[position])
        return Labelings(labels)


def _draw_rows(n_members: int, n_rows: int, rows_each: int, rng: np.random.Generator) -> np.ndarray:
    """Whether [member, row] is drawn. A row that nobody draws is given to one member."""
    is_drawn = np.array([rng.permutation(n_rows) < rows_each for _ in range(n_members)])
    missed = np.flatnonzero(~is_drawn.any(axis=0))
    is_drawn[rng.integers(n_members, size=len(missed)), missed] = True
    return is_drawn


def _mean_by_cluster(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Each cluster's mean of the values that are not NaN."""
    means = pd.Series(values).groupby(labels).mean()
    return means.drop(LEFT_OUT, errors="ignore").to_numpy(copy=True)


def _agreement(member: np.ndarray, labels: np.ndarray) -> float:
    """The normalised mutual information of a member and the consensus, on the rows that it saw."""
    seen = member != LEFT_OUT
    return normalized_mutual_info_score(labels[seen], member[seen]) if seen.any() else np.nan


def labels_of_fitted_rows(model: ConsensusClustering, X: FrameOrArray) -> np.ndarray:
    """`labels_`, once `X` is seen to be the fitted table. A consensus cannot label other rows."""
    is_reordered = False
    if isinstance(X, pd.DataFrame) and isinstance(model._index, RowOrder):
        is_reordered = model._index.is_changed_in(X.index)
    elif isinstance(X, pd.DataFrame) and model._index is not None:
        is_reordered = is_reordering(X.index, model._index)
    if len(model.labels_) != len(X) or is_reordered:
        raise ValueError("X is not the table that was fitted. Pass that, with its rows in order.")
    return model.labels_
