"""Row weights. Below this module they are frequencies: weight 2 is the row twice.

Sampling weights are rescaled here, so that their sum is what the sample is worth in rows.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from fastord.data.messages import InputError
from fastord.data.rows import AnyRows, Rows

WEIGHT_TYPES = ("frequency", "sampling")

# Within these totals, products and squares of counts neither underflow nor overflow.
_LEAST_TOTAL = 1e-100
_GREATEST_TOTAL = 1e100
_NAME = "sample_weight"

# A table of patterns and their counts that shows few of the possible patterns has many with a
# count of 1 or 2. Rounded weights that sum to a population have next to none.
_RARE_COUNT = 2
_FEW_RARE = 0.05
_POPULATION_MEAN = 10
_ROWS_TO_TELL = 30


def check_weight_count(shape: tuple[int, ...], n_rows: int, name: str = _NAME) -> None:
    """Refuse weights that are not one for each row."""
    if shape != (n_rows,):
        raise ValueError(
            f"{name} has shape {shape}, but there are {n_rows} rows. Give one weight for each row."
        )


def check_each_weight(
    weights: ArrayLike, n_rows: int, name: str = _NAME, first_row: int = 0
) -> np.ndarray:
    """One finite, non-negative float for each row."""
    try:
        if np.iscomplexobj(np.asarray(weights)):
            raise TypeError("they are complex")
        checked = np.asarray(weights, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}.") from None
    if checked.ndim == 0:
        checked = np.full(n_rows, checked)
    check_weight_count(checked.shape, n_rows, name)
    if np.ma.is_masked(weights):
        checked = np.ma.filled(np.ma.asarray(weights).astype(float), np.nan)
    bad = np.flatnonzero(~(np.isfinite(checked) & (checked >= 0)))
    if len(bad):
        value = checked[bad[0]].item()
        raise InputError(
            f"{name} is {value:g} in row {bad[0] + first_row}.",
            "Weights must be finite and not negative: correct it, or use 0 to leave the row out.",
            value=value,
        )
    return checked


def check_total_weight(total: float, name: str = _NAME) -> None:
    """Refuse weights whose sum is zero, or too extreme to compute with."""
    if total == 0:
        raise ValueError(f"{name} is zero for all rows. Give at least one row a positive weight.")
    if not _LEAST_TOTAL <= total <= _GREATEST_TOTAL:
        raise ValueError(f"{name} sums to {total:g}. Rescale it to sum to the number of cases.")


def check_weights(
    weights: ArrayLike | None, n_rows: int, name: str = _NAME, first_row: int = 0
) -> np.ndarray | None:
    """The weights of a whole table, or None if there are none."""
    if weights is None:
        return None
    checked = check_each_weight(weights, n_rows, name, first_row)
    with np.errstate(over="ignore"):
        check_total_weight(checked.sum(), name)
    return checked


def add_weights(*parts: float) -> float:
    """The sum of the partitions' sums."""
    return math.fsum(parts)


def _greatest(*parts: float) -> float:
    return max(parts)


def _greatest_weight(rows: Rows) -> float:
    return float(rows.each_weight().max())


def _sum_of_squares(rows: Rows) -> float:
    return float((rows.each_weight() ** 2).sum())


def _count_rare(rows: Rows) -> float:
    weights = rows.each_weight()
    return float(np.count_nonzero((weights > 0) & (weights <= _RARE_COUNT)))


def _divided(divisor: float, weights: np.ndarray) -> np.ndarray:
    return weights / divisor


def as_effective_sample(rows: AnyRows) -> AnyRows:
    """The rows with sampling weights scaled to sum to the effective sample size, (Σw)² / Σw².

    That is Kish's approximation. A weighted mean then has about the variance that it would have
    if the weights were frequencies, and so criteria and tests keep their usual form.
    """
    # First to at most 1, so that no square overflows and equal weights become exactly 1.
    rows = rows.reweighted(partial(_divided, rows.reduce(_greatest_weight, _greatest)))
    squares = rows.reduce(_sum_of_squares, add_weights)
    return rows.reweighted(partial(_divided, squares / rows.total_weight))


def why_like_sampling_weights(rows: AnyRows, n_distinct: int) -> str | None:
    """Why the weights are hardly counts of respondents, if they are not.

    `n_distinct` is the number of rows once equal ones are merged.
    """
    if not rows.whole_weights:
        return "they are not whole numbers"
    n_rows = rows.n_weighted
    if n_rows < _ROWS_TO_TELL or rows.total_weight < _POPULATION_MEAN * n_rows:
        return None
    lists_most_patterns = n_distinct >= n_rows and 2 * n_rows >= math.prod(rows.n_levels.tolist())
    if lists_most_patterns or rows.reduce(_count_rare, add_weights) >= _FEW_RARE * n_rows:
        return None
    return "they are large, and hardly any is 1 or 2"
