"""What the driver needs of a family."""

from typing import NamedTuple, Protocol

import numpy as np

MAX_PRECISION = 1 - 1e-9  # so that no fitted level has probability zero


class Laws(NamedTuple):
    """The law of each item in each cluster."""

    probabilities: np.ndarray  # [cluster, item, level]
    modes: np.ndarray  # [cluster, item], from 1
    precisions: np.ndarray  # [cluster, item]; NaN where the family has none


class Family(Protocol):
    """A parametric set of laws on m ordered levels."""

    def fit(self, counts: np.ndarray) -> Laws:
        """The most likely laws for `counts[cluster, item, level]`, of items that share one m."""
        ...

    def n_parameters(self, n_clusters: int, m: int) -> int:
        """The free continuous parameters of one item."""
        ...
