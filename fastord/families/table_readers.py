"""What a distribution's methods read from a table of its probabilities.

Each reader takes `table[position, level]`, or its `logs`, and an argument for each position. It
gives a result for each. Levels count from 1.
"""

import numpy as np
from scipy import special


def _at_level(table: np.ndarray, x: np.ndarray) -> np.ndarray:
    return table[np.arange(len(table)), x.astype(np.intp) - 1]


def between_levels(table: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The line between two levels, along which `make_distribution` searches for the mode."""
    below = _at_level(table, x)
    return below + (x % 1) * (_at_level(table, np.ceil(x)) - below)


def log_at_level(logs: np.ndarray, x: np.ndarray) -> np.ndarray:
    """SciPy's likelihoods pass answers that are not whole, and those are impossible."""
    return np.where(x % 1 == 0, _at_level(logs, x), -np.inf)


def _cumulative(table: np.ndarray) -> np.ndarray:
    """P(X ≤ x) at every level, ending at exactly 1."""
    sums = np.minimum(table.cumsum(axis=1), 1.0)
    sums[:, -1] = 1.0
    return sums


def _tails(table: np.ndarray) -> np.ndarray:
    """P(X > x) at every level, summed from the top so that a small tail keeps its digits."""
    from_top = table[:, :0:-1].cumsum(axis=1)
    tails = np.zeros_like(table)
    tails[:, :-1] = from_top[:, ::-1]
    return np.minimum(tails, 1.0)


def cumulative_at(table: np.ndarray, x: np.ndarray) -> np.ndarray:
    """P(X ≤ x)."""
    return _at_level(_cumulative(table), x)


def tail_at(table: np.ndarray, x: np.ndarray) -> np.ndarray:
    """P(X > x)."""
    return _at_level(_tails(table), x)


def _log_share(logs: np.ndarray, is_counted: np.ndarray) -> np.ndarray:
    """The log-probability of some levels, with all its digits however near it is to 0 or to 1."""
    inside = np.logaddexp.reduce(np.where(is_counted, logs, -np.inf), axis=1)
    outside = np.logaddexp.reduce(np.where(is_counted, -np.inf, logs), axis=1)
    return -np.logaddexp(0, outside - inside)


def log_cumulative_at(logs: np.ndarray, x: np.ndarray) -> np.ndarray:
    """ln P(X ≤ x)."""
    return _log_share(logs, np.arange(1, logs.shape[1] + 1) <= x[:, None])


def log_tail_at(logs: np.ndarray, x: np.ndarray) -> np.ndarray:
    """ln P(X > x)."""
    return _log_share(logs, np.arange(1, logs.shape[1] + 1) > x[:, None])


def quantile(table: np.ndarray, q: np.ndarray) -> np.ndarray:
    """The lowest level with P(X ≤ x) ≥ q."""
    return 1 + (_cumulative(table) < q[:, None]).sum(axis=1)


def upper_quantile(table: np.ndarray, q: np.ndarray) -> np.ndarray:
    """The lowest level with P(X > x) ≤ q."""
    return 1 + (_tails(table) > q[:, None]).sum(axis=1)


def raw_moment(table: np.ndarray, order: np.ndarray) -> np.ndarray:
    """The moment about zero."""
    levels = np.arange(1, table.shape[1] + 1)
    return (table * levels ** order[:, None]).sum(axis=1)


def entropy(logs: np.ndarray, _: np.ndarray) -> np.ndarray:
    """The likeliest level's logarithm comes from the others, so that it keeps its digits."""
    is_likeliest = np.arange(logs.shape[1]) == logs.argmax(axis=1)[:, None]
    top = _log_share(logs, is_likeliest)
    return special.entr(np.exp(logs) * ~is_likeliest).sum(axis=1) - top * np.exp(top)


def central_moment(table: np.ndarray, order: np.ndarray) -> np.ndarray:
    """The moment about the mean."""
    # Distances from the likeliest level stay exact when nearly all the mass is there.
    distances = np.arange(table.shape[1]) - table.argmax(axis=1)[:, None]
    centred = distances - (table * distances).sum(axis=1, keepdims=True)
    return (table * centred ** order[:, None]).sum(axis=1)
