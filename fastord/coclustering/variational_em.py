"""Variational EM for the latent block model, as a mixture whose items share distributions.

With the items' responsibilities held, the rows' step is the mixture's E-step on geometric means of
the blocks' distributions. Its counts are all that the columns' step and the M-step need. So an
iteration is one pass over the packed rows, and the mixture's driver and search run it.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import entr, expit

from fastord.coclustering.directions import Directions, directed_responsibilities, oriented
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
    reversals: np.ndarray | None = None  # see `directions`; None if no item may be reversed
    blocks: Blocks | None = None  # None at a start
    held: tuple[int, ...] = ()  # items that keep their responsibilities
    n_restarts: int = 0  # of row clusters

    @property
    def labels(self) -> np.ndarray:
        """Each item's likeliest column cluster."""
        return self.responsibilities.argmax(axis=1)

    @property
    def is_reversed(self) -> np.ndarray:
        """Whether each item is more likely reversed than not, in that column cluster."""
        labels = self.labels
        if self.reversals is None:
            return np.zeros(len(labels), bool)
        return self.reversals[np.arange(len(labels)), labels] > 0.5

    @property
    def directed(self) -> np.ndarray:
        """The responsibilities of the directed column clusters, if items may be reversed."""
        if self.reversals is None:
            return self.responsibilities
        return directed_responsibilities(self.responsibilities, self.reversals)

    def released(self) -> Self:
        """The same as a start, in which every item is free to move."""
        return type(self)(self.responsibilities, self.reversals)

    def with_all_held(self) -> Self:
        """The same as a start, in which no item may move or change its direction."""
        return replace(self.released(), held=tuple(range(len(self.responsibilities))))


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
    directions: Directions | None = None  # None if no item may be reversed
    fixed: ColumnState | None = None  # the column clusters, if they are not to be fitted

    @property
    def has_one_maximum(self) -> bool:
        has_no_choice = self.directions is None and bool((np.ptp(self.spans, axis=1) == 1).all())
        return super().has_one_maximum and (has_no_choice or self.fixed is not None)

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

    def posterior(
        self, counts: np.ndarray, logs: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """log P(column cluster | item) and the reversals, given blocks' `logs` and `weights`."""
        log_weights = np.log(weights + 1e-300)
        if self.directions is None:
            result = np.full(self.allowed.shape, -np.inf)
            assign_columns(counts, logs, log_weights, self.spans, result)
            return result, None
        directed = np.full((len(self.spans), 2 * len(weights)), -np.inf)
        log_weights = self.directions.directed_log_weights(log_weights)
        logs = self.directions.directed_logs(logs)
        assign_columns(counts, logs, log_weights, 2 * self.spans, directed)
        plain = directed[:, 0::2]
        mirrored = directed[:, 1::2]
        return np.logaddexp(plain, mirrored), expit(mirrored - np.where(self.allowed, plain, 0))

    def iterate(self, found: Expectation) -> Run:
        """The columns' step, the M-step, and the rows' step."""
        found = self._with_all_row_clusters(found)
        columns = self._assign(found.counts, columns_of(found))
        responsibilities = columns.responsibilities
        if columns.reversals is not None:
            columns = replace(columns, reversals=oriented(responsibilities, columns.reversals))
        directed = columns.directed
        directions = self.directions

        n_row_clusters, _, most_levels = found.counts.shape
        pooled = np.zeros((n_row_clusters, directed.shape[1], most_levels))
        pool_counts(found.counts, directed, pooled)
        fitted = self.maximise(
            (directions.folded(pooled) if directions else pooled) + self.smoothing
        )
        blocks = Blocks(fitted, block_logs(fitted.probabilities))
        weights = found.mixing_weights()

        n_levels = self.source.rows.n_levels
        tables = np.zeros(found.counts.shape)
        logs = directions.directed_logs(blocks.logs) if directions else blocks.logs
        geometric_means(logs, directed, n_levels, tables)
        expectation = self.source.expect(weights, tables)
        self.progress.count_pass()

        of_prior = self._group_sizes * entr(self.column_weights(responsibilities))
        bound = expectation.log_likelihood + entr(directed).sum() - of_prior.sum()
        labels = columns.labels
        modes = fitted.modes[:, labels]
        if directions:
            bound -= directions.cost * directed[:, 1::2].sum()
            modes = np.where(columns.is_reversed, n_levels + 1 - modes, modes)
        return Run(
            weights,
            Distributions(tables, modes, fitted.precisions[:, labels]),
            with_columns(expectation, replace(columns, blocks=blocks)),
            objective=bound + self.smoothing * blocks.logs.sum(),
        )

    def hardened(self, columns: ColumnState) -> ColumnState:
        """Each item wholly in its likeliest column cluster and direction, and no cluster empty."""
        responsibilities = np.eye(columns.responsibilities.shape[1])[columns.labels]
        self._fill_emptied(responsibilities, columns.responsibilities, held=[])
        reversals = None if columns.reversals is None else 1.0 * (columns.reversals > 0.5)
        return ColumnState(responsibilities, reversals)

    def _assign(self, counts: np.ndarray, columns: ColumnState) -> ColumnState:
        """The columns' step. An emptied column cluster restarts from the item nearest to it."""
        if self.fixed is not None:
            return replace(self.fixed, n_restarts=columns.n_restarts)
        if columns.blocks is None or len(columns.held) == len(self.spans):
            return columns
        weights = self.column_weights(columns.responsibilities)
        logs, reversals = self.posterior(counts, columns.blocks.logs, weights)
        responsibilities = np.exp(logs)
        held = list(columns.held)
        if held:
            responsibilities[held] = columns.responsibilities[held]
        # A moved item is held, or it could leave again, and the run would never settle.
        held += self._fill_emptied(responsibilities, logs, held)
        return replace(
            columns, responsibilities=responsibilities, reversals=reversals, held=tuple(held)
        )

    def _fill_emptied(
        self, responsibilities: np.ndarray, nearness: np.ndarray, held: list[int]
    ) -> list[int]:
        """Move its nearest item into each column cluster that is no item's likeliest. List them."""
        n_columns = responsibilities.shape[1]
        labels = responsibilities.argmax(axis=1)
        sizes = np.bincount(labels, minlength=n_columns)
        moved = []
        for emptied in () if sizes.all() else np.flatnonzero(sizes == 0):
            can_move = self.allowed[:, emptied] & (sizes[labels] > 1)
            can_move[held] = False
            item = np.flatnonzero(can_move)[nearness[can_move, emptied].argmax()]
            sizes[labels[item]] -= 1
            sizes[emptied] = 1
            labels[item] = emptied
            responsibilities[item] = np.arange(n_columns) == emptied
            moved.append(int(item))
        return moved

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
