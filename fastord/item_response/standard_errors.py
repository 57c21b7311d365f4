"""Standard errors of the EM fit, from the outer product of the rows' scores.

By Fisher's identity, a row's score is that of each node, averaged over its responsibilities. The
model's constraints are imposed by inverting the information only in the directions that they leave.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import null_space

from fastord.data.codes import Codes, row_blocks
from fastord.data.merge_and_sample import stand_in
from fastord.data.rows import AnyRows
from fastord.fitting.prediction import Mixture
from fastord.item_response.em_problem import is_at_bound
from fastord.item_response.parameters import Parameters, has_gap, named_draws
from fastord.item_response.quadrature import Quadrature

MOST_PARAMETERS = 1500  # the cost is cubic in them
_SAMPLE_ROWS = 20_000  # of a larger table; they give most errors to a per cent or two
_LEAST_PROBABILITY = 1e-13  # a smaller difference of Φ has too few digits to divide by
_LEAST_INFORMATION = 1e-8  # of a row: a direction with less is undetermined
_UNDETERMINED = 1e-3  # and so is a parameter that changes by this much along it


class _Scores:
    """The derivatives of the rows' log-likelihoods, and the place of each parameter among them."""

    def __init__(
        self, parameters: Parameters, quadrature: Quadrature, is_shared: bool, parallel: bool
    ) -> None:
        self._parameters = parameters
        self._quadrature = quadrature
        self._classes = Mixture(*quadrature.classes(parameters), parallel)
        n_clusters, n_items, n_traits = parameters.loadings.shape
        self.size = 0
        self.weights = self._new_places(n_clusters)
        self.locations = self._new_places(n_clusters, n_items)
        own = self._new_places(1 if is_shared else n_clusters, n_items, n_traits)
        self.loadings = np.broadcast_to(own, parameters.loadings.shape)
        # [item, level]: the threshold above the level. The first is fixed, and the last is +∞.
        is_free = np.isfinite(parameters.thresholds[:, 1:])
        is_free[:, 0] = False
        self.thresholds = np.full(is_free.shape, -1)
        self.thresholds[is_free] = self._new_places(int(is_free.sum()))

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
        means = self._parameters.locations[cluster] + nodes @ self._parameters.loadings[cluster].T
        cuts = self._parameters.thresholds - means[..., None]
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

    def _of_rows(self, codes: Codes, of_nodes: list[np.ndarray]) -> np.ndarray:
        """The scores [row, parameter]."""
        responsibilities = self._classes.responsibilities(codes)
        levels = codes.levels().astype(np.intp)
        rows = np.arange(len(levels))[:, None]
        items = np.arange(levels.shape[1])
        # [item, level + 1]. Derivatives by fixed thresholds go to a spare place, the last.
        cuts = np.pad(self.thresholds, ((0, 0), (1, 1)), constant_values=-1)
        scores = np.zeros((len(codes), self.size + 1))
        of_cuts = np.zeros((*levels.shape, 2))
        for cluster, derivatives in enumerate(of_nodes):
            own = responsibilities[:, self._quadrature.owners == cluster]
            answered = np.tensordot(own, derivatives, 1)[rows, items, levels]
            weight = max(self._parameters.weights[cluster], _LEAST_PROBABILITY)
            scores[:, self.weights[cluster]] = own.sum(axis=1) / weight
            scores[:, self.locations[cluster]] = answered[..., 2]
            scores[:, self.loadings[cluster]] += answered[..., 3:]
            of_cuts += answered[..., :2]
        scores[rows, cuts[items, levels]] = of_cuts[..., 0]
        scores[rows, cuts[items, levels + 1]] = of_cuts[..., 1]
        return scores[:, :-1]

    def outer_product(self, rows: AnyRows) -> np.ndarray:
        """Σ weight · score · scoreᵀ over the rows."""
        sample = stand_in(rows, _SAMPLE_ROWS, np.random.default_rng(0))
        of_nodes = [self._of_nodes(cluster) for cluster in range(len(self.weights))]
        total = np.zeros((self.size, self.size))
        row_size = max(of_nodes[0][0].size, len(self._quadrature.owners) // 8)
        for block in row_blocks(sample.n_rows, row_size):
            part = sample.take(block)
            scores = self._of_rows(part.codes, of_nodes)
            total += (scores.T * part.each_weight()) @ scores
        return total

    def constraints(self, margins: np.ndarray) -> Iterator[np.ndarray]:
        """The directions in which the parameters may not move. `margins` are [item, level]."""

        def direction(places: np.ndarray, values: np.ndarray | float) -> np.ndarray:
            vector = np.zeros(self.size + 1)
            vector[places] = values
            return vector[:-1]

        yield direction(self.weights, 1.0)  # they sum to 1
        for places, loadings in zip(self.loadings, self._parameters.loadings, strict=True):
            for pair in zip(*np.triu_indices(loadings.shape[1], 1), strict=True):
                yield direction(places[:, pair], loadings[:, pair[::-1]])  # on principal axes
            for item in np.flatnonzero(is_at_bound(loadings)):
                yield direction(places[item], loadings[item])
        for item, level in np.argwhere((margins == 0) & (self.thresholds >= 0)):
            yield direction(self.thresholds[item, level - 1 : level + 1], np.array([1, -1]))


def standard_errors(
    parameters: Parameters,
    quadrature: Quadrature,
    is_shared: bool,
    rows: AnyRows,
    margins: np.ndarray,
    squared: AnyRows | None,
    parallel: bool,
) -> dict[str, np.ndarray]:
    """The errors, with the keys and shapes of `named_draws`. NaN where there is none.

    With sampling weights they are the sandwich's, and `squared` has the weights' squares.
    """
    scores = _Scores(parameters, quadrature, is_shared, parallel)
    errors = np.full(scores.size, np.nan)
    if scores.size <= MOST_PARAMETERS:
        free = null_space(np.array(list(scores.constraints(margins))))
        amounts, axes = np.linalg.eigh(free.T @ scores.outer_product(rows) @ free)
        directions = free @ axes
        is_known = amounts > _LEAST_INFORMATION * rows.total_weight
        covariance = (directions[:, is_known] / amounts[is_known]) @ directions[:, is_known].T
        if squared is not None:
            covariance = covariance @ scores.outer_product(squared) @ covariance
        errors = np.sqrt(np.maximum(covariance.diagonal(), 0))
        errors[np.linalg.norm(directions[:, ~is_known], axis=1) > _UNDETERMINED] = np.nan
        errors[scores.loadings[is_at_bound(parameters.loadings)]] = np.nan
    places = {
        "weights": scores.weights,
        "difficulties": scores.locations,
        "loadings": scores.loadings,
        "thresholds": scores.thresholds[has_gap(rows.n_levels)],
    }
    return {name: errors[places[name]] for name in named_draws(parameters, rows.n_levels)}
