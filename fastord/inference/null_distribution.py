"""The likelihood ratio statistic of two models, and its values in tables from the smaller."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fastord.data.messages import warn_caller
from fastord.fitting.aecm import Run
from fastord.fitting.warm_starts import grown
from fastord.inference.resampling import Resamples, simulate, suits_threads
from fastord.inference.study import Study

# The moves of a quick search. The smaller model starts at the parameters that the table was drawn
# from. The larger starts at that fit with clusters doubled, which only moves can part.
_SMALLER_MOVES = 3
_LARGER_MOVES = 24

_PILOTS = 10  # the first tables, which get the full search
_FEW_PILOTS = 2  # are enough if the observed statistic is far above all simulated ones
_FAR = 3  # times the greatest of them
_SAFETY_FACTOR = 2  # times the most that a full search has moved a statistic so far

_TIE = 1e-6  # for each case: searches tell no finer differences
_CLEARLY_NEGATIVE = 10  # ties: a statistic further below zero gets a warning


def _better(first: Run, second: Run) -> Run:
    return second if second.objective > first.objective else first


def _simulated_statistic(
    smaller: Study, larger: Study, full_search: bool, rng: np.random.Generator
) -> float:
    """The statistic of one table that is simulated from the smaller model."""
    rows = simulate(smaller, rng)
    null = smaller.refit(rows, smaller.guess, _SMALLER_MOVES, rng)
    alternative = larger.refit(rows, grown(null, larger.n_clusters), _LARGER_MOVES, rng)
    if full_search:
        null = _better(null, smaller.search(rows, rng))
        alternative = _better(alternative, larger.search(rows, rng))
    return 2 * (alternative.expectation.log_likelihood - null.expectation.log_likelihood)


class NullDistribution:
    """The simulated statistics so far, each searched until its side of the observed one is clear.

    A quick search is enough for a table that is far from it. The first few tables get the full
    search to show how far that can move a statistic, and so does each within twice that distance.

    Attributes
    ----------
    observed : float
        Twice the gain in log-likelihood from the smaller model to the larger.
    statistics : ndarray [resample]
    """

    def __init__(self, smaller: Study, larger: Study, resamples: Resamples) -> None:
        self._studies = smaller, larger
        on_threads = resamples.on_threads and suits_threads(larger)
        self._resamples = replace(resamples, on_threads=on_threads)
        self.observed = 2 * (larger.model.log_likelihood_ - smaller.model.log_likelihood_)
        tie = _TIE * smaller.rows.total_weight
        # With smoothing, a fit does not maximise the likelihood, and a larger one may have less.
        if self.observed < -_CLEARLY_NEGATIVE * tie and not larger.model.smoothing:
            warn_caller(
                f"larger fits worse than smaller, by {-self.observed / 2:,.3f}, so it is at a "
                "local maximum or its family does not hold the other's. Take both from "
                "fastord.select."
            )
        self._bar = self.observed - tie  # a tie counts as reaching the statistic
        self.statistics = np.zeros(0)
        self._quick = np.zeros(0)
        self._is_searched = np.zeros(0, bool)

    @property
    def reached(self) -> np.ndarray:
        """Whether each simulated table gains as much as the observed one."""
        return self.statistics >= self._bar

    @property
    def pvalue(self) -> float:
        """That of a test with just these tables."""
        return (1 + int(self.reached.sum())) / (1 + len(self.statistics))

    def extend(self, count: int) -> None:
        """Simulate further tables, until there are `count` in all."""
        positions = range(len(self._quick), count)
        if not positions:
            return
        search_quickly = partial(_simulated_statistic, *self._studies, False)
        search_fully = partial(_simulated_statistic, *self._studies, True)
        quick = self._resamples.map(search_quickly, "Simulated tables", positions)
        self._quick = np.append(self._quick, quick)
        self.statistics = np.append(self.statistics, quick)
        self._is_searched = np.append(self._is_searched, np.zeros(len(quick), bool))
        while len(undecided := self._undecided()):
            self.statistics[undecided] = self._resamples.map(
                search_fully, "Full searches", undecided
            )
            self._is_searched[undecided] = True

    def _undecided(self) -> np.ndarray:
        """The positions of the tables that need the full search next."""
        is_far = self._bar > _FAR * self.statistics.max()
        is_pilot = np.arange(len(self._quick)) < (_FEW_PILOTS if is_far else _PILOTS)
        if not self._is_searched[is_pilot].all():
            return np.flatnonzero(is_pilot & ~self._is_searched)
        changes = self.statistics - self._quick
        could_reach = self._quick + _SAFETY_FACTOR * max(changes.max(), 0) >= self._bar
        could_miss = self._quick + _SAFETY_FACTOR * min(changes.min(), 0) < self._bar
        return np.flatnonzero(~self._is_searched & could_reach & could_miss)

    def table(self) -> pd.DataFrame:
        """Each table's `statistic`, and whether it had the `full_search`."""
        columns = {"statistic": self.statistics, "full_search": self._is_searched}
        return pd.DataFrame(columns, pd.RangeIndex(len(self.statistics), name="resample"))
