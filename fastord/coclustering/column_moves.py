"""The starts and moves that lead the search through the latent block model's maxima."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import xlogy

from fastord.coclustering.variational_em import (
    BlockProblem,
    ColumnState,
    block_logs,
    blocks_of,
    columns_of,
    with_columns,
)
from fastord.fitting.aecm import Passes, Run
from fastord.fitting.expectation import Expectation
from fastord.fitting.moves import Move, Moves
from fastord.fitting.plan import Plan
from fastord.fitting.search import converge
from fastord.fitting.starts import Starts

_MOST_TRANSFERRED = 3  # items in one move; with more it would be a new start


def _block_problem(starts: Starts) -> BlockProblem:
    assert isinstance(starts.problem, BlockProblem)
    return starts.problem


class _Seeding:
    """Column clusters that grow from single items, given the rows' counts."""

    def __init__(self, starts: Starts, found: Expectation) -> None:
        self.problem = _block_problem(starts)
        self.rng = starts.rng
        self.found = found
        # Each item's own distributions, smoothed by one row so that they rule out no other item.
        row_weight = found.sizes.sum() / starts.source.rows.n_rows
        smoothed = found.counts + row_weight * starts.on_scale
        self.own_tables = smoothed / smoothed.sum(axis=2, keepdims=True)

    def fit_of(self, tables: np.ndarray) -> np.ndarray:
        """Each item's log-likelihood under `tables[row cluster, item or one for all, level]`."""
        return xlogy(self.found.counts, tables + 1e-300).sum(axis=(0, 2))

    def fit_under_seed(self, seed: int) -> np.ndarray:
        """Each item's log-likelihood under one item's distributions, in its better direction."""
        tables = self.own_tables[:, [seed]]
        if self.problem.directions is None:
            return self.fit_of(tables)
        m = self.problem.source.rows.n_levels[seed]
        mirrored = tables.copy()
        mirrored[..., :m] = tables[..., m - 1 :: -1]
        return np.maximum(self.fit_of(tables), self.fit_of(mirrored))

    def draw_item(self, among: np.ndarray, fit: np.ndarray) -> int:
        """One of some items, by the square of what its own distributions would add to its `fit`."""
        gains = np.maximum(self.fit_of(self.own_tables) - fit, 0)
        chances = among * (gains**2 + 1e-9)  # all may fit perfectly
        return int(self.rng.choice(len(chances), p=chances / chances.sum()))

    def assigned(self, blocks: np.ndarray) -> Expectation:
        """The start in which items go to `blocks[row cluster, column cluster, level]`."""
        equal = np.ones(blocks.shape[1])
        logs, reversals = self.problem.posterior(self.found.counts, block_logs(blocks), equal)
        shares = np.exp(logs) + 1e-6 * self.problem.allowed  # so that no cluster starts empty
        shares /= shares.sum(axis=1, keepdims=True)
        return with_columns(self.found, ColumnState(shares, reversals))

    def afresh(self) -> Expectation:
        """Seeds that lie far apart, as in k-means++."""
        seeds = []
        best_fit = np.full(len(self.problem.spans), np.nan)  # under any seed so far
        for among in self.problem.allowed.T:
            if np.isnan(best_fit[among]).any():  # the first seed of this group of items
                seed = self.rng.choice(np.flatnonzero(among))
            else:
                seed = self.draw_item(among, np.nan_to_num(best_fit))
            best_fit[among] = np.fmax(best_fit, self.fit_under_seed(seed))[among]
            seeds.append(seed)
        return self.assigned(np.ascontiguousarray(self.own_tables[:, seeds]))


def seed_columns(starts: Starts, found: Expectation) -> Expectation:
    """A start with the row clusters of `found`, and new column clusters."""
    return _Seeding(starts, found).afresh()


def _at_once(jump: Callable[[], Expectation]) -> Move:
    """A move that needs no pass over the data."""

    def move() -> Passes[Expectation]:
        yield from ()
        return jump()

    return move


class BlockMoves(Moves):
    """The mixture's moves for the rows, and three for the columns."""

    def kinds(self) -> list[Move]:
        """The moves to take in turn."""
        if _block_problem(self.starts).fixed is not None:
            of_rows = self.swap, self.relax, self.adopt, self.split, self.shake, self.nudge
            return [partial(self._of_rows, move) for move in of_rows]
        reseed, transfer, regroup = map(_at_once, (self.reseed, self.transfer, self.regroup))
        if self.source.n_clusters == 1:
            return [reseed, transfer, regroup]
        return [
            partial(self._of_rows, self.swap),
            partial(self._of_rows, self.relax),
            partial(self._of_rows, self.adopt),
            reseed,
            transfer,
            partial(self._of_rows, self.split),
            partial(self._of_rows, self.shake),
            partial(self._of_rows, self.nudge),
            reseed,
            regroup,
        ]

    def regroup(self) -> Expectation:
        """Cluster the items anew."""
        return seed_columns(self.starts, self.run.expectation)

    def reseed(self) -> Expectation:
        """Replace a column cluster by one around an item that the model explains badly."""
        seeding = _Seeding(self.starts, self.run.expectation)
        blocks = blocks_of(self.run).distributions.probabilities.copy()
        column = self.rng.integers(blocks.shape[1])
        fit = seeding.fit_of(self.run.probabilities)
        seed = seeding.draw_item(seeding.problem.allowed[:, column], fit)
        blocks[:, column] = seeding.own_tables[:, seed]
        return seeding.assigned(blocks)

    def transfer(self) -> Expectation:
        """Move a few items to their second-best column cluster, and let the rows follow."""
        problem = _block_problem(self.starts)
        found = self.run.expectation
        columns = columns_of(found)
        weights = problem.column_weights(columns.responsibilities)
        logs, _ = problem.posterior(found.counts, blocks_of(self.run).logs, weights)
        logs[np.arange(len(logs)), columns.labels] = -np.inf

        nearest_first = np.argsort(-logs.max(axis=1), kind="stable")
        n_moved = self.rng.integers(1, _MOST_TRANSFERRED + 1)
        places = len(logs) * self.rng.random(n_moved) ** 2  # more often a near one
        items = nearest_first[places.astype(int)]
        items = items[np.isfinite(logs[items].max(axis=1))]  # some have nowhere else to go
        responsibilities = columns.responsibilities.copy()
        responsibilities[items] = np.eye(len(weights))[logs[items].argmax(axis=1)]
        return with_columns(found, ColumnState(responsibilities, columns.reversals))

    def _of_rows(self, move: Move) -> Passes[Expectation]:
        """A move of the mixture's, with the items left in their column clusters."""
        found = yield from move()
        return with_columns(found, columns_of(self.run.expectation).released())


def block_plan(plan: Plan) -> Plan:
    """`plan` for a `BlockProblem`."""

    def start(starts: Starts) -> Expectation:
        return seed_columns(starts, plan.start(starts))

    return replace(plan, start=start, moves=BlockMoves)


def harden(problem: BlockProblem, run: Run, plan: Plan) -> Run:
    """The run once each item is in its likeliest column cluster and the rest has settled."""
    columns = columns_of(run.expectation)
    hard = problem.hardened(columns)
    if np.allclose(columns.directed, hard.directed, rtol=0, atol=1e-12):
        return run
    rest = converge(problem, with_columns(run.expectation, hard.with_all_held()), plan)
    return replace(rest, n_iter=run.n_iter, converged=run.converged and rest.converged)
