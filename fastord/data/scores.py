"""Numbers that stand for an item's levels."""

import numpy as np
from scipy.special import ndtri

from fastord.data.codes import Codes

METHODS = ("rank", "ridit", "normal")


def level_scores(counts: np.ndarray, method: str) -> np.ndarray:
    """The scores of the levels that have these `counts`, which must not all be zero."""
    if method == "rank":
        return np.arange(1.0, len(counts) + 1)
    shares = counts / counts.sum()
    below, above = shares.cumsum() - shares / 2, shares[::-1].cumsum()[::-1] - shares / 2
    if method == "ridit":
        return below
    # An end level that nobody chose lies at infinity. It gets half the tail of the last one chosen.
    below, above = (np.maximum(tail, tail[tail > 0].min() / 2) for tail in (below, above))
    return np.where(below <= above, ndtri(below), -ndtri(above))


def apply_scores(scores: list[np.ndarray], gaps: np.ndarray, codes: Codes) -> np.ndarray:
    """The array [row, item] of each answer's score, with `gaps[item]` for a missing one."""
    by_cell = [
        np.append(*own)[cells] for *own, cells in zip(scores, gaps, codes.lookup, strict=True)
    ]
    return np.array(by_cell)[np.arange(len(scores)), codes.cells]
