"""`relabel`: putting a fitted model's clusters in another order, and naming them."""

from collections.abc import Collection, Mapping
from copy import deepcopy
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from fastord.base.estimator import cluster_names_of, keep_cluster_names
from fastord.data.messages import InputError, kind_of
from fastord.reporting.cluster_names import ClusterNames, check_cluster_names, is_listed, mention


class RelabelMixin:
    """Gives `relabel` to an estimator that defines `_count_clusters` and `_reorder`."""

    def relabel(
        self,
        order: Collection[int | str] | None = None,
        names: Collection[str] | Mapping[Any, str] | None = None,
    ) -> Self:
        """Make a copy whose clusters are in another order, or have names, or both.

        The names are in `cluster_names_`, and stand for the numbers in every table, plot and file.
        `predict` still gives numbers, which count from 0 in the new order. A new fit drops the
        names, and sorts its clusters by size again.

        Parameters
        ----------
        order : list of int or str, default=None
            Each present cluster once, by number or name, in the order wanted. With `[2, 0, 1]`, the
            present cluster 2 becomes cluster 0. By default the order stays.
        names : list of str or mapping, default=None
            A different name for each cluster, listed in the new order; or a mapping from present
            numbers or names to new names. By default each cluster keeps the name that it has.

        Returns
        -------
        estimator
            The copy. This model is not changed.

        Examples
        --------
        >>> from fastord import OrdinalMixture
        >>> model = OrdinalMixture.from_parameters([0.6, 0.4], [[5, 4], [1, 2]], 0.7, levels=5)
        >>> named = model.relabel(order=[1, 0], names=["low", "high"])
        >>> named.summary().clusters["share"].to_dict()
        {'low': 0.4, 'high': 0.6}
        >>> named.predict([[1, 1], [5, 5]]).tolist()
        [0, 1]
        """
        check_is_fitted(self)
        n_clusters = self._count_clusters()
        present_names = cluster_names_of(self)
        positions = _check_order(order, n_clusters, present_names)
        new_names = _new_names(names, positions, present_names)
        copy = deepcopy(self)
        copy._reorder(positions)  # noqa: SLF001 (the copy is of this class)
        keep_cluster_names(copy, new_names)
        return copy

    def _count_clusters(self) -> int:
        """The clusters of the fit, whatever the estimator's arguments say by now."""
        raise NotImplementedError

    def _reorder(self, order: np.ndarray) -> None:
        """Make cluster `order[k]` cluster k, in all that the model holds."""
        raise NotImplementedError


def find_cluster(cluster: object, n_clusters: int, names: ClusterNames, argument: str) -> int:
    """The position of a cluster that the caller gives by number or by name."""
    if isinstance(cluster, str) and names is not None and cluster in names:
        return names.index(cluster)
    is_number = not isinstance(cluster, bool)
    if is_number and isinstance(cluster, Integral) and 0 <= int(cluster) < n_clusters:
        return int(cluster)
    remedy = f"Give clusters by their numbers, from 0 to {n_clusters - 1}"
    if names is not None:
        remedy += f", or by their names, {list(names)}"
    elif isinstance(cluster, str) and argument == "order":
        remedy += ". To name them, pass names="
    fault = f"{argument} holds {cluster!r}, which is not one of the model's clusters."
    raise InputError(fault, f"{remedy}.", value=cluster)


def _check_order(order: object, n_clusters: int, names: ClusterNames) -> np.ndarray:
    """The present position of each new cluster."""
    if order is None:
        return np.arange(n_clusters)
    example = list(reversed(range(n_clusters)))
    remedy = f"List each of the {n_clusters} clusters once, in the order wanted, such as {example}."
    if not is_listed(order):
        raise InputError(f"order is {kind_of(order)}.", remedy, value=order)
    listed = [entry.item() if isinstance(entry, np.generic) else entry for entry in order]
    positions = [find_cluster(entry, n_clusters, names, "order") for entry in listed]
    if sorted(positions) != list(range(n_clusters)):
        raise InputError(f"order is {listed}, which repeats or omits one.", remedy, value=listed)
    return np.array(positions)


def _names_by_position(
    renamed: Mapping | pd.Series, n_clusters: int, names: ClusterNames
) -> list[object]:
    """The name of each present cluster, once those in a mapping have their new ones."""
    given: dict[int, object] = {}
    for cluster, name in renamed.items():
        position = find_cluster(cluster, n_clusters, names, "names")
        if position in given:
            fault = f"names has two entries for cluster {mention(position, names)}."
            raise InputError(fault, "Give each cluster one name.", value=cluster)
        given[position] = name
    merged = dict(enumerate(names or ())) | given
    if unnamed := [k for k in range(n_clusters) if k not in merged]:
        fault = f"names leaves out the cluster(s) {unnamed}."
        raise InputError(fault, "Name every cluster.", value=unnamed)
    return [merged[k] for k in range(n_clusters)]


def _new_names(given: object, order: np.ndarray, present: ClusterNames) -> list[str] | None:
    """The names of the clusters, in their new order."""
    if given is None:
        return None if present is None else [present[k] for k in order]
    if isinstance(given, (Mapping, pd.Series)):
        by_position = _names_by_position(given, len(order), present)
        given = [by_position[k] for k in order]
    return check_cluster_names(given, len(order))
