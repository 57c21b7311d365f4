"""How firmly a mode is held, as a summary writes it beside the mode."""

from typing import NamedTuple

import numpy as np


class Strengths(NamedTuple):
    """A text for each mode, and what those texts are."""

    texts: np.ndarray
    meaning: str


def mode_strength(
    precisions: np.ndarray, probabilities: np.ndarray, n_levels: np.ndarray
) -> Strengths:
    """Each mode's precision or, where it has none, its probability as a percentage.

    An item of two levels always shows its probability. That says all, whereas "No (0.05)" would be
    read as 5%, and means 52%.
    """
    is_percentage = np.isnan(precisions) | (n_levels <= 2)
    as_percentages = np.char.mod("%.0f%%", 100 * probabilities)
    texts = np.where(is_percentage, as_percentages, np.char.mod("%.2f", precisions))
    meanings = []
    if not is_percentage.all():
        meanings.append("its precision")
    if is_percentage.any():
        meanings.append("the percentage who give it")
    return Strengths(texts, " or ".join(meanings))
