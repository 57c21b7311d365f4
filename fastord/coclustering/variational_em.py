"""Variational EM for the latent block model, as a mixture whose items share distributions.

With the items' responsibilities held, the rows' step is the mixture's E-step on geometric means of
the blocks' distributions. Its counts are all that the columns' step and the M-step need. So an
iteration is one pass over the packed rows, and the mixture's driver and search run it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import entr

from fastord.coclustering.kernels import assign_columns, geometric_means, pool_counts
from fastord.families.protocol import Distributions
from fastord.fitting.aecm import Problem, Run
from fastord.fitting.expectation import Expectation

_EMPTY = 1e-3  # a row cluster with less than this much of one row will not grow again


@dataclass(frozen=True)
class Blocks:
    """The distributions [row cluster, column cluster], and the logs of their probabilities."""

    distributions: Distributions
    logs: np.ndarray


@dataclass(frozen=True)
class ColumnState:
    """The items' side of a run, which each iteration leaves for the next."""

    responsibilities: np.ndarray  # [item, column cluster]
    blocks: Blocks | None = None  # None at a start
    held: tuple[int, ...] = ()  # items that keep their responsibilities
    n_restarts: int = 0  # of row clusters

    @property
    def labels(self) -> np.ndarray:
        """Each item's likeliest column cluster."""
        return self.responsibilities.argmax(axis=1)


@dataclass(slots=True)
class BlockExpectation(Expectation):
    """The rows' expected counts, and the state of the columns."""

    columns: ColumnState


def with_columns(found: Expectation, columns: ColumnState) -> BlockExpectation:
    """The rows' side of `found`, with these columns."""
    return BlockExpectation(found.log_likelihood, found.sizes, found.counts, columns)


def columns_of(found: Expectation) -> ColumnState:
    """The columns of an expectation that the driver hands back from a `BlockProblem`."""
    assert isinstance(found, BlockExpectation)
    return found.columns


def blocks_of(run: Run) -> Blocks:
    """The blocks of a run of a `BlockProblem`."""
    blocks = columns_of(run.expectation).blocks
    assert blocks is not None  # a run has had an M-step
    return blocks


def block_logs(probabilities: np.ndarray) -> np.ndarray:
    """The logs of the probabilities, with zeros for the padding."""
    return np.log(probabilities + (probabilities == 0))


@dataclass(frozen=True, kw_only=True)
class BlockProblem(Problem):
    """`families` fits the column clusters; its objective is the variational lower bound."""

    spans: np.ndarray  # [item, 2]: its group's first column cluster, and the one after its last

    @property
    def has_one_maximum(self) -> bool:
        return super().has_one_maximum and bool((np.ptp(self.spans, axis=1) == 1).all())

    @cached_property
    def allowed(self) -> np.ndarray:
        """Whether [item, column cluster] the item may join the column cluster."""
        columns = np.arange(self.spans.max())
        return (self.spans[:, :1] <= columns) & (columns < self.spans[:, 1:])

    @cached_property
    def _group_sizes(self) -> np.ndarray:
        return self.allowed.sum(axis=0)

    def column_weights(self, responsibilities: np.ndarray) -> np.ndarray:
        """Each column cluster's mixing weight: its share of the items in its group."""
        return responsibilities.sum(axis=0) / self._group_sizes

    def log_responsibilities(
        self, counts: np.ndarray, logs: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """log P(column cluster | item) under the blocks' `logs` and the columns' `weights`."""
        result = np.full(self.allowed.shape, -np.inf)
        assign_columns(counts, logs, np.log(weights + 1e-300), self.spans, result)
        return result

    def iterate(self, found: Expectation) -> Run:
        """The columns' step, the M-step, and the rows' step."""
        found = self._with_all_row_clusters(found)
        columns = self._assign(found.counts, columns_of(found))
        responsibilities = columns.responsibilities

        n_row_clusters, _, most_levels = found.counts.shape
        pooled = np.zeros((n_row_clusters, responsibilities.shape[1], most_levels))
        pool_counts(found.counts, responsibilities, pooled)
        fitted = self.maximise(pooled + self.smoothing)
        blocks = Blocks(fitted, block_logs(fitted.probabilities))
        weights = found.mixing_weights()

        tables = np.zeros(found.counts.shape)
        geometric_means(blocks.logs, responsibilities, self.source.rows.n_levels, tables)
        expectation = self.source.expect(weights, tables)
        self.progress.count_pass()

        of_prior = self._group_sizes * entr(self.column_weights(responsibilities))
        bound = expectation.log_likelihood + entr(responsibilities).sum() - of_prior.sum()
        labels = columns.labels
        return Run(
            weights,
            Distributions(tables, fitted.modes[:, labels], fitted.precisions[:, labels]),
            with_columns(expectation, replace(columns, blocks=blocks)),
            objective=bound + self.smoothing * blocks.logs.sum(),
        )

    def _assign(self, counts: np.ndarray, columns: ColumnState) -> ColumnState:
        """The columns' step. An emptied column cluster restarts from the item nearest to it."""
        n_items, n_columns = columns.responsibilities.shape
        if columns.blocks is None or len(columns.held) == n_items:
            return columns
        weights = self.column_weights(columns.responsibilities)
        logs = self.log_responsibilities(counts, columns.blocks.logs, weights)
        responsibilities = np.exp(logs)
        held = list(columns.held)
        if held:
            responsibilities[held] = columns.responsibilities[held]
        labels = responsibilities.argmax(axis=1)
        sizes = np.bincount(labels, minlength=n_columns)
        for emptied in () if sizes.all() else np.flatnonzero(sizes == 0):
            can_move = self.allowed[:, emptied] & (sizes[labels] > 1)
            can_move[held] = False
            item = np.flatnonzero(can_move)[logs[can_move, emptied].argmax()]
            sizes[labels[item]] -= 1
            sizes[emptied] = 1
            labels[item] = emptied
            responsibilities[item] = np.arange(n_columns) == emptied
            held.append(int(item))  # or it could leave again, and the run would never settle
        return replace(columns, responsibilities=responsibilities, held=tuple(held))

    def _with_all_row_clusters(self, found: Expectation) -> Expectation:
        """An emptied row cluster restarts with the higher answers of the largest."""
        columns = columns_of(found)
        least = _EMPTY * self.source.total_weight / self.source.rows.n_rows
        if found.sizes.min() >= least or columns.n_restarts >= len(found.sizes):
            return found
        emptied = found.sizes.argmin()
        largest = found.sizes.argmax()
        counts = found.counts.copy()
        higher = (np.arange(counts.shape[2]) + 0.5) / self.source.rows.n_levels[:, None]
        counts[emptied] = counts[largest] * higher
        counts[largest] -= counts[emptied]
        sizes = found.sizes.copy()
        sizes[[emptied, largest]] = sizes[largest] / 2
        columns = replace(columns, n_restarts=columns.n_restarts + 1)
        return BlockExpectation(found.log_likelihood, sizes, counts, columns)
