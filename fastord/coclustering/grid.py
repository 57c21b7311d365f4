"""Fitting every family and pair of numbers of clusters of a selection."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastord.base.settings import Settings
from fastord.coclustering.column_groups import ColumnGroups
from fastord.coclustering.column_moves import harden
from fastord.coclustering.variational_em import BlockProblem
from fastord.coclustering.warm_starts import Sizes, fit_block_range
from fastord.data.folds import folds
from fastord.data.rows import AnyRows
from fastord.fitting.aecm import Run
from fastord.fitting.certainty import measure_certainty
from fastord.fitting.plan import SearchResult
from fastord.fitting.prediction import Mixture
from fastord.fitting.progress import GridProgress
from fastord.kernels.threads import map_on_threads


class BlockSearch(NamedTuple):
    """What a search found, its run once every item is in one column cluster, and its groups."""

    found: SearchResult
    hard: Run
    groups: ColumnGroups


@dataclass(frozen=True)
class BlockGrid:
    """The fits of one family."""

    name: str
    settings: Settings
    row_grid: list[int]
    groups: dict[int, ColumnGroups]  # by rising number of column clusters

    @property
    def n_searches(self) -> int:
        """Down through the grid, and up again."""
        return 2 * len(self.row_grid) * len(self.groups) - 1

    def search(
        self, rows: AnyRows, progress: GridProgress, stage: str = ""
    ) -> dict[Sizes, BlockSearch]:
        """The best fit for each pair of numbers."""
        settings = self.settings
        groups = {count: own.for_rows(rows) for count, own in self.groups.items()}

        def problem_of(sizes: Sizes) -> BlockProblem:
            return groups[sizes[1]].problem(settings, rows, sizes[0], progress)

        def pose(sizes: Sizes) -> BlockProblem:
            progress.next_search(f"{self.name}, {sizes[0]} × {sizes[1]}{stage}")
            return problem_of(sizes)

        results = fit_block_range(pose, (self.row_grid, list(groups)), settings.plan, settings.rng)
        return {
            sizes: BlockSearch(
                found, harden(problem_of(sizes), found.run, settings.plan), groups[sizes[1]]
            )
            for sizes, found in results.items()
        }

    def cross_validate(
        self, rows: AnyRows, n_folds: int, seed: int, progress: GridProgress
    ) -> list[float]:
        """For each pair, the log-likelihood of all rows, each under the fit that left it out."""
        totals = np.zeros(len(self.row_grid) * len(self.groups))
        for number, fold in enumerate(folds(rows, n_folds, np.random.default_rng(seed)), start=1):
            searches = self.search(fold.training, progress, f", fold {number}")
            for position, search in enumerate(searches.values()):
                hard = search.hard
                mixture = Mixture(hard.weights, hard.probabilities, self.settings.parallel)
                totals[position] += measure_certainty(mixture, fold.held_out).log_likelihood
        return totals.tolist()


def fit_block_grids(
    grids: list[BlockGrid], given: AnyRows, merged: AnyRows, n_folds: int, verbose: bool
) -> tuple[list[dict[Sizes, BlockSearch]], list[float]]:
    """Each grid's fits and, if there are folds, the cross-validated log-likelihoods of all."""
    first = grids[0]
    fold_seed = int(first.settings.rng.integers(2**31)) if n_folds else 0
    on_threads = all(grid.settings.suits_threads(merged, first.row_grid[-1]) for grid in grids)
    with GridProgress(verbose, len(grids) * (1 + n_folds) * first.n_searches) as progress:

        def fit(grid: BlockGrid) -> tuple[dict[Sizes, BlockSearch], list[float]]:
            searches = grid.search(merged, progress)
            return searches, grid.cross_validate(
                given, n_folds, fold_seed, progress
            ) if n_folds else []

        results = map_on_threads(fit, grids, on_threads)
    return [searches for searches, _ in results], [cv for _, scores in results for cv in scores]
