"""What a mixture says of groups of its clusters, such as those of one class.

`owners[cluster]` is the cluster's group, and never falls.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log_softmax

from fastord.data.codes import Codes
from fastord.data.rows import AnyRows
from fastord.fitting.expectation import Expectation, Posterior
from fastord.fitting.prediction import Mixture


def _by_group(owners: np.ndarray, values: np.ndarray, axis: int = 1) -> np.ndarray:
    """`values[row, cluster]` summed as [row, group], or likewise along another axis."""
    first_clusters = np.flatnonzero(np.diff(owners, prepend=-1))
    return np.add.reduceat(values, first_clusters, axis=axis)


def group_probabilities(owners: np.ndarray, mixture: Mixture, codes: Codes) -> np.ndarray:
    """The probability [row, group] that the row comes from the group."""
    blocks = mixture.posteriors(codes)
    return np.concatenate([_by_group(owners, block.responsibilities) for _, block in blocks])


def likeliest_group(
    names: np.ndarray, owners: np.ndarray, mixture: Mixture, codes: Codes
) -> np.ndarray:
    """The name of each row's likeliest group."""
    return names[group_probabilities(owners, mixture, codes).argmax(axis=1)]


def log_group_probabilities(owners: np.ndarray, mixture: Mixture, codes: Codes) -> np.ndarray:
    """Group by group, so that a probability too small for a float keeps its logarithm."""
    joint = np.full((len(codes), owners[-1] + 1), -np.inf)
    for group in np.unique(owners[mixture.weights > 0]):
        weights = mixture.weights[owners == group]
        probabilities = mixture.probabilities[owners == group]
        within = Mixture(weights / weights.sum(), probabilities, mixture.parallel)
        joint[:, group] = within.score_rows(codes) + np.log(weights.sum())
    return log_softmax(joint, axis=1)


def mean_in_group(
    values: np.ndarray, owners: np.ndarray, mixture: Mixture, codes: Codes
) -> np.ndarray:
    """The expectation [row, value] of `values[cluster]`, given the row's likeliest group."""
    means = np.empty((len(codes), values.shape[1]))
    for rows, posterior in mixture.posteriors(codes):
        likeliest = _by_group(owners, posterior.responsibilities).argmax(axis=1)
        within = posterior.responsibilities * (owners == likeliest[:, None])
        means[rows] = within @ values / within.sum(axis=1, keepdims=True)
    return means


@dataclass(frozen=True)
class GroupedMixture(Mixture):
    """The groups as clusters, within which the items are no longer independent.

    Its `probabilities` are those of single items. Rows are scored by the `classes`.
    """

    classes: Mixture
    owners: np.ndarray

    @classmethod
    def of(cls, classes: Mixture, owners: np.ndarray) -> Self:
        weights = _by_group(owners, classes.weights, axis=0)
        joint = _by_group(owners, classes.weights[:, None, None] * classes.probabilities, axis=0)
        probabilities = joint / np.maximum(weights, 1e-300)[:, None, None]
        return cls(weights, probabilities, classes.parallel, classes, owners)

    def with_weights(self, weights: np.ndarray) -> Mixture:
        factors = weights / np.maximum(self.weights, 1e-300)
        classes = self.classes.with_weights(self.classes.weights * factors[self.owners])
        return self.of(classes, self.owners)

    def score_rows(self, codes: Codes) -> np.ndarray:
        return self.classes.score_rows(codes)

    def responsibilities(self, codes: Codes) -> np.ndarray:
        return group_probabilities(self.owners, self.classes, codes)

    def labels(self, codes: Codes) -> np.ndarray:
        return self.responsibilities(codes).argmax(axis=1)

    def posteriors(self, codes: Codes) -> Iterator[tuple[slice, Posterior]]:
        for rows, (scores, responsibilities) in self.classes.posteriors(codes):
            yield rows, Posterior(scores, _by_group(self.owners, responsibilities))

    def expect(self, rows: AnyRows) -> Expectation:
        found = self.classes.expect(rows)
        sizes = _by_group(self.owners, found.sizes, axis=0)
        return found.with_counts(sizes, _by_group(self.owners, found.counts, axis=0))
