"""The latent block model, as a scikit-learn estimator."""

import math
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import xlogy
from sklearn.base import BiclusterMixin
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
from fastord.base.findings import check_variation, check_weights_are_frequencies, report
from fastord.base.relabelling import RelabelMixin
from fastord.base.saving import SavingMixin
from fastord.base.settings import Settings, refuse_too_many_clusters, warn_unless_converged
from fastord.coclustering import saving
from fastord.coclustering.column_groups import ColumnCounts, ColumnGroups, warn_of_partial_scales
from fastord.coclustering.column_moves import block_plan, harden
from fastord.coclustering.summary import BlockSummary
from fastord.coclustering.variational_em import blocks_of, columns_of
from fastord.data.argument_types import Levels, MissingValues, Seed, TableLike
from fastord.data.merge_and_sample import merge_identical
from fastord.data.rows import AnyRows
from fastord.data.scales import Scales
from fastord.data.table import FrameOrArray, as_frame_or_array
from fastord.families.protocol import Distributions, FamilyLike
from fastord.fitting.aecm import Run
from fastord.fitting.certainty import Certainty, measure_certainty, with_design_effects
from fastord.fitting.plan import SearchResult
from fastord.fitting.prediction import Mixture
from fastord.fitting.progress import Progress
from fastord.fitting.search import find_best
from fastord.kernels.threads import thread_limit
from fastord.reporting.cluster_names import cluster_index
from fastord.reporting.item_names import ItemNames, resolve_item_names
from fastord.storage.fields import Fields
from fastord.storage.json_values import JsonObject


class OrdinalCoclustering(SavingMixin, RelabelMixin, BiclusterMixin, MixtureEstimator):
    """Clusters of rows and clusters of items, with one distribution for each block.

    This is the latent block model. It is fitted by variational EM, with a search for the best of
    its local maxima. Only items with one family and one number of levels share a column cluster.

    Parameters
    ----------
    n_row_clusters : int, default=2
        The number of clusters of rows.
    n_column_clusters : int or mapping, default=2
        For each such group of items; a smaller group gets one for each item.
        A mapping such as `{4: 3, 7: 1}` gives it by number of levels.
    family : str, default="bos"
        The distribution of a block, as for `OrdinalMixture`. Nominal items share a column cluster
        only if they have the same categories.
    levels, missing_values
        As for `OrdinalMixture`. Give `levels` if some items do not show their whole scale.
    n_init, n_swaps, max_iter, tol, random_state, verbose, n_threads
        As for `OrdinalMixture`.
    smoothing : float, default=0.0
        Pseudo-answers added to the count of every level, in each block.
    weight_type : {"frequency", "sampling"}, default="frequency"
        As for `OrdinalMixture`.

    Attributes
    ----------
    row_labels_, column_labels_ : ndarray of int
        A fit puts row clusters largest first, and column clusters by number of levels, then size.
    rows_, columns_ : ndarray of bool, of shapes (n_blocks, n_rows) and (n_blocks, n_items)
        The members of each block. With L column clusters in all, block k·L + l is (k, l).
    modes_, precisions_ : ndarray of shape (n_row_clusters, L)
        Each block's mode, as a rank from 1, and its precision; NaN if the family has none.
    probabilities_ : ndarray of shape (n_row_clusters, L, most levels)
        Each block's probability of each level, padded with zeros.
    row_weights_, column_weights_ : ndarray
        The clusters' shares of the rows, and of the items in their group.
    column_probabilities_ : ndarray of shape (n_items, L)
        How surely each item belongs to each column cluster.
    log_likelihood_ : float
        That of the fitted rows, given `column_labels_`.
    lower_bound_ : float
        The variational bound that the search maximises, in which both partitions are uncertain.
    levels_, n_iter_, converged_, n_parameters_, n_features_in_, feature_names_in_
        As for `OrdinalMixture`.
    cluster_names_ : list of str
        Defined if `relabel` has named the row clusters.

    See Also
    --------
    select_blocks : Choose both numbers of clusters.

    Examples
    --------
    >>> from fastord import OrdinalCoclustering, OrdinalMixture
    >>> truth = OrdinalMixture.from_parameters([0.6, 0.4], [[1, 1, 5], [4, 4, 2]], 0.8, levels=5)
    >>> X, _ = truth.sample(300, random_state=0)
    >>> model = OrdinalCoclustering(2, 2, random_state=0).fit(X)
    >>> model.column_labels_.tolist(), model.modes_.tolist()
    ([0, 0, 1], [[1, 5], [4, 2]])
    """

    row_labels_: np.ndarray
    column_labels_: np.ndarray
    modes_: np.ndarray
    precisions_: np.ndarray
    probabilities_: np.ndarray
    row_weights_: np.ndarray
    column_weights_: np.ndarray
    column_probabilities_: np.ndarray
    log_likelihood_: float
    lower_bound_: float
    n_iter_: int
    converged_: bool
    n_parameters_: int
    _certainty: Certainty
    _families: list[str]  # [column cluster]
    _n_free: np.ndarray  # [column cluster]: the free parameters of its blocks
    _group_sizes: np.ndarray  # [column cluster]: the items in its group

    _format = "fastord.OrdinalCoclustering"

    def __init__(
        self,
        n_row_clusters: int = 2,
        n_column_clusters: ColumnCounts = 2,
        family: FamilyLike = "bos",
        *,
        levels: Levels = None,
        missing_values: MissingValues = None,
        weight_type: str = "frequency",
        n_init: int | str = "auto",
        n_swaps: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-8,
        smoothing: float = 0.0,
        random_state: Seed = None,
        verbose: int = 0,
        n_threads: int | None = None,
    ) -> None:
        self.n_row_clusters = n_row_clusters
        self.n_column_clusters = n_column_clusters
        self.family = family
        self.levels = levels
        self.missing_values = missing_values
        self.weight_type = weight_type
        self.n_init = n_init
        self.n_swaps = n_swaps
        self.max_iter = max_iter
        self.tol = tol
        self.smoothing = smoothing
        self.random_state = random_state
        self.verbose = verbose
        self.n_threads = n_threads

    def fit(self, X: TableLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit both partitions of a table. A fit that fails changes nothing.

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Rows × items, as for `OrdinalMixture.fit`.
        y : None
            Ignored; scikit-learn's tools pass it.
        sample_weight : array of shape (n_rows,), default=None
            Frequencies, or sampling weights if `weight_type` says so.

        Returns
        -------
        self
            The fitted model.
        """
        scales, rows = learn_table(self, X, sample_weight, [self.family])
        warn_of_partial_scales(scales)
        with Progress(bool(self.verbose)) as progress:
            self._fit(scales, rows, progress, is_alone=True)
        return self

    def fit_predict(
        self, X: TableLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> np.ndarray:
        """Fit both partitions, and give each row's cluster.

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Rows × items, as for `OrdinalMixture.fit`.
        y : None
            Ignored; scikit-learn's tools pass it.
        sample_weight : array of shape (n_rows,), default=None
            Frequencies, or sampling weights if `weight_type` says so.

        Returns
        -------
        ndarray of shape (n_rows,)
            `row_labels_`.
        """
        return self.fit(X, sample_weight=sample_weight).row_labels_

    def icl(self, X: TableLike, sample_weight: ArrayLike | None = None) -> float:
        """Compute the integrated completed likelihood of both partitions.

        It is −2 ln P(X, row labels, column labels) + (K − 1) ln n, plus for each group of d items
        with L column clusters and ν parameters in its blocks, (L − 1) ln d + ν ln(n·d).

        Parameters
        ----------
        X : array, DataFrame, memmap or Dask collection
            Usually the fitted table.
        sample_weight : array of shape (n_rows,), default=None
            The rows' weights, as for `fit`.

        Returns
        -------
        float
            Lower is better.
        """
        view = view_of(self)
        return self._icl(view.certainty(view.read_rows(X, sample_weight)))

    def summary(self, *, item_names: ItemNames = None) -> BlockSummary:
        """Describe the fit, both partitions and the blocks.

        Parameters
        ----------
        item_names : mapping or list of str, default=None
            Short names for the items, as for `OrdinalMixture.summary`.

        Returns
        -------
        BlockSummary
            To print or to show in a notebook, with its tables as DataFrames.
        """
        scales = fitted_scales(self)
        names = resolve_item_names(scales.names, item_names)
        certainty = self._certainty
        statistics = {
            "n": certainty.n,
            "n_items": self.n_features_in_,
            "n_parameters": self.n_parameters_,
            "log_likelihood": self.log_likelihood_,
            "icl": self._icl(certainty),
            "relative_entropy": certainty.relative_entropy,
        }
        rows = cluster_index(len(self.row_weights_), cluster_names_of(self), "row cluster")
        by_row = pd.DataFrame({"share": self.row_weights_, "assigned": certainty.assigned}, rows)
        by_row["mean_probability"] = certainty.probability / by_row["assigned"]

        columns = pd.RangeIndex(len(self.column_weights_), name="column cluster")
        modes = self.modes_.astype(object)
        by_column = []
        for column, family in enumerate(self._families):
            items = np.flatnonzero(self.column_labels_ == column)
            levels, *other_levels = (scales.levels[item].tolist() for item in items)
            if all(other == levels for other in other_levels):
                modes[:, column] = [levels[rank - 1] for rank in self.modes_[:, column]]
            by_column.append((family, len(levels), [names[item] for item in items]))
        blocks = Distributions(self.probabilities_, self.modes_, self.precisions_)
        return BlockSummary(
            statistics=pd.DataFrame([statistics]),
            row_clusters=by_row,
            column_clusters=pd.DataFrame(by_column, columns, ["family", "n_levels", "items"]),
            modes=pd.DataFrame(modes, rows, columns),
            precisions=pd.DataFrame(self.precisions_, rows, columns, copy=True),
            mode_probabilities=pd.DataFrame(blocks.mode_probabilities(), rows, columns),
        )

    @property
    def rows_(self) -> np.ndarray:
        """Whether [block, row] the row is in the block."""
        check_is_fitted(self)
        row_clusters, _ = np.indices(self.modes_.shape)
        return self.row_labels_ == row_clusters.reshape(-1, 1)

    @property
    def columns_(self) -> np.ndarray:
        """Whether [block, item] the item is in the block."""
        check_is_fitted(self)
        _, column_clusters = np.indices(self.modes_.shape)
        return self.column_labels_ == column_clusters.reshape(-1, 1)

    def get_submatrix(self, i: int, data: TableLike) -> FrameOrArray:
        """Cut one block out of the fitted table.

        Parameters
        ----------
        i : int
            The block. With L column clusters in all, block k·L + l is (k, l).
        data : array or DataFrame
            The table that was fitted.

        Returns
        -------
        array or DataFrame
            The block's rows and items, with their labels and gaps.
        """
        rows, items = self.get_indices(i)
        table = fitted_scales(self).items_of(as_frame_or_array(data), type(self).__name__)
        if len(table) != len(self.row_labels_):
            raise ValueError(f"data has {len(table):,} rows. Pass the table that was fitted.")
        return table.iloc[rows, items] if isinstance(table, pd.DataFrame) else table[rows][:, items]

    def _fit(
        self, scales: Scales, given: AnyRows, progress: Progress, is_alone: bool
    ) -> SearchResult:
        """Unless it `is_alone`, the model is one of a selection's, which makes the checks."""
        n_clusters = arguments.check_count(self.n_row_clusters, "n_row_clusters", 1)
        settings = Settings.of(self, scales)
        rows = merge_identical(given)
        refuse_too_many_clusters(n_clusters, rows, given.n_rows, "n_row_clusters")
        groups = ColumnGroups.of(self.n_column_clusters, self.family, scales, settings.parallel)
        plan = settings.plan if is_alone else replace(settings.plan, has_overtime=False)
        with thread_limit(settings.n_threads):
            problem = groups.problem(settings, rows, n_clusters, progress)
            found = find_best(problem, block_plan(plan), settings.rng)
            hard = harden(problem, found.run, plan)
            warn_unless_converged(hard, settings)
            if is_alone:
                report(check_weights_are_frequencies(given, rows, self.weight_type))
                report(check_variation(hard.expectation.counts))
            self._keep(found.run, hard, groups, given, rows)
        keep_scales(self, scales)
        return found

    def _keep(
        self, soft: Run, hard: Run, groups: ColumnGroups, given: AnyRows, rows: AnyRows
    ) -> None:
        """Become the fit that `hard` is. Whatever can fail comes before the first change."""
        blocks = blocks_of(hard).distributions
        labels = columns_of(hard.expectation).labels
        _, first_items, sizes = np.unique(labels, return_index=True, return_counts=True)
        group = groups.spans[first_items, 0]  # [column cluster]: the first one of its group
        group_sizes = np.bincount(group, sizes)[group]
        row_order = hard.largest_first()
        column_order = np.lexsort((first_items, -sizes, group))
        tables = np.ascontiguousarray(blocks.probabilities[row_order][:, labels])
        mixture = Mixture(hard.weights[row_order], tables, parallel=self.n_threads != 1)
        certainty = measure_certainty(mixture, rows)
        certainty = with_design_effects(certainty, mixture, given, self.weight_type)
        row_labels = given.by_row(mixture.labels)
        n_free = np.array(groups.families.count_parameters(len(row_order)))
        n_weights = (len(row_order) - 1) + (len(group) - len(set(group)))
        blocks = blocks.of_clusters(row_order).of_items(column_order)

        self._certainty = certainty
        # These three are alike within a group, and `column_order` sorts only within groups.
        self._families = groups.families.names
        self._n_free = n_free
        self._group_sizes = group_sizes
        self.row_labels_ = row_labels
        self.column_labels_ = column_order.argsort()[labels]
        self.probabilities_ = blocks.probabilities
        self.modes_ = blocks.modes
        self.precisions_ = blocks.precisions
        self.row_weights_ = mixture.weights
        self.column_weights_ = sizes[column_order] / group_sizes
        self.column_probabilities_ = columns_of(soft.expectation).responsibilities[:, column_order]
        self.log_likelihood_ = certainty.log_likelihood
        self.lower_bound_ = float(soft.objective)
        self.n_iter_ = hard.n_iter
        self.converged_ = bool(hard.converged)
        self.n_parameters_ = int(n_weights + n_free.sum())

    def _write_fit(self) -> JsonObject:
        return saving.write_fit(self)

    def _read_fit(self, fields: Fields) -> None:
        saving.read_fit(self, fields)

    def _count_clusters(self) -> int:
        return len(self.row_weights_)

    def _reorder(self, order: np.ndarray) -> None:
        self._certainty = self._certainty.of_clusters(order)
        self.row_labels_ = order.argsort()[self.row_labels_]
        self.row_weights_ = self.row_weights_[order]
        self.probabilities_ = self.probabilities_[order]
        self.modes_ = self.modes_[order]
        self.precisions_ = self.precisions_[order]

    def _parameters(self) -> tuple[np.ndarray, np.ndarray]:
        return self.row_weights_, self.probabilities_[:, self.column_labels_]

    def _icl(self, certainty: Certainty) -> float:
        weights = self.column_weights_
        sizes = self._group_sizes
        of_rows = certainty.log_likelihood - certainty.icl_penalty
        complete_log_likelihood = of_rows + sizes @ xlogy(weights, weights)
        row_penalty = (len(self.row_weights_) - 1) * math.log(certainty.n)
        # A group's weights sum to 1, so this counts ln d once less than it has column clusters.
        column_penalty = (1 - weights) @ np.log(sizes)
        block_penalty = certainty.parameter_cost * (self._n_free @ np.log(certainty.n * sizes))
        return float(-2 * complete_log_likelihood + row_penalty + (column_penalty + block_penalty))


def fit_in_grid(
    model: OrdinalCoclustering, scales: Scales, rows: AnyRows, progress: Progress
) -> SearchResult:
    """Fit one model of a selection to rows that were read once for all.

    It gets no overtime, since climbs with surplus clusters never agree.
    """
    return model._fit(scales, rows, progress, is_alone=False)
