"""Where a run starts. A start is a set of expected counts, which suits every family."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fastord.data.codes import row_blocks
from fastord.data.rows import Rows, draw, sample
from fastord.data.source import Expectation
from fastord.fitting.aecm import Problem

_K_MEANS_CELLS = 1 << 23


def counts_of_labels(rows: Rows, labels: np.ndarray, n_clusters: int) -> Expectation:
    """The counts when row i belongs to cluster `labels[i]`."""
    n_levels = rows.codes.n_levels
    counts = np.zeros((n_clusters, len(n_levels), n_levels.max() + 1))
    for block in row_blocks(len(labels), len(n_levels)):
        codes, weights = rows.take(block)
        cells = labels[block, None], np.arange(len(n_levels)), codes.levels()
        np.add.at(counts, cells, 1.0 if weights is None else weights[:, None])
    sizes = counts[:, 0].sum(axis=1)
    return Expectation(
        np.nan, sizes, counts[:, :, :-1] * (np.arange(n_levels.max()) < n_levels[:, None])
    )


class Starts:
    """Random starts for one problem, and the simple laws that they are made from."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.source, self.rng = problem, problem.source, rng
        self.n_levels = self.source.rows.codes.n_levels
        self.on_scale = np.arange(self.n_levels.max()) < self.n_levels[:, None]
        self.uniform = self.on_scale / self.n_levels[:, None]
        self._equal = np.full(self.source.n_clusters, 1 / self.source.n_clusters)

    @cached_property
    def pooled(self) -> np.ndarray:
        """Each item's law [item, level] in the whole table."""
        tables = np.tile(self.uniform, (self.source.n_clusters, 1, 1))
        counts = self.source.expect(self._equal, tables).counts.sum(axis=0)
        counts += 1e-6 * self.source.total_weight * self.uniform
        return counts / counts.sum(axis=1, keepdims=True)

    def towards(
        self, levels: np.ndarray, tables: np.ndarray, share: float | np.ndarray
    ) -> np.ndarray:
        """`tables[..., item, level]` with a `share` of the mass moved to `levels[..., item]`."""
        chosen = (levels[..., None] == np.arange(tables.shape[-1])) & self.on_scale
        return tables + share * (levels < self.n_levels)[..., None] * (chosen - tables)

    def draw_rows(self, size: int, weights: np.ndarray | None) -> np.ndarray:
        """The levels [row, item] of rows drawn by `weights`, all different if possible."""
        codes = self.source.rows.codes
        if size == 1:  # the usual case, and ten times quicker
            return codes.take(draw(Rows(codes, weights), 1, self.rng)).levels()
        shares = None if weights is None else weights / weights.sum()
        available = len(codes) if shares is None else int(np.count_nonzero(shares))
        return codes.take(self.rng.choice(len(codes), size, available < size, shares)).levels()

    def from_rows(self) -> Expectation:
        """Each cluster leans from the whole table towards a random row."""
        seeds = self.draw_rows(self.source.n_clusters, self.source.rows.weights)
        return self.source.expect(self._equal, self.towards(seeds, self.pooled, 0.3))

    def at_random(self) -> Expectation:
        """Uniformly random modes and precisions, and equal weights."""
        cells = self.source.shape[:2]
        modes, precisions = (
            self.rng.integers(self.n_levels, size=cells),
            self.rng.random((*cells, 1)),
        )
        laws = self.problem.families.fit(self.towards(modes, self.uniform, precisions))
        return self.source.expect(self._equal, laws.probabilities)

    def from_k_means(self) -> Expectation:
        """The clusters of k-means on the ranks, with an item's mean for a missing answer."""
        from sklearn.cluster import KMeans  # slow to import, and rarely needed

        n_clusters, n_items, m = self.source.shape
        rows, most = self.source.rows, max(_K_MEANS_CELLS // n_items, 100 * n_clusters)
        if len(rows.codes) > most:
            rows = sample(rows, most, self.rng)
        levels = rows.codes.levels()
        ranks = np.where(levels < self.n_levels, levels, self.pooled @ np.arange(m))
        k_means = KMeans(n_clusters, n_init=1, random_state=int(self.rng.integers(2**31)))
        labels = k_means.fit_predict(ranks, sample_weight=rows.weights)
        return counts_of_labels(rows, labels, n_clusters)


STARTS: dict[str, Callable[[Starts], Expectation]] = {
    "auto": Starts.from_rows,
    "random": Starts.at_random,
    "kmeans": Starts.from_k_means,
}
