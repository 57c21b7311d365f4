"""Simulated surveys whose clusters are known, for the calibration studies and the tests."""

from typing import Any

import numpy as np
from scipy import special
from scipy.optimize import linear_sum_assignment

import fastord
from fastord import OrdinalMixture

FAMILIES = ["bos", "god", "adjacent", "multinomial", "dispersion"]
LEVELS = 4


def true_laws(family: str, n_clusters: int, n_items: int, strength: float) -> np.ndarray:
    """[cluster, item, level]: one cluster answers low, one high, and a third both in turn."""
    high = np.array([[0] * n_items, [1] * n_items, np.arange(n_items) % 2])[:n_clusters, :, None]
    levels, items = np.arange(LEVELS), np.arange(n_items)[:, None]
    if family in ("bos", "god"):
        precision = strength if family == "bos" else 0.5 + 0.65 * strength
        return getattr(fastord, family).pmf(1 + levels, LEVELS, 1 + 3 * high, precision)
    logits = 0.3 * np.sin(items + 2 * levels) + (2 * high - 1) * 1.4 * strength * levels
    if family == "multinomial":
        logits += 0.4 * np.cos(np.arange(n_clusters)[:, None, None] + 3 * levels + items)
    if family == "dispersion":  # the clusters differ in their taste for the extremes
        logits += 0.2 * np.arange(n_clusters)[:, None, None] * (levels - 1.5) ** 2
    return special.softmax(logits, axis=2)


def draw(chances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.multinomial(1, chances).argmax(axis=-1)


def with_gaps(levels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.where(rng.random(levels.shape) < 0.1, np.nan, 1.0 + levels)


def fit(X: np.ndarray, family: str, n_clusters: int, rng: Any, w: Any = None) -> OrdinalMixture:
    model = OrdinalMixture(n_clusters, family=family, levels=LEVELS, random_state=rng, n_threads=1)
    return model.fit(X, sample_weight=w)


def partners(laws: np.ndarray, model: OrdinalMixture) -> np.ndarray:
    """The model's cluster for each true one."""
    return linear_sum_assignment(abs(laws[:, None] - model.probabilities_).sum(axis=(2, 3)))[1]
