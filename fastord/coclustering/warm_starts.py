"""Fits for a grid of numbers of row and column clusters, which start one another."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from fastord.coclustering.column_moves import block_plan, seed_columns
from fastord.coclustering.variational_em import (
    BlockProblem,
    ColumnState,
    columns_of,
    with_columns,
)
from fastord.fitting.expectation import Expectation, Guess
from fastord.fitting.plan import Plan, SearchResult
from fastord.fitting.search import converge, find_best
from fastord.fitting.starts import Starts
from fastord.fitting.warm_starts import OWN_EFFORT, from_guesses, grown, pooled, shrunk

Sizes: TypeAlias = tuple[int, int]  # the numbers of row clusters and of column clusters


class _Start(NamedTuple):
    """What a fit takes from a neighbour."""

    rows: Guess
    columns: ColumnState | None  # None to cluster the items anew


def _divided(columns: ColumnState, spans: np.ndarray, wider: np.ndarray) -> ColumnState:
    """The same model with the `wider` spans, its largest column clusters written several times.

    The copies share their items equally, so the bound stays as it is.
    """
    sizes = columns.responsibilities.sum(axis=0)
    parents = []
    for first, end, new_first, new_end in np.unique(np.hstack([spans, wider]), axis=0):
        largest_first = first + np.argsort(-sizes[first:end], kind="stable")
        parents += np.resize(largest_first, new_end - new_first).tolist()
    responsibilities = columns.responsibilities[:, parents] / np.bincount(parents)[parents]
    reversals = None if columns.reversals is None else columns.reversals[:, parents]
    return ColumnState(responsibilities, reversals)


def _climb(
    problem: BlockProblem, begins: list[_Start], plan: Plan, rng: np.random.Generator
) -> SearchResult:
    """One climb from the best of some starts."""
    turns = itertools.cycle(begins)

    def start(starts: Starts) -> Expectation:
        rows, columns = next(turns)
        found = starts.source.expect(*rows)
        return seed_columns(starts, found) if columns is None else with_columns(found, columns)

    brief = from_guesses([begin.rows for begin in begins], plan)
    return find_best(problem, replace(brief, start=start), rng)


def _neighbours(sizes: Sizes, grids: tuple[list[int], list[int]], step: int) -> list[Sizes]:
    """The sizes that lie `step` places away in one of the two grids."""
    found = []
    for side, grid in enumerate(grids):
        place = grid.index(sizes[side]) + step
        if 0 <= place < len(grid):
            found.append((grid[place], sizes[1]) if side == 0 else (sizes[0], grid[place]))
    return found


def _from_larger(larger: SearchResult, n_row_clusters: int) -> list[_Start]:
    whole = Guess(larger.run.weights, larger.run.probabilities)
    if len(whole.weights) == n_row_clusters:
        return [_Start(whole, None)]
    columns = columns_of(larger.run.expectation).released()
    return [_Start(rows, columns) for rows in shrunk(whole, n_row_clusters)]


def fit_block_range(
    pose: Callable[[Sizes], BlockProblem],
    grids: tuple[list[int], list[int]],
    plan: Plan,
    rng: np.random.Generator,
) -> dict[Sizes, SearchResult]:
    """The best fit of `pose((K, L))` for each K and L in two rising lists.

    Each has a search of its own, then a climb from the next larger fits and one from the next
    smaller. The bound never falls as K or L grows, unless smoothing charges for each block or the
    column clusters are fixed.
    """
    plan = block_plan(plan)
    all_sizes = list(itertools.product(*grids))
    if len(all_sizes) == 1:
        return {all_sizes[0]: find_best(pose(all_sizes[0]), plan, rng)}
    plan = replace(plan, has_overtime=False)  # climbs with surplus clusters never agree
    found: dict[Sizes, SearchResult] = {}
    spans = {}

    for sizes in reversed(all_sizes):
        problem = pose(sizes)
        spans[sizes] = problem.spans
        found[sizes] = find_best(problem, replace(plan, effort=plan.effort * OWN_EFFORT), rng)
        larger = [found[other] for other in _neighbours(sizes, grids, +1)]
        if larger and not problem.has_one_maximum:
            begins = [begin for other in larger for begin in _from_larger(other, sizes[0])]
            found[sizes] = pooled(problem, found[sizes], _climb(problem, begins, plan, rng))

    for sizes in all_sizes[1:]:
        problem = pose(sizes)
        runs = {other: found[other].run for other in _neighbours(sizes, grids, -1)}
        begins = [
            _Start(
                grown(run, sizes[0]),
                _divided(columns_of(run.expectation), spans[other], problem.spans),
            )
            for other, run in runs.items()
        ]
        found[sizes] = pooled(problem, found[sizes], _climb(problem, begins, plan, rng))
        for run, (rows, columns) in zip(runs.values(), begins, strict=True):
            # A search on a sample promises nothing, and nor does one that restarts a cluster.
            if found[sizes].run.objective < run.objective and columns is not None:
                same = with_columns(problem.source.expect(*rows), columns.with_all_held())
                kept = SearchResult(converge(problem, same, plan))
                found[sizes] = pooled(problem, found[sizes], kept)
    return {sizes: found[sizes] for sizes in all_sizes}
