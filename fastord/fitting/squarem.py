"""SQUAREM (Varadhan and Roland, 2008): EM accelerated by squared extrapolation.

It is applied to the expected counts, which suit every family, discrete modes included. An
extrapolation is kept only if the objective rises.
"""

import numpy as np

from fastord.fitting.expectation import Expectation
from fastord.kernels.counts import extrapolate, step_length

CYCLE = 3  # passes: two EM steps and one extrapolation

# The step length has a cap, which grows by this factor when a capped step succeeds and shrinks by
# it when any fails. A length of 1 is plain EM.
_CAP_FACTOR = 4.0
_LEAST_CAP = 2.0


class Squarem:
    """The recent iterates of one run, and how far it may extrapolate along them."""

    def __init__(self) -> None:
        self._iterates: list[Expectation] = []
        self._cap = _CAP_FACTOR
        self._length = 1.0

    def extrapolation(self, latest: Expectation) -> Expectation | None:
        """Take note of the run's latest iterate. Every third gives a point further on to try."""
        self._iterates.append(latest)
        if len(self._iterates) < CYCLE:
            return None
        first, second, third = self._iterates
        all_counts = first.counts.ravel(), second.counts.ravel(), third.counts.ravel()
        self._length = min(step_length(*all_counts), self._cap)
        if self._length <= 1:
            self._iterates = [latest]
            return None
        self._iterates = []
        sizes = np.empty(len(latest.sizes))
        counts = np.empty(latest.counts.shape)
        extrapolate(first.sizes, second.sizes, third.sizes, self._length, sizes)
        extrapolate(*all_counts, self._length, counts.ravel())
        return latest.with_counts(sizes, counts)

    def learn(self, has_helped: bool) -> None:
        """Adjust the cap to the outcome of the last extrapolation."""
        if not has_helped:
            self._cap = max(_LEAST_CAP, self._length / _CAP_FACTOR)
        elif self._length == self._cap:
            self._cap *= _CAP_FACTOR
