"""k-means on points that may each be reflected, with no random numbers.

Ward's clusters are the start, and Hartigan's transfers improve them.
"""

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import cut_tree, ward
from scipy.spatial.distance import cdist, squareform

_ROUNDING = 1e-9  # a smaller gain moves nothing, or the transfers might never end


class Points(NamedTuple):
    """The coordinates [point, axis] that a reflection negates, and those that it leaves."""

    odd: np.ndarray
    even: np.ndarray

    def both_ways(self) -> np.ndarray:
        """[plain or reflected, point, axis]."""
        return np.stack([np.hstack([sign * self.odd, self.even]) for sign in (1, -1)])


def _start(points: Points, n_clusters: int) -> tuple[np.ndarray, np.ndarray]:
    """Each point's cluster, and 1 if it is reflected there."""
    plain, reflected = points.both_ways()
    labels, ways = np.zeros((2, len(plain)), np.intp)
    if n_clusters > 1:
        distances = np.minimum(cdist(plain, plain), cdist(plain, reflected))
        labels = cut_tree(ward(squareform(distances, checks=False)), n_clusters).ravel()
    for cluster in range(n_clusters) if points.odd.size else ():
        members = labels == cluster
        ways[members] = np.linalg.svd(points.odd[members], full_matrices=False).U[:, 0] < 0
    return labels, ways


def signed_k_means(points: Points, n_clusters: int) -> np.ndarray:
    """The labels of a partition whose sum of squares no single point can lower by moving."""
    coordinates = points.both_ways()
    labels, ways = _start(points, n_clusters)
    sizes = np.bincount(labels)
    sums = np.eye(n_clusters)[labels].T @ coordinates[ways, np.arange(len(labels))]
    has_moved = True
    while has_moved:
        has_moved = False
        for point, own in enumerate(coordinates.swapaxes(0, 1)):
            before = ways[point], labels[point]
            if sizes[labels[point]] == 1:
                continue
            sums[labels[point]] -= own[ways[point]]
            sizes[labels[point]] -= 1
            costs = cdist(own, sums / sizes[:, None], "sqeuclidean") * sizes / (sizes + 1)
            if costs.min() < costs[before] - _ROUNDING:
                ways[point], labels[point] = divmod(costs.argmin(), n_clusters)
                has_moved = True
            sums[labels[point]] += own[ways[point]]
            sizes[labels[point]] += 1
    return labels
