"""The derivatives of each row's log-likelihood by the parameters of an item response mixture.

By Fisher's identity, a row's score is that of each node, averaged over its responsibilities.
"""

from collections.abc import Iterator

import numpy as np

from fastord.data.codes import Codes, row_blocks
from fastord.fitting.prediction import Mixture
from fastord.item_response.parameters import Parameters
from fastord.item_response.quadrature import Quadrature

FIXED = -1  # the place of a threshold that is no parameter
_LEAST_PROBABILITY = 1e-13  # a smaller difference of Φ has too few digits to divide by


class RowScores:
    """The scores of rows, and the place of each parameter among them.

    Attributes
    ----------
    size : int
        The length of a score.
    weights, locations, loadings : ndarray
        Places, in the shapes of those parameters. Tied loadings have the same.
    thresholds : ndarray [item, level]
        The place of the threshold above the level. The first is fixed, and the last is +∞.
    """

    def __init__(
        self, parameters: Parameters, quadrature: Quadrature, is_shared: bool, parallel: bool
    ) -> None:
        self.parameters = parameters
        self._quadrature = quadrature
        self._classes = Mixture(*quadrature.classes(parameters), parallel)
        n_clusters, n_items, n_traits = parameters.loadings.shape
        self.size = 0
        self.weights = self._new_places(n_clusters)
        self.locations = self._new_places(n_clusters, n_items)
        own = self._new_places(1 if is_shared else n_clusters, n_items, n_traits)
        self.loadings = np.broadcast_to(own, parameters.loadings.shape)
        is_free = np.isfinite(parameters.thresholds[:, 1:])
        is_free[:, 0] = False
        self.thresholds = np.full(is_free.shape, FIXED)
        self.thresholds[is_free] = self._new_places(int(is_free.sum()))

    def by_cluster(self, codes: Codes) -> Iterator[tuple[slice, np.ndarray]]:
        """Blocks of rows, each with its scores in parts [cluster, row, parameter] that add up.

        A part is the row's responsibility times its score if it were known to be in the cluster.
        """
        of_nodes = [self._of_nodes(cluster) for cluster in range(len(self.weights))]
        row_size = max(of_nodes[0][0].size, len(self.weights) * self.size)
        for rows in row_blocks(len(codes), row_size):
            yield rows, self._parts(codes.take(rows), of_nodes)

    def _new_places(self, *shape: int) -> np.ndarray:
        places = self.size + np.arange(np.prod(shape)).reshape(shape)
        self.size += places.size
        return places

    def _of_nodes(self, cluster: int) -> np.ndarray:
        """The derivatives [node, item, level or missing, what] of an answer's log-probability.

        They are by the thresholds below and above it, the location, and the loadings.
        """
        is_own = self._quadrature.owners == cluster
        nodes = self._quadrature.nodes[is_own]
        means = self.parameters.locations[cluster] + nodes @ self.parameters.loadings[cluster].T
        cuts = self.parameters.thresholds - means[..., None]
        densities = np.exp(-(cuts**2) / 2) / np.sqrt(2 * np.pi)
        probabilities = self._classes.probabilities[is_own]
        divisors = np.where(probabilities > _LEAST_PROBABILITY, probabilities, np.inf)
        derivatives = np.zeros((*cuts.shape, 3 + nodes.shape[1]))
        of_levels = derivatives[:, :, :-1]
        of_levels[..., 0] = -densities[..., :-1] / divisors
        of_levels[..., 1] = densities[..., 1:] / divisors
        of_levels[..., 2] = -of_levels[..., 0] - of_levels[..., 1]
        of_levels[..., 3:] = of_levels[..., 2:3] * nodes[:, None, None]
        return derivatives

    def _parts(self, codes: Codes, of_nodes: list[np.ndarray]) -> np.ndarray:
        responsibilities = self._classes.responsibilities(codes)
        levels = codes.levels().astype(np.intp)
        rows = np.arange(len(levels))[:, None]
        items = np.arange(levels.shape[1])
        cuts = np.pad(self.thresholds, ((0, 0), (1, 1)), constant_values=FIXED)
        parts = np.zeros((len(of_nodes), len(codes), self.size + 1))  # the last place is `FIXED`
        for cluster, (part, derivatives) in enumerate(zip(parts, of_nodes, strict=True)):
            own = responsibilities[:, self._quadrature.owners == cluster]
            answered = np.tensordot(own, derivatives, 1)[rows, items, levels]
            weight = max(self.parameters.weights[cluster], _LEAST_PROBABILITY)
            part[:, self.weights[cluster]] = own.sum(axis=1) / weight
            part[rows, cuts[items, levels]] = answered[..., 0]
            part[rows, cuts[items, levels + 1]] = answered[..., 1]
            part[:, self.locations[cluster]] = answered[..., 2]
            part[:, self.loadings[cluster]] = answered[..., 3:]
        return parts[..., :FIXED]
