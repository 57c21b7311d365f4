"""How well rows are told apart: the classification matrix, and the odds of being right."""

import numpy as np

from fastord.fitting.certainty import Certainty


def classification_matrix(certainty: Certainty) -> np.ndarray | None:
    """[assigned, cluster]: the mean probability of each cluster among the rows assigned to each.

    It is NaN where no row is assigned, and None if the model has kept only the diagonal.
    """
    joint = certainty.joint
    if joint is None and len(certainty.assigned) > 2:
        return None
    if joint is None:  # with two clusters, what is not on the diagonal belongs to the other
        is_own = np.eye(len(certainty.assigned), dtype=bool)
        own = certainty.probability[:, None]
        joint = np.where(is_own, own, certainty.assigned[:, None] - own)
    with np.errstate(invalid="ignore"):
        return joint / certainty.assigned[:, None]


def classification_odds(certainty: Certainty, shares: np.ndarray) -> np.ndarray:
    """The odds that a row belongs to its assigned cluster, over the odds for a row drawn blindly.

    This is Nagin's odds of correct classification. It is infinite if every assignment is certain.
    """
    misassigned = np.maximum(certainty.assigned - certainty.probability, 0)
    if len(shares) == 1:  # there is no wrong cluster
        return np.full(1, np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        return (certainty.probability / misassigned) / (shares / (1 - shares))
