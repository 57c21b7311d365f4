"""The source whose passes send tables to the partitions and add up their counts."""

from functools import partial

import numpy as np

from fastord.data.partitions.rows import PartitionedRows
from fastord.data.rows import AnyRows, Rows
from fastord.data.source import (
    Expectation,
    MemorySource,
    Packed,
    Source,
    Sweeper,
    add_expectations,
    pack_for,
)

_KEPT_BYTES = 800 << 20  # of a file's packed rows; the rest are read and packed in every pass


def _expect(
    parallel: bool, weights: np.ndarray, probabilities: np.ndarray, packed: Packed
) -> Expectation:
    return Sweeper(packed, len(weights), parallel).expect(weights, probabilities)


class PartitionedSource:
    def __init__(self, rows: PartitionedRows, n_clusters: int, parallel: bool) -> None:
        self.rows, self.n_clusters, self.parallel = rows, n_clusters, parallel
        self.total_weight = rows.total_weight
        self.shape = n_clusters, len(rows.n_levels), int(rows.n_levels.max())
        self._packed = rows.parts.map(partial(pack_for, n_clusters)).keep(_KEPT_BYTES)

    def expect(self, weights: np.ndarray, probabilities: np.ndarray) -> Expectation:
        """The E-step."""
        each = self._packed.map(partial(_expect, self.parallel, weights, probabilities))
        return each.reduce(add_expectations)


def make_source(rows: AnyRows, n_clusters: int, parallel: bool) -> Source:
    if isinstance(rows, PartitionedRows):
        return PartitionedSource(rows, n_clusters, parallel)
    assert isinstance(rows, Rows)
    return MemorySource(rows, n_clusters, parallel)
