"""Undoing label switching: which cluster of another fit stands for each of a model's."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

# The customary marks for a Jaccard index.
RECOVERED = 0.75
DISSOLVED = 0.5

_TINY = 1e-300  # divides in place of zero


class Pairing(NamedTuple):
    """For each of the model's clusters, its partner and how alike the two are."""

    order: np.ndarray  # the other fit's cluster
    jaccard: np.ndarray  # the weight of the rows that both fits assign to it, over either's


def pair_clusters(own: np.ndarray, other: np.ndarray, weights: np.ndarray) -> Pairing:
    """Pair the clusters of two responsibilities [row, cluster] for the most rows in common."""
    overlap = np.einsum("i,ia,ib->ab", weights, own, other)
    _, order = linear_sum_assignment(overlap, maximize=True)
    before = own.argmax(axis=1)
    after = other[:, order].argmax(axis=1)
    return Pairing(order, jaccard(before, after, weights, len(order)))


def jaccard(
    before: np.ndarray, after: np.ndarray, weights: np.ndarray, n_clusters: int
) -> np.ndarray:
    """Each cluster's Jaccard index between two assignments of the rows."""
    in_both = np.bincount(before, weights * (before == after), n_clusters)
    in_before = np.bincount(before, weights, n_clusters)
    in_after = np.bincount(after, weights, n_clusters)
    return in_both / np.maximum(in_before + in_after - in_both, _TINY)
