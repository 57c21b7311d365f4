"""The climbs of all teams in order, and whether their best fit can be believed."""

from fastord.fitting.aecm import Problem, Run
from fastord.fitting.plan import SearchResult
from fastord.fitting.team import Climb, Team
from fastord.fitting.terrain import Terrain
from fastord.fitting.tolerances import least_improvement, same_fit

_AGREEING = 5  # climbs at the best fit, which make more starts pointless

# Where rows are very sticky, a lower maximum may draw most climbs, and more must agree.
_AGREEING_PER_SQUARED_STICKINESS = 0.6
_MOST_AGREEING = 12

# The share of the patience that the best maximum must withstand. If most climbs agree on it, only
# a hidden small cluster could still win, and a few moves find that.
_PATIENCE_SHARE = 0.5
_EASY_PATIENCE_SHARE = 0.3

# Two agreeing climbs will do, if the fit has stood for as long again as it took to find, and enough
# is spent: this share of the budget for each climb that should have agreed. That is for five
# clusters, and grows steeply with K, as the number of maxima does.
_STANDING = 2.0
_STICKY_STANDING = 3.0  # with modes and many sticky rows, a fit long rises by small steps
_BUDGET_PER_AGREEING = 0.15
_USUAL_CLUSTERS = 5
_POWER_FOR_FEWER = 2
_POWER_FOR_MORE = 3.5


class Standings:
    """The standings of some teams on one problem, as of the last `update`."""

    best: Run

    def __init__(self, problem: Problem, terrain: Terrain, teams: list[Team]) -> None:
        self._problem = problem
        self._teams = teams
        self._patience = terrain.patience
        for_stickiness = _AGREEING_PER_SQUARED_STICKINESS * terrain.stickiness**2
        self._n_needed = min(max(_AGREEING, for_stickiness), _MOST_AGREEING)
        rises_slowly = terrain.is_sticky and terrain.has_discrete_modes and not terrain.has_few_rows
        self._standing = _STICKY_STANDING if rises_slowly else _STANDING
        self._climbs: list[Climb] = []
        self._agreeing: list[Climb] = []
        self._record: float | None = None  # the objective when the best fit was first reached
        self._found_at = 0.0

    def update(self, spent: float) -> bool:
        """Rank the climbs after `spent` passes. Returns whether there are any."""
        climbs = (climb for team in self._teams for climb in team.climbs)
        self._climbs = sorted(climbs, key=lambda climb: -climb.run.objective)
        if not self._climbs:
            return False
        self.best = self._climbs[0].run
        self._agreeing = self._at_first(self._climbs)
        if self._record is None or not same_fit(self._problem, self.best.objective, self._record):
            self._record = self.best.objective
            self._found_at = spent
        self._problem.progress.show_best(self.best.objective)
        return True

    def has_held(self) -> bool:
        """Whether enough moves have failed to improve on the best maximum."""
        is_easy = len(self._agreeing) >= max(self._n_needed, self._count_climbs() / 2)
        share = _EASY_PATIENCE_SHARE if is_easy else _PATIENCE_SHARE
        return sum(climb.n_failed for climb in self._agreeing) >= share * self._patience

    def needs_only_moves(self) -> bool:
        """Whether enough climbs agree, but their maximum has yet to hold."""
        return len(self._agreeing) >= self._n_needed and not self.has_held()

    def is_settled(self, spent: float, usual: float) -> bool:
        """Whether the search may end, after `spent` passes of a `usual` budget."""
        ratio = self._problem.source.n_clusters / _USUAL_CLUSTERS
        for_clusters = ratio ** (_POWER_FOR_MORE if ratio > 1 else _POWER_FOR_FEWER)
        least = usual * _BUDGET_PER_AGREEING * self._n_needed * for_clusters
        has_stood = spent >= max(least, self._standing * self._found_at)
        return self.has_held() and len(self._agreeing) >= (2 if has_stood else self._n_needed)

    def is_being_beaten(self) -> bool:
        """Whether a run that is still under way has passed the best."""
        bar = self.best.objective + least_improvement(self._problem, self.best.objective)
        return any(team.runs.highest_objective() > bar for team in self._teams)

    def maxima(self) -> list[SearchResult]:
        """The different fits, best first."""
        dropped = [objective for team in self._teams for objective in team.dropped]
        maxima = []
        rest = self._climbs
        while rest:
            run = rest[0].run
            n_kept = len(self._at_first(rest))
            n_dropped = sum(same_fit(self._problem, run.objective, other) for other in dropped)
            maxima.append(SearchResult(run, self._count_climbs(), n_kept + n_dropped))
            rest = rest[n_kept:]
        return maxima

    def _count_climbs(self) -> int:
        return sum(team.n_climbs for team in self._teams)

    def _at_first(self, climbs: list[Climb]) -> list[Climb]:
        """Those at the same fit as the first."""
        first = climbs[0].run.objective
        return [climb for climb in climbs if same_fit(self._problem, first, climb.run.objective)]
