"""Fits for several numbers of clusters, which start one another."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fastord.fitting.aecm import Problem, Run
from fastord.fitting.expectation import Guess
from fastord.fitting.plan import Plan, SearchResult
from fastord.fitting.search import find_best, polish
from fastord.fitting.tolerances import same_fit

_MOST_GUESSES = 8  # ways to drop clusters; each costs a run

# A search of its own and a climb from each neighbour take a little less than one fit's budget.
OWN_EFFORT = 0.6
_HELPED_EFFORT = 0.1


def grown(run: Run | Guess, n_clusters: int) -> Guess:
    """The same mixture, with its largest clusters written twice. The search's moves part them."""
    largest_first = np.argsort(-run.weights, kind="stable")
    parents = largest_first[np.arange(n_clusters) % len(run.weights)]
    n_copies = np.bincount(parents)[parents]
    return Guess(run.weights[parents] / n_copies, run.probabilities[parents])


def shrunk(whole: Guess, n_clusters: int) -> list[Guess]:
    """The mixture without some of its clusters, in several ways; first without the smallest."""
    largest_first = np.argsort(-whole.weights, kind="stable")
    guesses = []
    for turn in range(min(len(largest_first), _MOST_GUESSES)):
        kept = np.roll(largest_first, turn)[:n_clusters]
        weights = whole.weights[kept] + 1e-9  # the kept clusters may all be empty
        guesses.append(Guess(weights / weights.sum(), whole.probabilities[kept]))
    return guesses


def from_guesses(guesses: list[Guess], plan: Plan) -> Plan:
    """A plan for one climb from the best of the guesses."""
    turns = itertools.cycle(guesses)
    return replace(
        plan,
        start=lambda starts: starts.source.expect(*next(turns)),
        n_starts=len(guesses),
        effort=plan.effort * _HELPED_EFFORT,
    )


def pooled(problem: Problem, *results: SearchResult) -> SearchResult:
    """Several searches of one problem as one."""
    best = max((result.run for result in results), key=lambda run: run.objective)
    at_best = [each for each in results if same_fit(problem, best.objective, each.run.objective)]
    return SearchResult(
        best,
        n_climbs=sum(result.n_climbs for result in results),
        n_best=sum(result.n_best for result in at_best),
    )


def fit_range(
    pose: Callable[[int], Problem], ks: list[int], plan: Plan, rng: np.random.Generator
) -> list[SearchResult]:
    """The best fit of `pose(K)` for each K in the rising list `ks`.

    Each K has a search of its own, then a climb from the next larger fit and one from the next
    smaller. The objective never falls as K grows, unless smoothing charges for each cluster.
    """
    if len(ks) > 1:  # the neighbours give the second opinion
        plan = replace(plan, has_overtime=False)
    found: dict[int, SearchResult] = {}

    larger = None
    for k in reversed(ks):
        problem = pose(k)
        found[k] = find_best(problem, replace(plan, effort=plan.effort * OWN_EFFORT), rng)
        if larger is not None and k > 1:
            downwards = from_guesses(shrunk(larger, k), plan)
            found[k] = pooled(problem, found[k], find_best(problem, downwards, rng))
        if k == ks[0]:  # the others still get a climb from below
            found[k] = polish(problem, found[k], plan)
        larger = Guess(found[k].run.weights, found[k].run.probabilities)

    for fewer, k in itertools.pairwise(ks):
        problem = pose(k)
        smaller = found[fewer].run
        upwards = from_guesses([grown(smaller, k)], plan)
        found[k] = pooled(problem, found[k], find_best(problem, upwards, rng))
        if found[k].run.objective < smaller.objective:  # a search on a sample promises nothing
            on_all_rows = find_best(problem, replace(upwards, n_swaps=0), rng)
            found[k] = pooled(problem, found[k], on_all_rows)
        found[k] = polish(problem, found[k], plan)
    return [found[k] for k in ks]
