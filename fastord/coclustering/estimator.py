"""The latent block model, as a scikit-learn estimator."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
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
from fastord.coclustering.criteria import block_criteria
from fastord.coclustering.directions import with_reversed
from fastord.coclustering.grid import BlockSearch
from fastord.coclustering.summary import BlockSummary, modes_in_levels
from fastord.coclustering.variational_em import blocks_of, columns_of
from fastord.data.argument_types import Levels, MissingValues, Seed, TableLike
from fastord.data.limits import check_clusters
from fastord.data.merge_and_sample import merge_identical
from fastord.data.messages import Argument, InputError
from fastord.data.rows import AnyRows
from fastord.data.scales import Scales
from fastord.data.table import FrameOrArray, as_frame_or_array
from fastord.families.protocol import Distributions, FamilyLike
from fastord.fitting.aecm import Run
from fastord.fitting.certainty import Certainty, measure_certainty, with_design_effects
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
    reverse_items : bool, default=False
        Whether to find reverse-keyed items. Such an item follows its blocks' distributions from
        the other end of its scale, and counts as one parameter. Of each column cluster's two
        directions, the plain one is that of most items, or of the first item if that is a tie.
    cluster_items_by : {"auto", "distribution", "correlation"}, default="auto"
        "distribution" gives the likeliest blocks, whose items get like answers. "correlation"
        finds a questionnaire's scales, whose items may differ in how many agree with them. Its
        column clusters and directions are the same for every seed. "auto" is "correlation" with
        `reverse_items`, and "distribution" without.
    levels, missing_values
        As for `OrdinalMixture`. Give `levels` if some items do not show their whole scale.
    n_init, n_swaps, effort, max_iter, tol, random_state, verbose, n_threads
        As for `OrdinalMixture`.
    smoothing : float, default=0.0
        Pseudo-answers added to the count of every level, in each block.
    weight_type : {"frequency", "sampling"}, default="frequency"
        As for `OrdinalMixture`.

    Attributes
    ----------
    row_labels_, column_labels_ : ndarray of int
        A fit puts row clusters largest first, and column clusters by number of levels, then size.
    reversed_ : ndarray of bool, of shape (n_items,)
        Whether each item is reversed. The blocks' attributes below are those of the plain items.
        Every method takes and gives answers as they were collected, and nothing has to be recoded.
    reversed_items_ : list
        The names of the reversed items, or their positions if the table had no names.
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
        Each reversed item lowers it by ½ ln n.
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

    # For the pickles of release 0.1.
    reverse_items = False
    cluster_items_by = "auto"
    effort = 1.0
    _reversed: tuple[int, ...] = ()  # the items' positions

    def __init__(
        self,
        n_row_clusters: int = 2,
        n_column_clusters: ColumnCounts = 2,
        family: FamilyLike = "bos",
        *,
        reverse_items: bool = False,
        cluster_items_by: str = "auto",
        levels: Levels = None,
        missing_values: MissingValues = None,
        weight_type: str = "frequency",
        n_init: int | str = "auto",
        n_swaps: int | str = "auto",
        effort: float = 1.0,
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
        self.reverse_items = reverse_items
        self.cluster_items_by = cluster_items_by
        self.levels = levels
        self.missing_values = missing_values
        self.weight_type = weight_type
        self.n_init = n_init
        self.n_swaps = n_swaps
        self.effort = effort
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
        n_clusters = arguments.check_count(self.n_row_clusters, "n_row_clusters", 1)
        check_clusters(n_clusters, "n_row_clusters")
        scales, given = learn_table(self, X, sample_weight, [self.family], n_clusters)
        warn_of_partial_scales(scales)
        settings = settings_of(self, scales)
        rows = merge_identical(given)
        refuse_too_many_clusters(n_clusters, rows, given.n_rows, "n_row_clusters")
        groups = groups_of(self, self.n_column_clusters, scales).for_rows(rows)
        with Progress(bool(self.verbose)) as progress, thread_limit(settings.n_threads):
            problem = groups.problem(settings, rows, n_clusters, progress)
            found = find_best(problem, block_plan(settings.plan), settings.rng)
            hard = harden(problem, found.run, settings.plan)
            warn_unless_converged(hard, settings)
            report(check_weights_are_frequencies(given, rows, self.weight_type))
            report(check_variation(hard.expectation.counts) or groups.findings)
            keep_search(self, BlockSearch(found, hard, groups), scales, given, rows)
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
        with L column clusters and ν parameters in its blocks, (L − 1) ln d + ν ln(n·d), plus
        ln n for each reversed item.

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
        return self._criteria(view.certainty(view.read_rows(X, sample_weight)))["icl"]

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
            "icl": self._criteria(certainty)["icl"],
            "relative_entropy": certainty.relative_entropy,
        }
        rows = cluster_index(len(self.row_weights_), cluster_names_of(self), "row cluster")
        by_row = pd.DataFrame({"share": self.row_weights_, "assigned": certainty.assigned}, rows)
        by_row["mean_probability"] = certainty.probability / by_row["assigned"]

        columns = pd.RangeIndex(len(self.column_weights_), name="column cluster")
        is_reversed = self.reversed_
        modes = {}
        reversed_modes = {}
        by_column = []
        for column, family in enumerate(self._families):
            items = np.flatnonzero(self.column_labels_ == column)
            reversed_items = items[is_reversed[items]]
            m = len(scales.levels[items[0]])
            ranks = self.modes_[:, column]
            modes[column] = modes_in_levels(ranks, scales, items[~is_reversed[items]])
            if len(reversed_items):
                reversed_modes[column] = modes_in_levels(m + 1 - ranks, scales, reversed_items)
            members = [[names[item] for item in some] for some in (items, reversed_items)]
            by_column.append((family, m, *members))
        blocks = Distributions(self.probabilities_, self.modes_, self.precisions_)
        return BlockSummary(
            statistics=pd.DataFrame([statistics]),
            row_clusters=by_row,
            column_clusters=pd.DataFrame(
                by_column, columns, ["family", "n_levels", "items", "reversed"]
            ),
            modes=pd.DataFrame(modes, rows, columns, object),
            precisions=pd.DataFrame(self.precisions_, rows, columns, copy=True),
            mode_probabilities=pd.DataFrame(blocks.mode_probabilities(), rows, columns),
            reversed_modes=pd.DataFrame(
                reversed_modes, rows, columns[list(reversed_modes)], object
            ),
        )

    @property
    def reversed_(self) -> np.ndarray:
        """Whether each item is reversed."""
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self._reversed)

    @property
    def reversed_items_(self) -> list[Hashable]:
        """The names of the reversed items."""
        names = fitted_scales(self).names
        return [names[item] for item in self._reversed]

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

    def _keep(
        self, soft: Run, hard: Run, groups: ColumnGroups, given: AnyRows, rows: AnyRows
    ) -> None:
        """Become the fit that `hard` is. Whatever can fail comes before the first change."""
        blocks = blocks_of(hard).distributions
        labels = columns_of(hard.expectation).labels
        is_reversed = columns_of(hard.expectation).is_reversed
        _, first_items, sizes = np.unique(labels, return_index=True, return_counts=True)
        group = groups.spans[first_items, 0]  # [column cluster]: the first one of its group
        group_sizes = np.bincount(group, sizes)[group]
        row_order = hard.largest_first()
        column_order = np.lexsort((first_items, -sizes, group))
        tables = blocks.probabilities[row_order][:, labels]
        tables = np.ascontiguousarray(with_reversed(tables, rows.n_levels, is_reversed))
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
        self._reversed = tuple(np.flatnonzero(is_reversed).tolist())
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
        self.n_parameters_ = int(n_weights + n_free.sum() + is_reversed.sum())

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
        tables = self.probabilities_[:, self.column_labels_]
        return self.row_weights_, with_reversed(
            tables, fitted_scales(self).n_levels, self.reversed_
        )

    def _criteria(self, certainty: Certainty) -> dict[str, float]:
        columns = self.column_weights_, self._group_sizes, self._n_free
        return block_criteria(certainty, *columns, n_reversed=len(self._reversed))


def settings_of(model: OrdinalCoclustering, scales: Scales) -> Settings:
    """The model's arguments for the search, checked."""
    return Settings.of(model, scales, effort=model.effort)


def groups_of(model: OrdinalCoclustering, counts: ColumnCounts, scales: Scales) -> ColumnGroups:
    """The model's arguments for the items, checked, with `counts` for its `n_column_clusters`."""
    may_reverse = arguments.check_flag(model.reverse_items, "reverse_items")
    ways = "auto", "distribution", "correlation"
    way = arguments.check_choice(model.cluster_items_by, "cluster_items_by", ways)
    by_correlation = may_reverse if way == "auto" else way == "correlation"
    groups = ColumnGroups.of(counts, model.family, scales, parallel=model.n_threads != 1)
    is_nominal = np.array(groups.families.is_nominal)[groups.spans[:, 0]]
    if by_correlation and is_nominal.any():
        name = scales.names[is_nominal.argmax()]
        raise InputError(
            f"Item {name!r} is nominal, so it has no correlation with other items.",
            ("Leave it out, or use ", Argument("cluster_items_by", "distribution"), "."),
            item=name,
        )
    return replace(groups, may_reverse=may_reverse, by_correlation=by_correlation)


def keep_search(
    model: OrdinalCoclustering,
    search: BlockSearch,
    scales: Scales,
    given: AnyRows,
    merged: AnyRows,
) -> None:
    """Make `model` the fit that a search has found."""
    model._keep(search.found.run, search.hard, search.groups, given, merged)
    keep_scales(model, scales)


def certainty_of(model: OrdinalCoclustering) -> Certainty:
    """How well a model fits its own rows, and how surely it assigns them."""
    return model._certainty


def criteria_of(model: OrdinalCoclustering) -> dict[str, float]:
    """A model's information criteria on its own rows."""
    return model._criteria(model._certainty)
