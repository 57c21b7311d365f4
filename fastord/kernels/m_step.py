"""The M-step of BOS and GOD mixtures: one univariate fit for each cluster and item."""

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
_PARALLEL_FROM = 20_000  # operations; below, starting threads costs more than it saves
_MOST_IN_A_CALL = 100_000_000  # operations; Ctrl-C waits for the running kernel


def _fit_cells(
    first: int,
    last: int,
    counts: np.ndarray,
    probabilities: np.ndarray,
    modes: np.ndarray,
    precisions: np.ndarray,
    *tabulation: Any,
) -> None:
    law = Tabulation(*tabulation)
    _, n_items, m = counts.shape
    shares, basis = scratch(LANES), scratch(LANES)
    for cell in range(first, last):
        cluster, item = cell // n_items, cell % n_items
        answers = 0.0
        for x in range(m):
            answers += counts[cluster, item, x]
        if answers > SMALLEST_PROBABILITY:
            scale = 1.0 / answers
            for x in range(m):
                shares[x] = counts[cluster, item, x] * scale
            mu, p = SOLVE(shares, law)
        else:
            mu, p = m // 2, law.grid[0]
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


def m_step(
    counts: np.ndarray, law: Tabulation, solver: str, parallel: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fit `law` to each cell of `counts[cluster, item, level]`, with `prange` over the cells.

    Returns `probabilities[cluster, item, level]`, `modes[cluster, item]` (from 1) and
    `precisions[cluster, item]`. A cell with no answers gets the middle mode and least precision.
    """
    cells = counts.shape[:2]
    fitted = np.empty(counts.shape), np.empty(cells, np.int64), np.empty(cells)
    tasks, m = range(cells[0] * cells[1]), counts.shape[2]
    cost = _STEPS[solver] * m**2 * (1 + m // 8 if solver == "ternary" else 1)
    parallel = parallel and len(tasks) * cost >= _PARALLEL_FROM
    step = max(_MOST_IN_A_CALL // cost, 4)
    for first in tasks[::step]:
        run_tasks(_kernel(solver), tasks[first : first + step], parallel, counts, *fitted, *law)
    return fitted
