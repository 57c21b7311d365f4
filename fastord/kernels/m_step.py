"""The M-step of BOS and GOD mixtures: one univariate fit for each cluster and item."""

from functools import cache
from typing import Any

import numpy as np

from fastord.kernels.compiler import Kernel, variant
from fastord.kernels.polynomial import LANES, Tabulation, fill_basis
from fastord.kernels.simd import scratch
from fastord.kernels.solvers import solver_kernel
from fastord.kernels.threads import run_by_cost

SMALLEST_PROBABILITY = 1e-300
SOLVE: Any = None  # `_kernel` compiles a variant for each solver
_STEPS = {"newton": 10, "em": 300, "ternary": 300}  # of O(m²) each in a cell, roughly


def _fit_cells(
    first: int,
    last: int,
    counts: np.ndarray,
    probabilities: np.ndarray,
    modes: np.ndarray,
    precisions: np.ndarray,
    items: np.ndarray,
    is_rough: bool,
    *tabulation: np.ndarray,
) -> None:
    """Fit the cells `first` to `last` − 1, counted cluster by cluster. `m_step` has the shapes."""
    law = Tabulation(*tabulation)  # `prange` cannot take a tuple within a tuple
    n_items = items.shape[0]
    m = law.terms.shape[0]
    proportions = scratch(LANES)
    basis = scratch(LANES)
    cluster = first // n_items
    position = first % n_items - 1
    for _ in range(first, last):
        position += 1  # a division would take a third of a two-level cell's time
        if position == n_items:
            cluster += 1
            position = 0
        item = items[position]
        answers = 0.0
        for x in range(m):
            answers += counts[cluster, item, x]
        if answers > SMALLEST_PROBABILITY and m > 1:
            scale = 1.0 / answers
            for x in range(m):
                proportions[x] = counts[cluster, item, x] * scale
            mu, p = SOLVE(proportions, law, is_rough)
        else:
            mu = m // 2
            p = law.grid[0 if m > 1 else -1]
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
    items: np.ndarray, law: Tabulation, solver: str, parallel: bool, is_rough: bool = False
) -> Kernel:
    """A function that fits `law` to the cells of `items`, with `prange` over clusters × items.

    It takes `counts[cluster, item, level]` and fills `probabilities[cluster, item, level]`,
    `modes[cluster, item]` (from 1) and `precisions[cluster, item]`. A cell with no answers gets
    the middle mode and the least precision, and an item with one level the greatest precision.
    """
    m = len(law.terms)
    task = _kernel(solver)
    cost = _STEPS[solver] * m**2
    if solver == "ternary":  # each of its steps evaluates all modes
        cost *= 1 + m // 8
    model = items, is_rough, *law

    def fit(counts: np.ndarray, *fitted: np.ndarray) -> None:
        run_by_cost(task, len(counts) * len(items), cost, parallel, counts, *fitted, *model)

    return fit
