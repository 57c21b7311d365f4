"""A mixture in which some items have one distribution for all clusters, and BIC decides which.

Such an item is *dropped*, and any other *kept*. The choice is part of the M-step, so the usual
search finds the clusters and their items at once.
"""

import itertools
import math
import warnings
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from fastord.data.codes import row_blocks
from fastord.families.protocol import Distributions
from fastord.fitting.aecm import Problem, Run
from fastord.fitting.expectation import Expectation
from fastord.fitting.plan import Plan
from fastord.fitting.starts import Starts
from fastord.kernels.threads import leaving_no_trace

_ROUNDING = 1e-9  # a gain must pass its penalty by this, which matters where the penalty is zero
_TINY = 1e-300  # turns the 0 / 0 of a padded level into 1

_MOST_SCREENED = 10_000  # items; the cost is quadratic
_FEWEST_SCREENED = 4  # items in the first start
_STARTS_OF_EACH_SIZE = 2
_LEAST_NORM = 1e-9  # divides in place of a constant item's
_DECIMALS = 6  # at which items are ranked, so that rounding errors do not break ties


@dataclass(frozen=True, kw_only=True)
class SelectingProblem(Problem):
    """A problem whose objective loses `penalties[item]` for each item that is kept."""

    pooled: Distributions  # of one cluster: what a dropped item has in all
    penalties: np.ndarray  # in log-likelihood, so half of BIC's
    fixed: np.ndarray | None = None  # whether each item is kept, if the M-step has no choice

    @classmethod
    def of(cls, problem: Problem, counts: np.ndarray) -> Self:
        """The selecting form of `problem`. `counts[cluster, item, level]` are any E-step's."""
        families = problem.families
        source = problem.source
        pooled = families.fit((counts + problem.smoothing).sum(axis=0, keepdims=True))
        n_if_kept = np.array(families.count_parameters(source.n_clusters))
        n_if_dropped = np.array(families.count_parameters(1))
        for_parameters = (n_if_kept - n_if_dropped) * max(math.log(source.total_weight), 0) / 2
        # BIC charges nothing for a mode, and noise would be kept for the best of its m modes.
        has_mode = ~np.isnan(pooled.precisions[0])
        n_extra_modes = np.where(has_mode, source.n_clusters - 1, 0)
        for_modes = n_extra_modes * np.log(source.rows.n_levels)
        return cls(
            source=source,
            families=families,
            smoothing=problem.smoothing,
            progress=problem.progress,
            pooled=pooled,
            penalties=for_parameters + for_modes,
        )

    def keeping(self, kept: np.ndarray) -> Self:
        """The same problem with the choice made: `kept[item]` says whether."""
        return replace(self, fixed=kept)

    def kept(self, distributions: Distributions) -> np.ndarray:
        """Whether each item is kept in a result of `maximise`."""
        return (distributions.probabilities != self.pooled.probabilities).any(axis=(0, 2))

    def maximise(self, counts: np.ndarray) -> Distributions:
        """The M-step, which drops each item that gains no more than its penalty."""
        fitted = super().maximise(counts)
        kept = self.fixed
        if kept is None:
            ratios = (fitted.probabilities + _TINY) / (self.pooled.probabilities + _TINY)
            gains = np.einsum("kjx,kjx->j", counts, np.log(ratios))
            kept = gains > self.penalties + _ROUNDING
        dropped = ~kept
        fitted.probabilities[:, dropped] = self.pooled.probabilities[:, dropped]
        fitted.modes[:, dropped] = self.pooled.modes[:, dropped]
        fitted.precisions[:, dropped] = self.pooled.precisions[:, dropped]
        return fitted

    def iterate(self, found: Expectation) -> Run:
        """The usual iteration, with the penalties taken from its objective."""
        run = super().iterate(found)
        penalty = self.penalties[self.kept(run.distributions)].sum()
        return replace(run, objective=run.objective - penalty)


def _by_correlation(starts: Starts) -> np.ndarray:
    """The items, first those whose correlations with others stand out most from chance."""
    rows, ranks = starts.ranks()
    n_rows, n_items = ranks.shape
    weights = rows.each_weight()
    scores = (ranks - np.average(ranks, axis=0, weights=weights)) * np.sqrt(weights)[:, None]
    scores /= np.maximum(np.linalg.norm(scores, axis=0), _LEAST_NORM)
    # For independent items, n · correlation² is about χ² with one degree of freedom. The bar rises
    # with the number of items, since each has that many chances to pass it.
    bar = math.log(n_items)
    excess = np.empty(n_items)
    for items in row_blocks(n_items, n_items):
        statistics = n_rows * (scores[:, items].T @ scores) ** 2
        np.fill_diagonal(statistics[:, items], 0)
        excess[items] = np.maximum(statistics - bar, 0).sum(axis=1)
    return np.argsort(-excess.round(_DECIMALS), kind="stable")


def screened(problem: Problem, plan: Plan, rng: np.random.Generator) -> Plan:
    """A plan that starts by k-means on the 4, 8, 16, ... most correlated items.

    Among many noise items, a start from a random row says too little of any item to keep it.
    """
    n_items = len(problem.source.rows.n_levels)
    if n_items > _MOST_SCREENED:
        return plan
    order = _by_correlation(Starts(problem, rng))
    sizes = [_FEWEST_SCREENED]
    while 2 * sizes[-1] <= n_items:
        sizes.append(2 * sizes[-1])
    turns = itertools.cycle(sizes)

    def start(starts: Starts) -> Expectation:
        quiet = warnings.catch_warnings(action="ignore", category=ConvergenceWarning)
        with leaving_no_trace(), quiet:  # a few items can have fewer patterns than clusters
            return starts.from_k_means(order[: next(turns)])

    return replace(plan, start=start, n_starts=_STARTS_OF_EACH_SIZE * len(sizes))
