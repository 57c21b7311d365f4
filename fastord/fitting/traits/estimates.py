"""Draws in McParland and Gormley's terms, in which each item's first threshold is zero."""

import numpy as np

from fastord.fitting.traits.model import Parameters, has_gap


def first_cuts(draws: Parameters, n_levels: np.ndarray) -> np.ndarray:
    """[..., item]. An item of one level has none, and gets zero."""
    return np.where(n_levels > 1, draws.cuts[..., 1], 0)


def named_draws(draws: Parameters, n_levels: np.ndarray) -> dict[str, np.ndarray]:
    """The thresholds that are free come item after item, and are left out if there are none."""
    first = first_cuts(draws, n_levels)
    thresholds = (draws.cuts[..., 1:] - first[..., None])[..., has_gap(n_levels)]
    return {
        "weights": draws.weights,
        "difficulties": first[..., None, :] - draws.betas[..., 0],
        "loadings": draws.betas[..., 1:],
    } | ({"thresholds": thresholds} if thresholds.size else {})
