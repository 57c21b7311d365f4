"""Fitting every family and number of clusters of a selection."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from fastord.base.settings import Settings
from fastord.data.folds import folds
from fastord.data.rows import AnyRows
from fastord.fitting.aecm import Problem
from fastord.fitting.certainty import measure_certainty
from fastord.fitting.plan import SearchResult
from fastord.fitting.prediction import Mixture
from fastord.fitting.progress import GridProgress
from fastord.fitting.warm_starts import fit_range
from fastord.kernels.threads import map_on_threads
from fastord.mixture.fit import MixtureFit
from fastord.mixture.training import TrainingTable, checked_fit


class Folds(NamedTuple):
    """Those of a cross-validation, which all candidates share. There may be none."""

    n_folds: int
    seed: int

    @classmethod
    def draw(cls, n_folds: int, settings: dict[str, Settings], rng: np.random.Generator) -> Self:
        """With a seed from the first family's generator or, if there is no family, from `rng`."""
        first = next((own.rng for own in settings.values()), rng)
        return cls(n_folds, int(first.integers(2**31)) if n_folds else 0)


@dataclass(frozen=True)
class _Grid:
    """The fits of one family."""

    name: str
    settings: Settings
    ks: list[int]
    progress: GridProgress

    def search(self, rows: AnyRows, stage: str = "") -> list[SearchResult]:
        """The best run for each K."""

        def pose(k: int) -> Problem:
            self.progress.next_search(f"{self.name}, K = {k}{stage}")
            return self.settings.problem(rows, k, self.progress)

        return fit_range(pose, self.ks, self.settings.plan, self.settings.rng)

    def cross_validate(self, rows: AnyRows, n_folds: int, seed: int) -> np.ndarray:
        """For each K, the log-likelihood of all rows, each under the fit that left it out."""
        totals = np.zeros(len(self.ks))
        for number, fold in enumerate(folds(rows, n_folds, np.random.default_rng(seed)), start=1):
            for position, found in enumerate(self.search(fold.training, f", fold {number}")):
                run = found.run
                mixture = Mixture(run.weights, run.probabilities, self.settings.parallel)
                totals[position] += measure_certainty(mixture, fold.held_out).log_likelihood
        return totals


def fit_grids(
    settings: dict[str, Settings],
    ks: list[int],
    training: TrainingTable,
    folding: Folds,
    verbose: bool,
) -> tuple[dict[tuple[str, int], MixtureFit], list[float]]:
    """The fits by family and K and, if there are folds, their cross-validated log-likelihoods."""
    if not settings:
        return {}, []
    n_folds, fold_seed = folding
    n_searches = 2 * len(ks) - 1  # of a grid: down through the Ks, and up again
    with GridProgress(verbose, len(settings) * (1 + n_folds) * n_searches) as progress:
        # The families may share the caller's generator, and must not depend on who draws first.
        grids = [_Grid(name, own.with_own_rng(), ks, progress) for name, own in settings.items()]

        def fit(grid: _Grid) -> tuple[list[SearchResult], list[float]]:
            scores: list[float] = []
            if n_folds:
                scores += grid.cross_validate(training.given, n_folds, fold_seed).tolist()
            return grid.search(training.rows), scores

        on_threads = all(own.suits_threads(training.rows, ks[-1]) for own in settings.values())
        results = map_on_threads(fit, grids, on_threads)

    fits = {}
    cv_scores = []
    for (name, own), (searches, scores) in zip(settings.items(), results, strict=True):
        cv_scores += scores
        for k, found in zip(ks, searches, strict=True):
            fits[name, k] = checked_fit(found, own.plan, training, own, on_all_rows=True)
    return fits, cv_scores
