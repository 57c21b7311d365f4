"""Reverse-keyed items, which follow their blocks' distributions from the other end of the scale.

An item joins a column cluster in one of two directions. So the kernels see twice as many column
clusters, here called *directed*: 2·l is l as it stands, and 2·l + 1 is its mirror image.
`reversals[item, column]` is the probability that the item is reversed, if it is in that cluster.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_TIE = 1e-6  # items; sums of responsibilities that differ by less are equal but for rounding


def reversal_cost(n: float) -> float:
    """The log-likelihood that a reversal has to gain on n rows: BIC's price of one parameter.

    If it were free, half the items of a symmetric block would be reversed by chance.
    """
    return math.log(max(n, 1)) / 2


def mirrored_levels(n_levels: np.ndarray) -> np.ndarray:
    """The level [scale, level] that lies as far from the other end. Padding stays where it is."""
    levels = np.arange(n_levels.max())
    return np.where(levels < n_levels[:, None], n_levels[:, None] - 1 - levels, levels)


def with_reversed(tables: np.ndarray, n_levels: np.ndarray, is_reversed: np.ndarray) -> np.ndarray:
    """`tables[cluster, item, level]`, with the levels of some items in the opposite order."""
    if not is_reversed.any():
        return tables
    mirrored = tables[:, np.arange(len(n_levels))[:, None], mirrored_levels(n_levels)]
    return np.where(is_reversed[:, None], mirrored, tables)


def oriented(responsibilities: np.ndarray, reversals: np.ndarray) -> np.ndarray:
    """The `reversals` in which most items of each column cluster are plain, or else its first.

    A column cluster's mirror image, with every direction changed, is the same model. This rule
    takes the one that costs less, and leaves nothing to the seed.
    """
    surplus = (responsibilities * (2 * reversals - 1)).sum(axis=0)
    first_items = (responsibilities > 0.5).argmax(axis=0)
    starts_reversed = reversals[first_items, np.arange(len(surplus))] > 0.5
    is_tied = (abs(surplus) < _TIE) & responsibilities.any(axis=0)
    is_backwards = np.where(is_tied, starts_reversed, surplus > 0)
    return np.where(is_backwards, 1 - reversals, reversals)


def _interleaved(plain: np.ndarray, mirrored: np.ndarray) -> np.ndarray:
    """Two arrays with column clusters on their second axis as one with directed clusters there."""
    both = np.empty((len(plain), 2 * plain.shape[1], *plain.shape[2:]))
    both[:, 0::2] = plain
    both[:, 1::2] = mirrored
    return both


def directed_responsibilities(responsibilities: np.ndarray, reversals: np.ndarray) -> np.ndarray:
    """The probability [item, directed column cluster] of each."""
    return _interleaved(responsibilities * (1 - reversals), responsibilities * reversals)


@dataclass(frozen=True)
class Directions:
    """Takes arrays from the column clusters to the directed ones, and back."""

    n_levels: np.ndarray  # [column cluster]
    is_ordered: np.ndarray  # [column cluster]; nominal items have no direction
    cost: float  # see `reversal_cost`

    @cached_property
    def _mirror(self) -> tuple[slice, np.ndarray, np.ndarray]:
        """The index that mirrors an array [row cluster, column cluster, level]."""
        return slice(None), np.arange(len(self.n_levels))[:, None], mirrored_levels(self.n_levels)

    def directed_logs(self, logs: np.ndarray) -> np.ndarray:
        """The blocks' log-probabilities in both directions."""
        return _interleaved(logs, logs[self._mirror])

    def directed_log_weights(self, log_weights: np.ndarray) -> np.ndarray:
        """The column clusters' log-weights in both directions, a reversal's less its cost."""
        if_reversed = np.where(self.is_ordered, log_weights - self.cost, -np.inf)
        return np.column_stack([log_weights, if_reversed]).ravel()

    def folded(self, counts: np.ndarray) -> np.ndarray:
        """The blocks' counts, from those [row cluster, directed column cluster, level]."""
        return np.ascontiguousarray(counts[:, 0::2] + counts[:, 1::2][self._mirror])
