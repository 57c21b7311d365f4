"""The built-in families by name, and the M-step of a table whose items each have one."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from fastord.families.adjacent_category import AdjacentCategoryFamily
from fastord.families.bos_god import PolynomialFamily
from fastord.families.custom import CheckedFamily, name_of
from fastord.families.multinomial import MultinomialFamily
from fastord.families.protocol import Distributions, Family, Fitter, Group, ItemFamily
from fastord.kernels.laws import BOS, GOD

NOMINAL = "nominal"  # free probabilities too, but its items need no order and are shown with none

FAMILIES: dict[str, Family] = {
    "bos": PolynomialFamily(BOS),
    "god": PolynomialFamily(GOD),
    "adjacent": AdjacentCategoryFamily(has_spread=False),
    "dispersion": AdjacentCategoryFamily(has_spread=True),
    "multinomial": MultinomialFamily(),
    NOMINAL: MultinomialFamily(),
}

# No family of the caller's may bear these names. The list never grows: programs may already use
# the name of any family that is added later, and they must go on working.
RESERVED_NAMES = ("bos", "god", "adjacent", "multinomial")


def _fit_groups(fitters: list[Fitter], counts: np.ndarray, fitted: Distributions) -> None:
    for fitter in fitters:
        fitter(counts, fitted.probabilities, fitted.modes, fitted.precisions)


class ItemFamilies:
    """Hands each family its items, in groups that share a number of levels.

    `families` holds, for each item, a name in `FAMILIES` or an object of the caller's.
    """

    def __init__(
        self,
        families: Sequence[ItemFamily],
        n_levels: np.ndarray,
        solver: str = "newton",
        parallel: bool = False,
    ) -> None:
        self.names = [name_of(family) for family in families]
        self.is_nominal = [isinstance(f, str) and f == NOMINAL for f in families]
        # By identity, since a caller's object need not be hashable.
        custom = {id(f): CheckedFamily(f) for f in families if not isinstance(f, str)}
        chosen = [FAMILIES[f] if isinstance(f, str) else custom[id(f)] for f in families]
        # The caller's own code is promised one run at a time, and a solver is chosen to be timed.
        self.fit_batches = not custom and solver == "newton"
        self.has_custom = bool(custom)
        self.has_discrete_modes = any(isinstance(f, PolynomialFamily) for f in chosen)
        self._items = list(zip(chosen, n_levels.tolist(), strict=True))
        self._shape = len(n_levels), n_levels.max()
        positions = defaultdict(list)
        for position, (family, m) in enumerate(self._items):
            positions[family, m].append(position)
        self._groups = [
            (family, Group(np.array(items, np.int64), m, solver, parallel))
            for (family, m), items in positions.items()
        ]

    @cached_property
    def _fitters(self) -> list[Fitter]:  # a model that only predicts needs none of their tables
        return [family.fitter(group) for family, group in self._groups]

    def fit(self, counts: np.ndarray) -> Distributions:
        """The M-step: the most likely distributions for `counts[cluster, item, level]`."""
        if counts.shape[1:] != self._shape:
            raise ValueError(
                f"Counts of shape {counts.shape} do not fit {self._shape} items, levels."
            )
        fitted = Distributions.blank(*counts.shape)
        _fit_groups(self._fitters, counts, fitted)
        return fitted

    def batch_fitter(self, n_runs: int) -> Callable[[np.ndarray, Distributions], None]:
        """A rough M-step, for one thread, from `counts[run × cluster, item, level]` to tables."""
        assert self.fit_batches
        fitters = [
            family.fitter(replace(group, parallel=False, n_runs=n_runs))
            for family, group in self._groups
        ]
        return partial(_fit_groups, fitters)

    def count_parameters(self, n_clusters: int) -> list[int]:
        """The free continuous parameters of each item."""
        return [family.n_parameters(n_clusters, m) for family, m in self._items]
