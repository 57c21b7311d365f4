"""The adjacent-category logit, with a location, or a location and a spread, for each cluster.

    adjacent:    P(level | cluster k) ∝ exp(a_level + t·β_k)
    dispersion:  P(level | cluster k) ∝ exp(a_level + t·β_k + t²·γ_k)

Here t is the level's score, evenly spaced from −1 to 1. The intercepts a give the item its shape.
Each cluster's β tilts it up or down, and its γ moves answers towards both ends or the middle. The
log-likelihood is concave, so Newton's method finds its maximum.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from fastord.data.byte_layout import probability_floors
from fastord.families.multinomial import MultinomialFamily
from fastord.families.protocol import Fitter, Group
from fastord.kernels.compiler import kernel
from fastord.kernels.polynomial import LANES
from fastord.kernels.simd import scratch
from fastord.kernels.threads import run_by_cost

# The counts are scaled to sum to 1. The ridge stands in for the constraints on a, β and γ, and
# holds the step finite where the maximum is at infinity, as for a level that nobody chose.
_RIDGE = 1e-11
_LEAST_GAIN = 1e-12  # about the rounding error of the log-likelihood
_MAX_STEPS = 200  # a guard: even a maximum at infinity is reached to `_LEAST_GAIN` far sooner
_LEAST_ROUGH_GAIN = 1e-9  # over a hundred items, still a tenth of what the search tells apart
_LAST_ROUGH_STEP = 0.02  # it leaves about the square of its gain, and the next pass takes that
_ARMIJO = 0.25  # the share of the promised gain that a step must deliver
_SPACE_NUMBERS = 1 << 22  # of working space; an exact M-step takes as many items at once as fit

# The columns of the working array `clusters[cluster, column]`. Without a spread, γ stays zero.
_SIZE = 0  # the cluster's share of the item's answers
_MEAN = 1  # of t over those answers
_MEAN_SQUARE = 2  # of t²
_BETA = 3
_GAMMA = 4
_BETA_MOVE = 5  # the Newton step
_GAMMA_MOVE = 6
_N_COLUMNS = 7

# The rows of the working array `levels[cluster, row, level]`.
_FITTED = 0  # the probabilities
_BETA_PULL = 1  # by how much β must fall if the level's intercept rises by 1
_GAMMA_PULL = 2
_N_ROWS = 3


@kernel
def _evaluate(
    scores: np.ndarray,
    margins: np.ndarray,
    intercepts: np.ndarray,
    moves: np.ndarray,
    length: float,
    clusters: np.ndarray,
    levels: np.ndarray,
) -> float:
    """Fill in the probabilities at `length` along the Newton step, and give the log-likelihood."""
    n_clusters, _, m = levels.shape
    value = 0.0
    for x in range(m):
        value += margins[x] * (intercepts[x] + length * moves[x])
    for k in range(n_clusters):
        beta = clusters[k, _BETA] + length * clusters[k, _BETA_MOVE]
        gamma = clusters[k, _GAMMA] + length * clusters[k, _GAMMA_MOVE]
        top = -math.inf
        for x in range(m):
            logit = intercepts[x] + length * moves[x] + scores[x] * (beta + scores[x] * gamma)
            levels[k, _FITTED, x] = logit
            top = logit if logit > top else top
        total = 0.0
        for x in range(m):
            levels[k, _FITTED, x] = math.exp(levels[k, _FITTED, x] - top)
            total += levels[k, _FITTED, x]
        scale = 1.0 / total
        for x in range(m):
            levels[k, _FITTED, x] *= scale
        linear = clusters[k, _MEAN] * beta + clusters[k, _MEAN_SQUARE] * gamma
        value += clusters[k, _SIZE] * (linear - top - math.log(total))
    return value


@kernel
def _solve(matrix: np.ndarray, moves: np.ndarray) -> float:
    """Replace the gradient `moves` by the step, by Gaussian elimination on the lower triangle.

    Returns gradient · step. Unsigned indices spare the tests for negative ones.
    """
    m = len(matrix)
    promise = 0.0
    for x in range(m):
        inverse = 1.0 / (matrix[x, x] if matrix[x, x] > _RIDGE else _RIDGE)
        matrix[x, x] = inverse
        promise += moves[x] * moves[x] * inverse
        for y in range(np.uint64(x + 1), np.uint64(m)):
            factor = matrix[y, x] * inverse
            moves[y] -= factor * moves[x]
            for z in range(np.uint64(x + 1), np.uint64(y + 1)):
                matrix[y, z] -= factor * matrix[z, x]
    for x in range(m - 1, -1, -1):
        for y in range(np.uint64(x + 1), np.uint64(m)):
            moves[x] -= matrix[y, x] * moves[y]
        moves[x] *= matrix[x, x]
    return promise


@kernel
def _newton_step(
    has_spread: bool,
    scores: np.ndarray,
    margins: np.ndarray,
    clusters: np.ndarray,
    levels: np.ndarray,
    matrix: np.ndarray,
    moves: np.ndarray,
) -> float:
    """Fill in the moves of all parameters, and return twice the gain that they promise.

    The Hessian has a 2 × 2 block for each cluster's β and γ. These are eliminated first, and the
    intercepts are solved for with the Schur complement, in `matrix`. O(K·m² + m³).
    """
    n_clusters, _, m = levels.shape
    # The expected answers at each level, times the deviation of its t, and of its t².
    by_score = scratch(LANES)
    by_square = scratch(LANES)
    promise = 0.0
    for x in range(m):
        moves[x] = margins[x]
        for y in range(x):
            matrix[x, y] = 0.0
        matrix[x, x] = _RIDGE

    for k in range(n_clusters):
        size = clusters[k, _SIZE]
        mean = mean_square = 0.0
        for x in range(m):
            mean += levels[k, _FITTED, x] * scores[x]
            mean_square += levels[k, _FITTED, x] * scores[x] * scores[x]
        beta_beta = gamma_gamma = _RIDGE
        beta_gamma = 0.0
        for x in range(m):
            deviation = scores[x] - mean
            square_deviation = scores[x] * scores[x] - mean_square
            by_score[x] = size * levels[k, _FITTED, x] * deviation
            by_square[x] = size * levels[k, _FITTED, x] * square_deviation
            beta_beta += by_score[x] * deviation
            beta_gamma += by_score[x] * square_deviation
            gamma_gamma += by_square[x] * square_deviation

        # The block's inverse by its LDLᵀ factors. With a pivot of infinity, γ does not move.
        first_inverse = 1.0 / beta_beta
        coupling = beta_gamma * first_inverse
        pivot = gamma_gamma - coupling * beta_gamma
        second_inverse = 1.0 / (pivot if pivot > _RIDGE else _RIDGE) if has_spread else 0.0

        beta_gradient = size * (clusters[k, _MEAN] - mean)
        gamma_gradient = size * (clusters[k, _MEAN_SQUARE] - mean_square)
        gamma_move = (gamma_gradient - coupling * beta_gradient) * second_inverse
        beta_move = beta_gradient * first_inverse - coupling * gamma_move
        clusters[k, _BETA_MOVE] = beta_move
        clusters[k, _GAMMA_MOVE] = gamma_move
        promise += beta_gradient * beta_move + gamma_gradient * gamma_move

        for x in range(m):
            gamma_pull = (by_square[x] - coupling * by_score[x]) * second_inverse
            beta_pull = by_score[x] * first_inverse - coupling * gamma_pull
            levels[k, _BETA_PULL, x] = beta_pull
            levels[k, _GAMMA_PULL, x] = gamma_pull
            expected = size * levels[k, _FITTED, x]
            moves[x] -= expected + by_score[x] * beta_move + by_square[x] * gamma_move
            matrix[x, x] += expected
            for y in range(x + 1):
                explained = beta_pull * by_score[y] + gamma_pull * by_square[y]
                matrix[x, y] -= expected * levels[k, _FITTED, y] + explained

    promise += _solve(matrix, moves)
    for k in range(n_clusters):
        for x in range(m):
            clusters[k, _BETA_MOVE] -= levels[k, _BETA_PULL, x] * moves[x]
            clusters[k, _GAMMA_MOVE] -= levels[k, _GAMMA_PULL, x] * moves[x]
    return promise


@kernel
def _maximise(
    has_spread: bool,
    is_rough: bool,
    scores: np.ndarray,
    margins: np.ndarray,
    intercepts: np.ndarray,
    clusters: np.ndarray,
    levels: np.ndarray,
    matrix: np.ndarray,
) -> None:
    """Fill in the probabilities from the sufficient statistics: margins, sizes and means.

    If it `is_rough`, it starts from the parameters that it finds, unless they fit badly.
    """
    n_clusters, _, m = levels.shape
    moves = scratch(LANES)
    for x in range(m):
        moves[x] = 0.0
    value = _evaluate(scores, margins, intercepts, moves, 0.0, clusters, levels)
    if not (is_rough and value > -math.log(m)):  # that of equal probabilities
        for x in range(m):
            intercepts[x] = math.log(margins[x] + _LEAST_GAIN)
        for k in range(n_clusters):
            clusters[k, _BETA] = clusters[k, _GAMMA] = 0.0
        value = _evaluate(scores, margins, intercepts, moves, 0.0, clusters, levels)

    least_gain = _LEAST_ROUGH_GAIN if is_rough else _LEAST_GAIN
    for _ in range(_MAX_STEPS):
        promise = _newton_step(has_spread, scores, margins, clusters, levels, matrix, moves)
        if not least_gain < promise < math.inf:
            return
        length = 1.0
        while True:  # backtracking line search
            reached = _evaluate(scores, margins, intercepts, moves, length, clusters, levels)
            if reached >= value + _ARMIJO * length * promise:
                break
            length /= 2
            if length * promise < least_gain:
                _evaluate(scores, margins, intercepts, moves, 0.0, clusters, levels)
                return
        value = reached
        for x in range(m):
            intercepts[x] += length * moves[x]
        for k in range(n_clusters):
            clusters[k, _BETA] += length * clusters[k, _BETA_MOVE]
            clusters[k, _GAMMA] += length * clusters[k, _GAMMA_MOVE]
        if is_rough and length == 1.0 and promise < _LAST_ROUGH_STEP:
            return


@kernel
def _fit_items(
    first: int,
    last: int,
    has_spread: bool,
    is_rough: bool,
    scores: np.ndarray,
    floor: float,
    items: np.ndarray,
    intercepts: np.ndarray,
    by_cluster: np.ndarray,
    by_level: np.ndarray,
    matrices: np.ndarray,
    counts: np.ndarray,
    probabilities: np.ndarray,
    modes: np.ndarray,
    precisions: np.ndarray,
) -> None:
    """Do some tasks, each of which is one of `items` in one run.

    `intercepts`, `by_cluster` and `by_level` are the tasks' working space, zeros at first.
    `matrices` has one for each task, or one for all if they run on one thread.
    """
    _, n_clusters, _, m = by_level.shape
    margins = scratch(LANES)
    matrix = matrices[first % len(matrices)]
    for task in range(first, last):
        item = np.uint64(items[task % len(items)])
        own = task // len(items) * n_clusters  # the run's first cluster
        clusters = by_cluster[task]
        levels = by_level[task]
        total = 1e-300  # an item may have no answers, and so may a cluster
        for x in range(m):
            margins[x] = 0.0
        for k in range(n_clusters):
            cluster = np.uint64(own + k)
            size = score_sum = square_sum = 0.0
            for x in range(m):
                count = counts[cluster, item, x]
                margins[x] += count
                size += count
                score_sum += count * scores[x]
                square_sum += count * scores[x] * scores[x]
            clusters[k, _SIZE] = size
            clusters[k, _MEAN] = score_sum / (size + 5e-324)
            clusters[k, _MEAN_SQUARE] = square_sum / (size + 5e-324)
            clusters[k, _BETA_MOVE] = clusters[k, _GAMMA_MOVE] = 0.0
            total += size
        for x in range(m):
            margins[x] /= total
        for k in range(n_clusters):
            clusters[k, _SIZE] /= total
        _maximise(has_spread, is_rough, scores, margins, intercepts[task], clusters, levels, matrix)
        for k in range(n_clusters):
            cluster = np.uint64(own + k)
            mode = 0
            for x in range(m):
                fitted = levels[k, _FITTED, x]
                probabilities[cluster, item, x] = fitted if fitted > floor else floor
                mode = x if fitted > levels[k, _FITTED, np.uint64(mode)] else mode
            modes[cluster, item] = mode + 1
            precisions[cluster, item] = np.nan


@dataclass(frozen=True)
class AdjacentCategoryFamily:
    """An item's own shape, which each cluster shifts and, if it `has_spread`, widens or narrows."""

    has_spread: bool

    def fitter(self, group: Group) -> Fitter:
        m = group.m
        if m <= (3 if self.has_spread else 2):  # then a cluster can have any probabilities
            return MultinomialFamily().fitter(group)
        floor = probability_floors(np.array([m])).item()
        model = self.has_spread, group.is_rough, np.linspace(-1, 1, m), floor

        def new_space(n_tasks: int, n_clusters: int) -> tuple[np.ndarray, ...]:
            return (
                np.zeros((n_tasks, m)),
                np.zeros((n_tasks, n_clusters, _N_COLUMNS)),
                np.zeros((n_tasks, n_clusters, _N_ROWS, m)),
                np.empty((n_tasks if group.parallel else 1, m, m)),
            )

        # A rough step starts from the last one's parameters, so it keeps space for all items.
        space = cache(new_space) if group.is_rough else new_space

        def fit(counts: np.ndarray, *fitted: np.ndarray) -> None:
            n_clusters = len(counts) // group.n_runs
            # About eight steps, in which an exponential costs twenty operations.
            cost = 8 * m * (n_clusters * (m + 20) + m * m // 3)
            item_numbers = n_clusters * (_N_COLUMNS + _N_ROWS * m) + m * m
            step = len(group.items) if group.is_rough else math.ceil(_SPACE_NUMBERS / item_numbers)
            for start in range(0, len(group.items), step):
                items = group.items[start : start + step]
                n_tasks = group.n_runs * len(items)
                arguments = *model, items, *space(n_tasks, n_clusters), counts, *fitted
                run_by_cost(_fit_items, n_tasks, cost, group.parallel, *arguments)

        return fit

    def n_parameters(self, n_clusters: int, m: int) -> int:
        per_cluster = min(2 if self.has_spread else 1, m - 1)
        return (m - 1) + per_cluster * (n_clusters - 1)
