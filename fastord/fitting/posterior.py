"""What a fitted mixture says of rows, worked out a block at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastord.data.codes import Codes, row_blocks
from fastord.data.rows import Rows
from fastord.data.source import MemorySource, Posterior


class Mixture(NamedTuple):
    weights: np.ndarray  # [cluster]
    probabilities: np.ndarray  # [cluster, item, level]
    parallel: bool

    def score_rows(self, codes: Codes) -> np.ndarray:
        """Each row's log-likelihood."""
        sources = self._sources(codes)
        return np.concatenate([s.score_rows(self.weights, self.probabilities) for _, s in sources])

    def responsibilities(self, codes: Codes) -> np.ndarray:
        """The probability [row, cluster] that the row comes from the cluster."""
        result = np.empty((len(codes), len(self.weights)))
        for rows, posterior in self._posteriors(codes):
            result[rows] = posterior.responsibilities
        return result

    def labels(self, codes: Codes) -> np.ndarray:
        """Each row's likeliest cluster."""
        return np.concatenate(
            [p.responsibilities.argmax(axis=1) for _, p in self._posteriors(codes)]
        )

    def score_assigned_rows(self, codes: Codes) -> np.ndarray:
        """The log-probability of each row together with its likeliest cluster."""
        posteriors = (posterior for _, posterior in self._posteriors(codes))
        return np.concatenate(
            [scores + np.log(shares.max(axis=1)) for scores, shares in posteriors]
        )

    def _posteriors(self, codes: Codes) -> Iterator[tuple[slice, Posterior]]:
        for rows, source in self._sources(codes):
            yield rows, source.posterior(self.weights, self.probabilities)

    def _sources(self, codes: Codes) -> Iterator[tuple[slice, MemorySource]]:
        n_clusters = len(self.weights)
        for rows in row_blocks(len(codes), max(8, n_clusters // 2)):
            yield rows, MemorySource(Rows(codes.take(rows), None), n_clusters, self.parallel)
