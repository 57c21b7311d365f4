"""What an E-step finds, and what the driver needs of whatever performs one."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from fastord.data.rows import AnyRows


# Not frozen, which would triple the time to make one, but nothing changes it.
@dataclass(slots=True)
class Expectation:
    """The expected sufficient statistics, which add over rows. Rows count by their weights.

    A model that carries more than counts from one iteration to the next subclasses this. The
    driver changes an expectation only by `with_counts`, which keeps the further fields.
    """

    log_likelihood: float
    sizes: np.ndarray  # [cluster]
    counts: np.ndarray  # [cluster, item, level]

    def with_counts(self, sizes: np.ndarray, counts: np.ndarray) -> "Expectation":
        """The same with other statistics."""
        if type(self) is Expectation:  # `replace` takes as long as a small table's E-step
            return Expectation(self.log_likelihood, sizes, counts)
        return replace(self, sizes=sizes, counts=counts)

    def mixing_weights(self) -> np.ndarray:
        """The M-step of the clusters' weights."""
        return self.sizes / math.fsum(self.sizes.tolist())

    def answered_shares(self) -> np.ndarray:
        """The share [cluster, item] of each cluster's rows that answer each item."""
        return np.minimum(self.counts.sum(axis=2) / np.maximum(self.sizes, 1e-300)[:, None], 1)


def add_expectations(*parts: Expectation) -> Expectation:
    """That of a table, from those of its parts."""
    return Expectation(
        log_likelihood=math.fsum(part.log_likelihood for part in parts),
        sizes=np.sum([part.sizes for part in parts], axis=0),
        counts=np.sum([part.counts for part in parts], axis=0),
    )


class Guess(NamedTuple):
    """Parameters to start from. They need not belong to the items' families."""

    weights: np.ndarray  # [cluster]
    probabilities: np.ndarray  # [cluster, item, level]


class Posterior(NamedTuple):
    """What a mixture says of each row."""

    log_likelihoods: np.ndarray  # [row]
    responsibilities: np.ndarray  # [row, cluster]


class Source(Protocol):
    """The data as the driver sees it: probability tables in, expected counts out."""

    n_clusters: int
    parallel: bool
    total_weight: float
    shape: tuple[int, int, int]  # clusters, items, the most levels

    @property
    def rows(self) -> AnyRows: ...

    def expect(self, weights: np.ndarray, probabilities: np.ndarray) -> Expectation:
        """The E-step, under `weights[cluster]` and `probabilities[cluster, item, level]`."""
