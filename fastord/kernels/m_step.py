"""The M-step of BOS and GOD mixtures: one univariate fit for each cluster and item."""

import math
from functools import cache
from typing import Any

import numpy as np

from fastord.kernels.compiler import Kernel, run_tasks, variant
from fastord.kernels.polynomial import LANES, Tabulation, fill_basis
from fastord.kernels.solvers import solver_kernel
from fastord.kernels.vectors import scratch

SMALLEST_PROBABILITY = 1e-300
SOLVE: Any = None
_STEPS = {"newton": 10, "em": 300, "ternary": 300}  # of O(m²) each in a cell, roughly
_PARALLEL_FROM = 100_000  # operations; below, starting threads costs more than it saves
_MOST_IN_A_CALL = 100_000_000  # operations; Ctrl-C waits for the running kernel


def _fit_cells(
    first: int,
    last: int,
    counts: np.ndarray,
    probabilities: np.ndarray,
    modes: np.ndarray,
    precisions: np.ndarray,
    items: np.ndarray,
    *tabulation: Any,
) -> None:
    law = Tabulation(*tabulation)
    n_items, m = items.shape[0], law.terms.shape[0]
    shares, basis = scratch(LANES), scratch(LANES)
    for cell in range(first, last):
        cluster, item = cell // n_items, items[cell % n_items]
        answers = 0.0
        for x in range(m):
            answers += counts[cluster, item, x]
        if answers > SMALLEST_PROBABILITY and m > 1:
            scale = 1.0 / answers
            for x in range(m):
                shares[x] = counts[cluster, item, x] * scale
            mu, p = SOLVE(shares, law)
        else:
            mu, p = m // 2, law.grid[0 if m > 1 else -1]
        modes[cluster, item] = mu + 1
        precisions[cluster, item] = p
        fill_basis(basis, m, p)
        for x in range(m):
            total = 0.0
            for k in range(m):
                total += law.terms[mu, x, k] * basis[k]
            for _ in range(law.shifts[mu, x]):
                total *= (1.0 - p) / p
            floored = total if total > SMALLEST_PROBABILITY else SMALLEST_PROBABILITY
            probabilities[cluster, item, x] = floored


@cache
def _kernel(solver: str) -> Kernel:
    return variant(_fit_cells, solver, SOLVE=solver_kernel(solver))


class MStep:
    """Fits `law` to the cells of some items, with `prange` over clusters × items.

    A call takes `counts[cluster, item, level]` and fills `probabilities[cluster, item, level]`,
    `modes[cluster, item]` (from 1) and `precisions[cluster, item]`. A cell with no answers gets
    the middle mode and the least precision, and an item with one level the greatest precision.
    """

    def __init__(self, items: np.ndarray, law: Tabulation, solver: str, parallel: bool) -> None:
        m = len(law.terms)
        cost = _STEPS[solver] * m**2 * (1 + m // 8 if solver == "ternary" else 1)
        self._kernel, self._constants = _kernel(solver), (items, *law)
        self._parallel_from = _PARALLEL_FROM / cost if parallel else math.inf
        self._most_cells, self._n_items = max(_MOST_IN_A_CALL // cost, 4), len(items)

    def __call__(self, counts: np.ndarray, *fitted: np.ndarray) -> None:
        n_cells = len(counts) * self._n_items
        parallel = n_cells >= self._parallel_from
        for first in range(0, n_cells, self._most_cells):
            cells = range(first, min(first + self._most_cells, n_cells))
            run_tasks(self._kernel, cells, parallel, counts, *fitted, *self._constants)
