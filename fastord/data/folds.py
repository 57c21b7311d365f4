"""Splitting weighted rows for cross-validation."""

from collections.abc import Iterator

import numpy as np

from fastord.data.rows import Rows, merge_identical

_MOST_CASES = 10**9  # the limit of NumPy's hypergeometric draws


def folds(rows: Rows, n_folds: int, rng: np.random.Generator) -> Iterator[tuple[Rows, Rows]]:
    """The training rows and the held-out rows of each fold.

    Whole-numbered weights are frequencies, so a row's cases are dealt out one by one, exactly as
    if it were repeated. A row with any other weight is one case and stays whole.
    """
    total, weights = rows.total_weight, rows.weights
    case_weights: np.ndarray | float
    if total < _MOST_CASES and (weights is None or not (weights % 1).any()):
        rows, case_weights = merge_identical(rows), 1.0
        cases = np.ones(len(rows.codes)) if rows.weights is None else rows.weights
    else:
        case_weights = np.ones(len(rows.codes)) if weights is None else weights
        cases = case_weights > 0
    left = cases.astype(np.int64)
    if left.sum() < n_folds:
        raise ValueError(
            f"cv={n_folds} is more than the table's {left.sum()} rows. Use fewer folds."
        )
    for remaining in range(n_folds, 0, -1):
        held = rng.multivariate_hypergeometric(left, left.sum() // remaining)
        left -= held
        training, held_out = (
            Rows(rows.codes, part * case_weights) for part in (cases - held, held)
        )
        yield merge_identical(training), held_out.take(np.flatnonzero(held))
