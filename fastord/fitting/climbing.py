"""The search on one set of rows in memory: teams of climbs, and the rule that ends them.

Two teams work apart, each with its own random numbers. They take turns of a fixed number of
passes, and all that concerns both is decided between turns. So the result is the same whether or
not each has a thread.
"""

import math
from functools import partial

import numpy as np

from fastord.fitting.aecm import Problem
from fastord.fitting.budget import Budget, batch_pass_seconds
from fastord.fitting.plan import Plan, SearchResult
from fastord.fitting.standings import Standings
from fastord.fitting.team import Team
from fastord.fitting.waves import Waves, first_hot_passes
from fastord.kernels.batch_e_step import RUNS
from fastord.kernels.threads import map_on_threads

_TEAMS = 2
_STARTS = 5  # of a single climb; more help little, since it is the moves that find the best maxima

_TURNS = 40  # in the usual budget: the end comes promptly, and the threads seldom meet
_LEAST_TURN = 4  # passes in each lane
_GRACE = 1.2  # of the budget, while a run is under way that has already beaten the best


class Climbing:
    """One search of a problem."""

    def __init__(self, problem: Problem, plan: Plan, rng: np.random.Generator) -> None:
        self._problem = problem
        self._plan = plan
        self._rng = rng
        self._terrain = plan.terrain(problem)
        n_runs = math.inf if plan.n_swaps is None else (plan.n_starts or _STARTS) + plan.n_swaps
        self._budget = Budget.of(problem, plan.effort, n_runs)
        self._n_lanes = RUNS if self._budget.in_batches else 1
        self._turn = max(int(self._budget.usual / (_TURNS * _TEAMS * self._n_lanes)), _LEAST_TURN)

    def maxima(self) -> list[SearchResult]:
        """The different maxima that the climbs end at, best first."""
        problem = self._problem
        expected = max(int(self._budget.usual), 1) if self._plan.n_swaps is None else None
        problem.progress.begin(f"Searching {problem.source.rows.n_rows:,} rows", expected)
        if self._plan.repeats:
            return self._climb_until_agreed().maxima()
        return [SearchResult(self._climb_once().best)]

    def _climb_until_agreed(self) -> Standings:
        teams = self._new_teams(_TEAMS)
        standings = Standings(self._problem, self._terrain, teams)
        usual = self._budget.usual / _TEAMS  # from here on, passes are those of one team
        most = self._budget.most / _TEAMS if self._plan.has_overtime else usual
        least = usual * (1 - 1 / self._plan.effort)  # whoever asks for more effort gets it
        hot_cost = self._hot_cost()
        waves = Waves(self._terrain, usual, hot_cost)
        spent = 0.0
        while True:
            n_starting = sum(team.n_starting for team in teams) / _TEAMS
            take_turn = partial(self._take_turn, 0, 0)
            if waves.is_due(spent, n_starting) and not standings.needs_only_moves():
                take_turn = partial(self._take_turn, waves.size, waves.begin())
                spent += waves.last_cost if hot_cost < 1 else 0  # else the turns make those passes
            map_on_threads(take_turn, teams, self._budget.on_threads)
            spent += self._turn * self._n_lanes
            if standings.update(spent):
                is_settled = spent >= least and standings.is_settled(spent, usual)
                is_over = spent >= most or is_settled
                if is_over and (spent >= _GRACE * most or not standings.is_being_beaten()):
                    return standings

    def _climb_once(self) -> Standings:
        """The best of some starts, and then a number of moves, or as many as help."""
        plan = self._plan
        is_annealed = plan.n_starts is None and plan.n_swaps != 0
        [team] = self._new_teams(1)
        standings = Standings(self._problem, self._terrain, [team])
        team.n_moves_left = 0
        team.take_on(plan.n_starts or _STARTS, is_annealed * first_hot_passes(self._terrain))
        team.runs.advance()

        team.n_moves_left = math.inf if plan.n_swaps is None else plan.n_swaps
        spent = 0
        standings.update(spent)
        while plan.n_swaps is None and spent < self._budget.usual and not standings.has_held():
            team.runs.advance(_LEAST_TURN)
            spent += _LEAST_TURN * self._n_lanes
            standings.update(spent)
        if plan.n_swaps is None:
            team.n_moves_left = 0
        if plan.n_swaps is not None or standings.is_being_beaten():
            team.runs.advance()
        standings.update(spent)
        return standings

    def _new_teams(self, n_teams: int) -> list[Team]:
        in_batches = self._budget.in_batches
        new_team = partial(Team, self._problem, self._terrain, self._plan, in_batches=in_batches)
        seeds = self._rng.integers(2**63, size=n_teams).tolist()
        return map_on_threads(new_team, seeds, self._budget.on_threads)

    def _hot_cost(self) -> float:
        """The cost of a pass that anneals a start, over that of another."""
        source = self._problem.source
        model = source.rows.n_levels, source.n_clusters
        on_all_rows = batch_pass_seconds(source.rows.n_rows, *model)
        hot_rows = self._terrain.hot_rows or source.rows.n_rows
        return batch_pass_seconds(hot_rows, *model) / on_all_rows

    def _take_turn(self, n_starts: int, n_hot_passes: int, team: Team) -> None:
        if n_starts:
            team.take_on(n_starts, n_hot_passes)
        team.runs.advance(self._turn)
