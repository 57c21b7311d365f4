"""The table as the Gibbs sampler reads it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fastord.data.codes import Codes
from fastord.data.merge_and_sample import merge_identical
from fastord.data.messages import InputError
from fastord.data.rows import AnyRows, Rows
from fastord.item_response.kernels.row_updates import NO_ANSWER


@dataclass(frozen=True)
class Answers:
    """A table with one row for each case, since each case has traits of its own."""

    codes: Codes

    @classmethod
    def of_rows(cls, given: AnyRows) -> Self:
        """The rows that have answers, each as often as its weight says."""
        rows = given.in_memory()
        weights = rows.each_weight()
        fractional = np.flatnonzero(weights % 1)
        if fractional.size:
            row = fractional[0]
            raise InputError(
                f"sample_weight is {weights[row]:g} for row {row}. The sampler gives each case its "
                "own traits, so weights must be whole numbers.",
                "Pass method='em', which takes any weights.",
                value=float(weights[row]),
            )
        repeats = np.where(rows.codes.blank(), 0, weights.astype(np.intp))
        return cls(rows.codes.take(np.repeat(np.arange(rows.n_rows), repeats)))

    @property
    def n_cases(self) -> int:
        return len(self.codes)

    @property
    def n_levels(self) -> np.ndarray:
        return self.codes.n_levels

    @cached_property
    def merged(self) -> Rows:
        """The cases with identical ones merged, for likelihoods with the traits integrated out."""
        return merge_identical(Rows(self.codes, None)).in_memory()

    @cached_property
    def levels(self) -> np.ndarray:
        """[row, item]. An item of one level says nothing, and counts as never answered."""
        levels = np.ascontiguousarray(self.codes.levels())
        is_missing = levels == self.n_levels
        levels[is_missing | (self.n_levels == 1)] = NO_ANSWER
        return levels

    @cached_property
    def counts(self) -> np.ndarray:
        """The number of answers [item, level]."""
        most = self.n_levels.max()
        return np.array([np.bincount(item, minlength=most)[:most] for item in self.levels.T])

    @property
    def response_rates(self) -> np.ndarray:
        """The proportion of the cases that answered each item."""
        return self.counts.sum(axis=1) / self.n_cases
