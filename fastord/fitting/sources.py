"""The sources of expected counts: rows in memory, and rows in partitions."""

from functools import partial

import numpy as np

from fastord.data.byte_layout import Layout, choose_layout
from fastord.data.codes import Codes
from fastord.data.merge_and_sample import stand_in
from fastord.data.partitions.partitioned_rows import PartitionedRows
from fastord.data.rows import AnyRows, Rows
from fastord.fitting.aecm import Problem
from fastord.fitting.e_step import PackedEStep, PackedRows, pack_for
from fastord.fitting.expectation import Expectation, Source, add_expectations

_KEPT_BYTES = 800 << 20  # of a file's packed rows; the rest are read and packed in every pass


class MemorySource(PackedEStep):
    """The source of rows held in memory. It can also speak of single rows."""

    def __init__(self, rows: Rows, n_clusters: int, parallel: bool) -> None:
        super().__init__(pack_for(n_clusters, rows), n_clusters, parallel)
        self.rows = rows
        self.total_weight = rows.total_weight


def _expect(
    parallel: bool, weights: np.ndarray, probabilities: np.ndarray, packed: PackedRows
) -> Expectation:
    return PackedEStep(packed, len(weights), parallel).expect(weights, probabilities)


def _one_layout(rows: PartitionedRows, n_clusters: int) -> Layout:
    """That for a partition of the mean length. Choosing takes as long as packing a small one."""
    cells = np.broadcast_to(np.uint8(0), (rows.n_rows // len(rows.lengths), len(rows.n_levels)))
    return choose_layout(Codes.of_levels(cells, rows.n_levels, rows.has_missing), n_clusters)


class PartitionedSource:
    """The source whose passes send tables to the partitions and add up their counts."""

    def __init__(self, rows: PartitionedRows, n_clusters: int, parallel: bool) -> None:
        self.rows = rows
        self.n_clusters = n_clusters
        self.parallel = parallel
        self.total_weight = rows.total_weight
        self.shape = n_clusters, len(rows.n_levels), int(rows.n_levels.max())
        pack = partial(pack_for, n_clusters, layout=_one_layout(rows, n_clusters))
        self._packed = rows.parts.map(pack).keep(_KEPT_BYTES)

    def expect(self, weights: np.ndarray, probabilities: np.ndarray) -> Expectation:
        """The E-step."""
        each = self._packed.map(partial(_expect, self.parallel, weights, probabilities))
        return each.reduce(add_expectations)


def make_source(rows: AnyRows, n_clusters: int, parallel: bool) -> Source:
    """The source that suits where the rows are."""
    if isinstance(rows, PartitionedRows):
        return PartitionedSource(rows, n_clusters, parallel)
    return MemorySource(rows.in_memory(), n_clusters, parallel)


def on_sample(problem: Problem, n_rows: int, rng: np.random.Generator) -> Problem:
    """The problem in memory and on about `n_rows` rows, unless it has hardly more."""
    source = problem.source
    rows = stand_in(source.rows, n_rows, rng)
    if rows is source.rows:
        return problem
    return problem.with_source(partial(MemorySource, rows, parallel=source.parallel))
