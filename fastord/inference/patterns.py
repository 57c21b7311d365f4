"""A table's patterns of answers against a mixture. Only patterns that occur are ever formed.

Rows with the same gaps make one contingency table, of the items that they answer. The statistics
and the cells are summed over those tables.
"""

import math
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from fastord.data.codes import Codes
from fastord.data.merge_and_sample import distinct_rows
from fastord.data.rows import Rows
from fastord.data.scales import Scales
from fastord.fitting.prediction import Mixture

_LARGEST_EXPONENT = 700  # beyond it, `exp` overflows


class Patterns(NamedTuple):
    """The patterns that occur, and have an answer."""

    codes: Codes
    observed: np.ndarray  # [pattern]
    log_expected: np.ndarray  # [pattern]; with many items, the count itself would underflow
    answered: np.ndarray  # [contingency table, item]

    @classmethod
    def of(cls, mixture: Mixture, rows: Rows, case_weight: float) -> Self:
        """Those of some rows, in which `case_weight` counts as one."""
        distinct = distinct_rows(rows)
        gaps = distinct.codes.gaps()
        has_answer = ~gaps.all(axis=1)
        codes = distinct.codes.take(np.flatnonzero(has_answer))
        gaps = gaps[has_answer]
        observed = distinct.each_weight()[has_answer] / case_weight
        keys = np.packbits(gaps, axis=1)
        keys = np.ascontiguousarray(keys).view(f"V{keys.shape[1]}").ravel()
        _, examples, table_of_pattern = np.unique(keys, return_index=True, return_inverse=True)
        sizes = np.bincount(table_of_pattern, observed)[table_of_pattern]
        return cls(codes, observed, np.log(sizes) + mixture.score_rows(codes), ~gaps[examples])

    @property
    def n_cells(self) -> int:
        """The patterns that could occur. Python's integers hold any number of them."""
        return sum(math.prod(self.codes.n_levels[items].tolist()) for items in self.answered)

    @property
    def g_squared(self) -> float:
        """2 Σ observed · ln(observed / expected), to which an empty cell adds nothing."""
        return max(2 * float(self.observed @ (np.log(self.observed) - self.log_expected)), 0.0)

    @property
    def log_squares(self) -> float:
        """ln Σ observed² / expected, which rises with X² and never overflows."""
        return float(special.logsumexp(2 * np.log(self.observed) - self.log_expected))

    @property
    def chi_squared(self) -> float:
        """Σ (observed − expected)² / expected over all cells: Σ observed² / expected − n."""
        if self.log_squares > _LARGEST_EXPONENT:
            return math.inf
        return max(math.exp(self.log_squares) - float(self.observed.sum()), 0.0)

    def table(self, scales: Scales) -> pd.DataFrame:
        """The counts, commonest first, under an index of the answers in the user's own values."""
        ranks = self.codes.levels().astype(np.int16)
        ranks[self.codes.gaps()] = -1  # how pandas marks a gap
        order = np.lexsort((*ranks.T[::-1], -self.observed))
        levels = [pd.Index(own, tupleize_cols=False) for own in scales.levels]
        index = pd.MultiIndex(levels, list(ranks[order].T), names=scales.names)
        observed = self.observed[order]
        expected = np.exp(self.log_expected[order])
        with np.errstate(over="ignore"):
            residuals = (observed - expected) * np.exp(-self.log_expected[order] / 2)
        columns = {"observed": observed, "expected": expected, "residual": residuals}
        return pd.DataFrame(columns, index)
