"""Where a run starts. A start is a set of expected counts, which suits every family."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from fastord.data.codes import row_blocks
from fastord.data.merge_and_sample import stand_in
from fastord.data.rows import AnyRows, Rows
from fastord.fitting.aecm import Problem
from fastord.fitting.expectation import Expectation, add_expectations
from fastord.fitting.k_means import k_means

# Seeds are drawn from a sample, so that a start reads little of a large table.
_SEED_ROWS = 20_000
_SEED_ROWS_PER_CLUSTER = 500
_LEAN = 0.3  # towards a seed row: enough to part the clusters, and little enough to rule out no row

# k-means needs its sample as floats, which take about 50 MB at this size.
_K_MEANS_CELLS = 6_000_000
_K_MEANS_ROWS_PER_CLUSTER = 100


def counts_of_labels(rows: AnyRows, labels: np.ndarray, n_clusters: int) -> Expectation:
    """The counts when row i belongs to cluster `labels[i]`."""
    small = labels.astype(np.min_scalar_type(n_clusters))  # they may have to travel
    return rows.reduce(partial(_count_labels, n_clusters), add_expectations, small)


def _count_labels(n_clusters: int, rows: Rows, labels: np.ndarray) -> Expectation:
    n_levels = rows.n_levels
    n_items = len(n_levels)
    counts = np.zeros((n_clusters, n_items, n_levels.max() + 1))  # with a place for "missing"
    for block in row_blocks(len(labels), n_items):
        part = rows.take(block)
        cells = labels[block, None], np.arange(n_items), part.codes.levels()
        np.add.at(counts, cells, part.each_weight()[:, None])
    sizes = counts[:, 0].sum(axis=1)
    on_scale = np.arange(n_levels.max()) < n_levels[:, None]
    return Expectation(np.nan, sizes, counts[:, :, :-1] * on_scale)


class Starts:
    """Random starts for one problem, and the simple distributions that they are made from."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem = problem
        self.source = problem.source
        self.rng = rng
        self.n_levels = self.source.rows.n_levels
        self.on_scale = np.arange(self.n_levels.max()) < self.n_levels[:, None]
        self.uniform = self.on_scale / self.n_levels[:, None]
        self._items = np.arange(len(self.n_levels))
        self._equal_weights = np.full(self.source.n_clusters, 1 / self.source.n_clusters)

    @cached_property
    def margins(self) -> np.ndarray:
        """Each item's distribution [item, level] in the whole table, with no level at zero."""
        tables = np.tile(self.uniform, (self.source.n_clusters, 1, 1))
        counts = self.source.expect(self._equal_weights, tables).counts.sum(axis=0)
        counts += 1e-6 * self.source.total_weight * self.uniform
        return counts / counts.sum(axis=1, keepdims=True)

    def towards(
        self, levels: np.ndarray, tables: np.ndarray, share: float | np.ndarray
    ) -> np.ndarray:
        """`tables[..., item, level]` with a `share` of the mass moved to `levels[..., item]`."""
        chosen = (levels[..., None] == np.arange(tables.shape[-1])) & self.on_scale
        answered = (levels < self.n_levels)[..., None]
        return tables + share * answered * (chosen - tables)

    def draw_position(self, running_chances: np.ndarray) -> int:
        """That of a random row, given the running sum of the rows' chances."""
        point = self.rng.random() * running_chances[-1]
        return min(int(running_chances.searchsorted(point, "right")), len(running_chances) - 1)

    def levels_at(self, position: int) -> np.ndarray:
        """The levels of a row of a table in memory."""
        codes = self.source.rows.in_memory().codes
        return codes.lookup[self._items, codes.cells[position]]

    @cached_property
    def running_weights(self) -> np.ndarray:
        """For `draw_position`: the rows' own weights as their chances."""
        return self.source.rows.in_memory().each_weight().cumsum()

    def from_rows(self) -> Expectation:
        """Each cluster leans from the whole table towards a random row, a new one if possible."""
        n_clusters = self.source.n_clusters
        sample_size = max(_SEED_ROWS, _SEED_ROWS_PER_CLUSTER * n_clusters)
        rows = stand_in(self.source.rows, sample_size, self.rng)
        chances = None if rows.weights is None else rows.weights / rows.weights.sum()
        available = rows.n_rows if chances is None else int(np.count_nonzero(chances))
        chosen = self.rng.choice(rows.n_rows, n_clusters, replace=available < n_clusters, p=chances)
        seeds = rows.codes.take(chosen).levels()
        return self.source.expect(self._equal_weights, self.towards(seeds, self.margins, _LEAN))

    def at_random(self) -> Expectation:
        """Uniformly random modes and precisions, and equal weights."""
        n_clusters, n_items, _ = self.source.shape
        modes = self.rng.integers(self.n_levels, size=(n_clusters, n_items))
        precisions = self.rng.random((n_clusters, n_items, 1))
        fitted = self.problem.families.fit(self.towards(modes, self.uniform, precisions))
        return self.source.expect(self._equal_weights, fitted.probabilities)

    def ranks(self) -> tuple[Rows, np.ndarray]:
        """Some or all of the rows, and their ranks, with an item's mean for a missing answer."""
        n_clusters, n_items, m = self.source.shape
        sample_size = max(_K_MEANS_CELLS // n_items, _K_MEANS_ROWS_PER_CLUSTER * n_clusters)
        rows = stand_in(self.source.rows, sample_size, self.rng)
        levels = rows.codes.levels()
        return rows, np.where(levels < self.n_levels, levels, self.margins @ np.arange(m))

    def from_k_means(self, items: np.ndarray | slice = slice(None)) -> Expectation:
        """The clusters of k-means on the ranks of `items`."""
        rows, ranks = self.ranks()
        with k_means(self.source.n_clusters, self.rng) as model:
            labels = model.fit_predict(ranks[:, items], sample_weight=rows.weights)
        return counts_of_labels(rows, labels, self.source.n_clusters)


Start: TypeAlias = Callable[[Starts], Expectation]

STARTS: dict[str, Start] = {
    "auto": Starts.from_rows,
    "random": Starts.at_random,
    "kmeans": Starts.from_k_means,
}
