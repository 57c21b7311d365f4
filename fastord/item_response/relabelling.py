"""Undoing label switching and rotational indeterminacy in the draws.

The likelihood is the same for any order of the clusters, and for any rotation or reflection of a
cluster's traits. Chains wander among these, so draws can be averaged only once they are aligned.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from fastord.item_response.parameters import Parameters

_MOST_ROUNDS = 20
_SETTLED = 1e-4  # the largest change in any β of a pivot that has stopped moving
_CLEAR_LOADING = 0.5  # of the root mean square of a trait's loadings
_TIED_VOTES = 0.5  # halfway between a tie and the least majority


class Pivot(NamedTuple):
    """The parameters that draws are matched to."""

    centre: Parameters
    response_rates: np.ndarray  # [item]: they weigh the items, as an unanswered one is all noise

    def orders(self, draws: Parameters) -> np.ndarray:
        """[draw, place]: the draw's cluster that matches each of the pivot's.

        A pair costs what the cluster's rows would lose in the other: their squared distance at the
        best rotation, and its weight. No rotation of a draw changes the result.
        """
        item_weights = np.sqrt(self.response_rates)[:, None]
        drawn = draws.betas * item_weights
        central = self.centre.betas * item_weights
        products = np.einsum("dkja,ljb->dlkab", drawn, central, optimize=True)
        # At the best rotation, the loadings' inner product is the sum of these singular values.
        of_loadings = np.linalg.norm(products[..., 1:, 1:], "nuc", (-2, -1))
        overlaps = products[..., 0, 0] + of_loadings
        # The drawn cluster's own square is the same in every place, and is left out.
        of_places = (central**2).sum(axis=(1, 2)) / 2 - np.log(self.centre.weights)
        costs = draws.weights[:, None] * (of_places[:, None] - overlaps)  # [draw, place, cluster]
        return np.array([clusters for _, clusters in map(linear_sum_assignment, costs)])

    def match(self, draws: Parameters) -> Parameters:
        """The draws, reordered and rotated (by Procrustes) to lie nearest the pivot."""
        each_draw = np.arange(len(draws.weights))[:, None]
        orders = self.orders(draws)
        betas = draws.betas[each_draw, orders]
        target = self.centre.loadings * self.response_rates[:, None]
        left, _, right = np.linalg.svd(betas[..., 1:].mT @ target)
        betas[..., 1:] = betas[..., 1:] @ (left @ right)
        return Parameters(draws.weights[each_draw, orders], betas, draws.thresholds)


class Alignment(NamedTuple):
    """Draws [draw, ...], and the pivot that they have been matched to."""

    draws: Parameters
    pivot: Pivot


def _sign(loadings: np.ndarray) -> float:
    """That which makes most of a trait's items load positively or, in a tie, the first clear one.

    The sum of the loadings would not do: on a balanced scale it is near zero, where noise decides.
    A clear item has one whole vote, so that such a scale is far from the margin.
    """
    clear = _CLEAR_LOADING * np.sqrt(np.mean(loadings**2))
    if clear == 0:
        return 1.0
    votes = np.clip(loadings / clear, -1, 1)
    if abs(votes.sum()) > _TIED_VOTES:
        return np.sign(votes.sum())
    return votes[abs(votes).argmax()]


def canonical(centre: Parameters) -> Parameters:
    """The largest cluster first, with traits on principal axes, and signs as `_sign` has them."""
    order = np.argsort(-centre.weights, kind="stable")
    betas = centre.betas[order]
    principal_axes = np.linalg.svd(betas[..., 1:], full_matrices=False).Vh.mT
    loadings = betas[..., 1:] @ principal_axes
    betas[..., 1:] = loadings * np.apply_along_axis(_sign, 1, loadings)[:, None]
    return Parameters(centre.weights[order], betas, centre.thresholds)


def align(draws: Parameters, response_rates: np.ndarray) -> Alignment:
    """Match draws [draw, ...] to a pivot, which moves from the last draw to their mean."""
    pivot = Pivot(canonical(draws.at(-1)), response_rates)
    for _ in range(_MOST_ROUNDS):
        centre = canonical(pivot.match(draws).mean())
        change = abs(centre.betas - pivot.centre.betas).max()
        pivot = Pivot(centre, response_rates)
        if change < _SETTLED:
            break
    return Alignment(pivot.match(draws), pivot)
