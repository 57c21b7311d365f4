"""The statistics that compare groups, and their p-values from resamples.

The χ² law serves them badly. With free probabilities and 150 rows in each group it rejects a true
invariance about a quarter of the time, and with sampling weights or units it does not hold at all.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from fastord.data.rows import Rows
from fastord.fitting.expectation import Guess
from fastord.inference.group_models import (
    BOTH_TIED,
    FREE,
    ITEMS_TIED,
    GroupedTable,
    GroupFit,
    GroupParameters,
)
from fastord.inference.resampling import resampled_weights, simulate
from fastord.inference.study import Study

# The gain in log-likelihood, for an effective case's weight, at which a run ends. A statistic's
# own spread is at least 1, so this is ample.
_RESAMPLE_GAIN = 1e-3


class Statistics(NamedTuple):
    """Those of one table."""

    invariance: float
    shares: float
    items: np.ndarray  # [item]


class NestedFits(NamedTuple):
    """The three models, each at the maximum that is nearest to the next more tied."""

    both_tied: GroupFit
    items_tied: GroupFit
    free: GroupFit
    # [1, cluster, item, level]: the M-step of the free fit's counts, added up over the groups
    pooled: np.ndarray

    def statistics(self) -> Statistics:
        """An item's is the likelihood ratio of its own counts, as if the clusters were known.

        It needs no further fit, and other items that differ do not show in it.
        """
        free = self.free
        return Statistics(
            invariance=2 * (free.log_likelihood - self.items_tied.log_likelihood),
            shares=2 * (self.items_tied.log_likelihood - self.both_tied.log_likelihood),
            items=2 * _item_gains(free.counts, free.parameters.probabilities, self.pooled),
        )


def _item_gains(counts: np.ndarray, new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """Each item's Σ counts · ln(new / old), over [group, cluster, item, level]."""
    return (special.xlogy(counts, new) - special.xlogy(counts, old)).sum(axis=(0, 1, 3))


@dataclass(frozen=True)
class Groups:
    """A study, and the positions of each group's rows in it."""

    study: Study
    members: list[np.ndarray]

    @cached_property
    def studies(self) -> list[Study]:
        """That of each group alone."""
        whole = replace(self.study, sampling=None)
        return [replace(whole, rows=whole.rows.take(rows)).merged() for rows in self.members]

    def in_all(self, guess: Guess) -> GroupParameters:
        """The same parameters for every group."""
        n_groups = len(self.members)
        return GroupParameters(*(np.stack([values] * n_groups) for values in guess))

    def simulated(self, observed: NestedFits, rng: np.random.Generator) -> Statistics:
        """Those of a table that is drawn from the fit with tied items, with its gaps and weights.

        Its shares are not tied, so the statistic of the shares is NaN.
        """
        truth = observed.items_tied.parameters
        groups = [
            simulate(study, rng, Guess(shares, probabilities))
            for study, shares, probabilities in zip(self.studies, *truth, strict=True)
        ]
        table = self._resample(groups)
        items_tied = table.fit(truth, ITEMS_TIED)
        free = table.fit(items_tied.parameters, FREE)
        fits = NestedFits(items_tied, items_tied, free, table.pooled(free))
        return fits.statistics()._replace(shares=math.nan)

    def centred(self, observed: NestedFits, rng: np.random.Generator) -> Statistics:
        """Those of a resample of the cases or units, less what the table itself accounts for.

        Each model counts only what it gains on the resample over its fit to the table. That is
        chance alone, whether or not the groups differ.
        """
        rows = Rows(self.study.rows.codes, resampled_weights(self.study, rng))
        table = self._resample([rows.take(members) for members in self.members])
        gains = []
        fits = observed.both_tied, observed.items_tied, observed.free
        for ties, fit in zip((BOTH_TIED, ITEMS_TIED, FREE), fits, strict=True):
            refit = table.fit(fit.parameters, ties)
            gains.append(refit.log_likelihood - table.expect(fit.parameters).log_likelihood)
        of_free_items = _item_gains(
            refit.counts, refit.parameters.probabilities, observed.free.parameters.probabilities
        )
        of_pooled_items = _item_gains(refit.counts, table.pooled(refit), observed.pooled)
        of_shares, of_invariance = 2 * np.diff(gains)
        return Statistics(of_invariance, of_shares, 2 * (of_free_items - of_pooled_items))

    def _resample(self, groups: list[Rows]) -> GroupedTable:
        least_gain = _RESAMPLE_GAIN * self.study.effective_weight
        return GroupedTable(groups, self.study.n_clusters, self.study.settings(), least_gain)
