"""The families of all items of a table, fitted as one."""

from collections.abc import Callable

import numpy as np

from fastord.families.base import Family, Laws
from fastord.families.laws import BOS, GOD
from fastord.families.multinomial import MultinomialFamily
from fastord.families.polynomial import PolynomialFamily

# By name: a function of the solver and of whether threads may be used.
FAMILIES: dict[str, Callable[[str, bool], Family]] = {
    "bos": lambda solver, parallel: PolynomialFamily(BOS, solver, parallel),
    "god": lambda solver, parallel: PolynomialFamily(GOD, solver, parallel),
    "multinomial": lambda solver, parallel: MultinomialFamily(),
}


class ItemFamilies:
    """Hands a family the items that share a number of levels, and joins the results."""

    def __init__(self, family: Family, n_levels: np.ndarray) -> None:
        self._groups = [
            (family, m, np.flatnonzero(n_levels == m)) for m in np.unique(n_levels).tolist()
        ]

    def fit(self, counts: np.ndarray) -> Laws:
        """The most likely laws for `counts[cluster, item, level]`, zero-padded like them."""
        if len(self._groups) == 1:
            return self._groups[0][0].fit(counts)
        cells = counts.shape[:2]
        laws = Laws(np.zeros(counts.shape), np.empty(cells, np.int64), np.empty(cells))
        for family, m, items in self._groups:
            part = family.fit(counts[:, :, :m].take(items, axis=1))
            laws.probabilities[:, items, :m] = part.probabilities
            laws.modes[:, items] = part.modes
            laws.precisions[:, items] = part.precisions
        return laws

    def n_parameters(self, n_clusters: int) -> int:
        """The free continuous parameters of the mixture, its weights included."""
        per_group = (f.n_parameters(n_clusters, m) * len(items) for f, m, items in self._groups)
        return n_clusters - 1 + sum(per_group)
