"""How finely the search compares runs."""

from fastord.fitting.aecm import Problem

SEARCH_TOL = 1e-6  # for each row: runs are compared at this, and only the winner goes on to `tol`
_STOPPING_ERROR = 2e-5  # for each row: runs that stop at that tolerance can differ by this much
_ROUNDING_ERROR = 2e-7  # of an objective in float32; it is the larger only on very wide tables

# Of the objective. A large table has many maxima this close to the best, which differ from it in a
# few modes that are nearly tied, and hardly in any row's cluster.
_SAME_FIT = 1e-5


def least_improvement(problem: Problem, objective: float) -> float:
    """By how much a run must beat `objective` to be at a higher maximum for sure."""
    by_stopping = _STOPPING_ERROR * problem.source.total_weight
    return max(by_stopping, _ROUNDING_ERROR * abs(objective))


def same_fit(problem: Problem, first: float, second: float) -> bool:
    """Whether two runs' objectives are close enough to count as one fit, found twice."""
    allowance = max(least_improvement(problem, first), _SAME_FIT * abs(first))
    return abs(first - second) <= allowance
