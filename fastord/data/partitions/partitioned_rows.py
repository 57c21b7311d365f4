"""Encoded rows in partitions, which answer the same questions as `Rows`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple, Self

import numpy as np

from fastord.data.codes import Codes
from fastord.data.partitions.parts import Parts
from fastord.data.rows import Result, Rows, locate


def _unweighted(codes: Codes) -> Rows:
    return Rows(codes, None)


def _levels_at(codes: Codes, positions: np.ndarray) -> np.ndarray:
    return codes.take(positions).levels()


class _WeightFacts(NamedTuple):
    total: float
    n_weighted: int
    are_whole: bool


def _weight_facts(weights: np.ndarray) -> _WeightFacts:
    with np.errstate(over="ignore"):
        total = float(weights.sum())
    return _WeightFacts(total, int(np.count_nonzero(weights)), not (weights % 1).any())


def _locate_within(weights: np.ndarray, points: np.ndarray) -> np.ndarray:
    return locate(len(weights), weights, points)


@dataclass(frozen=True)
class PartitionedRows:
    """Rows in partitions, none of which is empty. `AnyRows` describes the methods."""

    codes: Parts
    lengths: np.ndarray  # [partition]
    n_levels: np.ndarray  # [item]
    has_missing: np.ndarray  # [item]
    read: Callable[[np.ndarray], Codes] | None  # a short cut to a few rows, if there is one
    weights: Parts | None
    totals: np.ndarray  # [partition]: of the weights
    n_weighted: int
    whole_weights: bool

    @property
    def n_rows(self) -> int:
        return int(self.lengths.sum())

    @property
    def total_weight(self) -> float:
        with np.errstate(over="ignore"):
            return float(self.totals.sum())

    @property
    def starts(self) -> np.ndarray:
        """The position of each partition's first row."""
        return self.lengths.cumsum() - self.lengths

    @property
    def parts(self) -> Parts:
        """The `Rows` of each partition."""
        if self.weights is None:
            return self.codes.map(_unweighted)
        return self.codes.map(Rows, self.weights)

    def weighted(self, weights: Parts) -> Self:
        """The same rows with these weights."""
        facts = list(weights.map(_weight_facts))
        return replace(
            self,
            weights=weights,
            totals=np.array([part.total for part in facts]),
            n_weighted=sum(part.n_weighted for part in facts),
            whole_weights=all(part.are_whole for part in facts),
        )

    def kept(self) -> Self:
        """The same rows, stored as they are if they are Dask's. A file's are still read anew."""
        parts = self.parts.keep(0)
        weights = None if self.weights is None else parts.map(attrgetter("weights"))
        return replace(self, codes=parts.map(attrgetter("codes")), weights=weights)

    def reweighted(self, change: Callable[[np.ndarray], np.ndarray]) -> Self:
        return self if self.weights is None else self.weighted(self.weights.map(change))

    def reduce(
        self, function: Callable[..., Result], combine: Callable[..., Result], *columns: np.ndarray
    ) -> Result:
        pieces = (self.codes.like(np.split(column, self.starts[1:])) for column in columns)
        return self.parts.map(function, *pieces).reduce(combine)

    def by_row(self, question: Callable[[Codes], np.ndarray]) -> np.ndarray:
        result = np.empty(0)
        for start, answers in zip(self.starts, self.codes.map(question), strict=True):
            if start == 0:
                result = np.empty((self.n_rows, *answers.shape[1:]), answers.dtype)
            result[start : start + len(answers)] = answers
        return result

    def locate(self, points: np.ndarray) -> np.ndarray:
        if self.weights is None:
            return locate(self.n_rows, None, points)
        owners = locate(len(self.totals), self.totals, points)
        before = np.r_[0, self.totals.cumsum()]
        within = (points * before[-1] - before[owners]) / self.totals[owners]
        found = self._ask(self.weights, _locate_within, owners, within)
        return self.starts[owners] + found

    def codes_at(self, positions: np.ndarray) -> Codes:
        if self.read is not None:
            return self.read(positions)
        owners = np.searchsorted(self.starts, positions, side="right") - 1
        levels = self._ask(self.codes, _levels_at, owners, positions - self.starts[owners])
        return Codes.of_levels(levels, self.n_levels, self.has_missing)

    def in_memory(self) -> Rows:
        weights = None if self.weights is None else np.concatenate(list(self.weights))
        levels = self.by_row(Codes.levels)
        return Rows(Codes.of_levels(levels, self.n_levels, self.has_missing), weights)

    @staticmethod
    def _ask(
        parts: Parts, question: Callable[..., np.ndarray], owners: np.ndarray, subjects: np.ndarray
    ) -> np.ndarray:
        """Put each partition's subjects to it, and no other. `owners` never falls."""
        asked, firsts = np.unique(owners, return_index=True)
        parts = parts.only(asked)
        return np.concatenate(list(parts.map(question, parts.like(np.split(subjects, firsts[1:])))))
