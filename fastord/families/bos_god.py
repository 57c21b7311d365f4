"""The BOS and GOD families: a mode and a precision for each cluster and item."""

from dataclasses import dataclass

import numpy as np

from fastord.families.protocol import Distributions, Fitter, Group
from fastord.kernels.laws import LAWS, PolynomialLaw, probabilities, tabulate
from fastord.kernels.m_step import m_step


@dataclass(frozen=True)
class PolynomialFamily:
    """BOS or GOD, whose probabilities are polynomials in the precision."""

    law: PolynomialLaw

    def fitter(self, group: Group) -> Fitter:
        law = tabulate(self.law, group.m)
        return m_step(group.items, law, group.solver, group.parallel, group.is_rough)

    def n_parameters(self, n_clusters: int, m: int) -> int:
        return n_clusters if m > 1 else 0


def from_modes_and_precisions(
    families: list[str], n_levels: np.ndarray, modes: np.ndarray, precisions: np.ndarray
) -> Distributions:
    """The distributions with the given `modes[cluster, item]` and `precisions[cluster, item]`."""
    tables = np.zeros((*modes.shape, n_levels.max()))
    for name, m in set(zip(families, n_levels.tolist(), strict=True)):
        cells = np.broadcast_to((np.array(families) == name) & (n_levels == m), modes.shape)
        tables[cells, :m] = probabilities(LAWS[name], m, modes[cells], precisions[cells])
    return Distributions(tables, modes, precisions)
