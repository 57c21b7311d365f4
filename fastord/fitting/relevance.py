"""A mixture in which some items have one law for all clusters, and BIC decides which.

The choice is part of the M-step, as in the penalised EM of Marbac, Patin and Sedki (2020), so the
usual search looks for the clusters and their items at once.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fastord.data.source import Expectation
from fastord.families.base import Laws
from fastord.fitting.aecm import Problem, Run


@dataclass(frozen=True, kw_only=True)
class SelectingProblem(Problem):
    """Its objective is less by `prices[item]` for each item whose law differs between clusters."""

    pooled: Laws  # of one cluster
    prices: np.ndarray
    fixed: np.ndarray | None = None  # the items to keep, if the M-step has no choice

    @classmethod
    def of(cls, problem: Problem, counts: np.ndarray) -> Self:
        """`counts[cluster, item, level]` are those of any E-step."""
        families, source = problem.families, problem.source
        pooled = families.fit((counts + problem.smoothing).sum(axis=0, keepdims=True))
        own, shared = (np.array(families.count_parameters(k)) for k in (source.n_clusters, 1))
        prices = (own - shared) * max(math.log(source.total_weight), 0) / 2
        # BIC charges nothing for a mode, and noise would be kept for the best of its m modes.
        has_mode = ~np.isnan(pooled.precisions[0])
        prices += has_mode * (source.n_clusters - 1) * np.log(source.rows.n_levels)
        parts = source, families, problem.smoothing, problem.progress
        return cls(*parts, pooled=pooled, prices=prices)

    def keeping(self, kept: np.ndarray) -> Self:
        return replace(self, fixed=kept)

    def kept(self, laws: Laws) -> np.ndarray:
        """Whether each item has laws of its clusters' own."""
        return (laws.probabilities != self.pooled.probabilities).any(axis=(0, 2))

    def maximise(self, counts: np.ndarray) -> Laws:
        laws, kept = super().maximise(counts), self.fixed
        if kept is None:
            ratios = (laws.probabilities + 1e-300) / (self.pooled.probabilities + 1e-300)
            kept = np.einsum("kjx,kjx->j", counts, np.log(ratios)) > self.prices + 1e-9
        for own, shared in zip(laws, self.pooled, strict=True):
            own[:, ~kept] = shared[:, ~kept]
        return laws

    def iterate(self, found: Expectation) -> Run:
        run = super().iterate(found)
        return run._replace(objective=run.objective - self.prices[self.kept(run.laws)].sum())
