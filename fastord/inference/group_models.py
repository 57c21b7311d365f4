"""Mixtures of several known groups, whose items and shares are free or tied across them.

To the driver, G groups of K clusters are G·K classes, of which each row can be in its own K.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastord.base.settings import Settings
from fastord.data.merge_and_sample import merge_identical
from fastord.data.rows import Rows
from fastord.families.protocol import Distributions
from fastord.fitting.aecm import Limits, Problem, Run, aecm, complete
from fastord.fitting.expectation import Expectation
from fastord.fitting.sources import MemorySource

_LEAST_SHARE = 1e-100  # keeps the shares of a group that a resample has emptied from being 0 / 0


class GroupParameters(NamedTuple):
    """The parameters of all groups."""

    shares: np.ndarray  # [group, cluster]
    probabilities: np.ndarray  # [group, cluster, item, level]


class GroupFit(NamedTuple):
    """Parameters, and what the E-step finds under them."""

    parameters: GroupParameters
    log_likelihood: float
    counts: np.ndarray  # [group, cluster, item, level]
    converged: bool

    @property
    def is_answered(self) -> np.ndarray:
        """Whether [group, item] has any answers."""
        return self.counts.sum(axis=(1, 3)) > 0


class Ties(NamedTuple):
    """What is the same in all groups."""

    items: bool
    shares: bool


FREE = Ties(items=False, shares=False)
ITEMS_TIED = Ties(items=True, shares=False)
BOTH_TIED = Ties(items=True, shares=True)


def _within_groups(weights: np.ndarray, n_groups: int) -> np.ndarray:
    """The classes' weights as shares [group, cluster]."""
    by_group = weights.reshape(n_groups, -1) + _LEAST_SHARE
    return by_group / by_group.sum(axis=1, keepdims=True)


class GroupSource:
    """The source whose likelihood is that of the answers given each row's group."""

    def __init__(self, groups: Sequence[Rows], n_clusters: int, parallel: bool) -> None:
        self._sources = {
            group: MemorySource(merge_identical(rows).in_memory(), n_clusters, parallel)
            for group, rows in enumerate(groups)
            if rows.n_weighted
        }
        self.rows = groups[0]  # only a search asks for rows, and none is made of this source
        self.n_groups = len(groups)
        self.n_clusters = self.n_groups * n_clusters
        self.parallel = parallel
        self.total_weight = sum(rows.total_weight for rows in groups)
        n_levels = self.rows.n_levels
        self.shape = self.n_clusters, len(n_levels), int(n_levels.max())

    def expect(self, weights: np.ndarray, probabilities: np.ndarray) -> Expectation:
        """The E-step of each group, under its own classes."""
        shares = _within_groups(weights, self.n_groups)
        tables = probabilities.reshape(*shares.shape, *self.shape[1:])
        log_likelihood = 0.0
        sizes = np.zeros(shares.shape)
        counts = np.zeros(tables.shape)
        for group, source in self._sources.items():
            found = source.expect(shares[group], tables[group])
            log_likelihood += found.log_likelihood
            sizes[group] = found.sizes
            counts[group] = found.counts
        return Expectation(log_likelihood, sizes.ravel(), counts.reshape(self.shape))


@dataclass(frozen=True)
class _TiedProblem(Problem):
    """The M-step pools the counts of whatever is tied."""

    n_groups: int = 1
    ties: Ties = FREE

    def maximise(self, counts: np.ndarray) -> Distributions:
        by_group = counts.reshape(self.n_groups, -1, *counts.shape[1:])
        if self.ties.items:
            each_cluster = np.tile(np.arange(by_group.shape[1]), self.n_groups)
            return self.families.fit(by_group.sum(axis=0)).of_clusters(each_cluster)
        fits = [self.families.fit(own) for own in by_group]  # clusters may share parameters
        return Distributions(
            np.concatenate([fit.probabilities for fit in fits]),
            np.concatenate([fit.modes for fit in fits]),
            np.concatenate([fit.precisions for fit in fits]),
        )

    def iterate(self, found: Expectation) -> Run:
        if self.ties.shares:
            pooled = found.sizes.reshape(self.n_groups, -1).sum(axis=0)
            found = found.with_counts(np.tile(pooled, self.n_groups), found.counts)
        return super().iterate(found)


class GroupedTable:
    """The rows of some groups, ready for any of the models. A run ends at `least_gain`."""

    def __init__(
        self, groups: Sequence[Rows], n_clusters: int, settings: Settings, least_gain: float
    ) -> None:
        self._source = GroupSource(groups, n_clusters, settings.parallel)
        self._families = settings.families
        self._smoothing = settings.smoothing
        self._limits = Limits(settings.plan.max_iter, least_gain)

    def expect(self, parameters: GroupParameters) -> Expectation:
        """The E-step."""
        tables = np.ascontiguousarray(parameters.probabilities).reshape(self._source.shape)
        return self._source.expect(parameters.shares.ravel(), tables)

    def fit(self, start: GroupParameters, ties: Ties) -> GroupFit:
        """The maximum nearest to `start`. The groups share the pseudo-answers of `smoothing`."""
        n_groups = self._source.n_groups
        problem = _TiedProblem(
            self._source, self._families, self._smoothing / n_groups, n_groups=n_groups, ties=ties
        )
        run = complete(problem, aecm(self.expect(start), self._limits))
        shape = start.probabilities.shape
        shares = _within_groups(run.weights, n_groups)
        return GroupFit(
            GroupParameters(shares, run.probabilities.reshape(shape)),
            run.expectation.log_likelihood,
            run.expectation.counts.reshape(shape),
            run.converged,
        )

    def pooled(self, fit: GroupFit) -> np.ndarray:
        """The probabilities [1, cluster, item, level] of a fit's counts, added over the groups."""
        return self._families.fit(fit.counts.sum(axis=0) + self._smoothing).probabilities[None]
