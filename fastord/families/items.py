"""The families of all items of a table, fitted as one."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fastord.families.adjacent import AdjacentFamily
from fastord.families.base import Family, Fitter, Group, Laws
from fastord.families.laws import BOS, GOD
from fastord.families.multinomial import MultinomialFamily
from fastord.families.polynomial import PolynomialFamily

FAMILIES: dict[str, Family] = {
    "bos": PolynomialFamily(BOS),
    "god": PolynomialFamily(GOD),
    "adjacent": AdjacentFamily(),
    "multinomial": MultinomialFamily(),
}


class ItemFamilies:
    """Hands each family its items, in groups that share a number of levels."""

    def __init__(
        self,
        names: Sequence[str],
        n_levels: np.ndarray,
        solver: str = "newton",
        parallel: bool = False,
    ) -> None:
        self.names = list(names)
        self._items = list(zip(names, n_levels.tolist(), strict=True))
        groups = defaultdict(list)
        for position, item in enumerate(self._items):
            groups[item].append(position)
        self._shape = len(n_levels), n_levels.max()
        self._groups = [
            (FAMILIES[name], Group(np.array(items, np.int64), m, solver, parallel))
            for (name, m), items in groups.items()
        ]

    @cached_property
    def _fitters(self) -> list[Fitter]:  # a model that only predicts needs none of their tables
        return [family.fitter(group) for family, group in self._groups]

    def fit(self, counts: np.ndarray) -> Laws:
        """The most likely laws for `counts[cluster, item, level]`, zero-padded like them."""
        if counts.shape[1:] != self._shape:
            raise ValueError(
                f"Counts of shape {counts.shape} do not fit {self._shape} items, levels."
            )
        laws = Laws.blank(counts.shape)
        for fitter in self._fitters:
            fitter(counts, *laws)
        return laws

    def n_parameters(self, n_clusters: int) -> int:
        """The free continuous parameters of the mixture, its weights included."""
        per_item = (FAMILIES[name].n_parameters(n_clusters, m) for name, m in self._items)
        return n_clusters - 1 + sum(per_item)
