"""The M-step of the EM fit: for each item, an ordered probit regression on the quadrature's nodes.

Its log-likelihood is concave, so Newton's method needs only a guard against long steps. Besides
the arrays that the package describes, these kernels share:

    design[cluster, node, 1 + trait]             1, then the node's traits
    counts[cluster, node, item · levels + level]  the expected answers; further entries are ignored
    places[cluster, 1 + trait]                   where each of an item's β stands among its
                                                 unknowns; tied loadings have the same place
    below[level + 1, node]                       working space: Φ at each threshold
"""

import math

import numpy as np

from fastord.item_response.kernels.truncated_normal import cdf
from fastord.kernels.compiler import callee, kernel

_DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)
_LEAST_PROBABILITY = 1e-13  # a smaller difference of Φ has too few digits to be differentiated
_RIDGE = 1e-8  # of an item's answers: what they leave undetermined stays where it is
_RELATIVE_RIDGE = 1e-12  # of a diagonal entry, against rounding
_STIFFNESS = 1e6  # of an item's answers: this much curvature holds a loading at its bound
_AT_BOUND = 1 - 1e-6

# Over a step this short, in the noise's standard deviations or as a share of a gap between
# thresholds, the log-likelihood is nearly quadratic. It is taken unchecked, and is the last.
_SHORT_STEP = 0.15
_LONGEST_STEP = 2.0
_MOST_STEPS = 4
_MOST_HALVINGS = 12


@callee
@kernel
def _fill_below(
    beta: np.ndarray, cuts: np.ndarray, m: int, design: np.ndarray, below: np.ndarray
) -> None:
    """Φ at one item's thresholds in one cluster. The row after those gets the latent means."""
    n_nodes, size = design.shape
    means = below[m + 1]
    for node in range(n_nodes):
        mean = 0.0
        for a in range(size):
            mean += beta[a] * design[node, a]
        means[node] = mean
        below[0, node] = 0.0
        below[m, node] = 1.0
    for level in range(1, m):
        cut = cuts[level]
        row = below[level]
        for node in range(n_nodes):
            row[node] = cdf(cut - means[node])


@kernel
def fill_probabilities(
    betas: np.ndarray,
    thresholds: np.ndarray,
    n_levels: np.ndarray,
    design: np.ndarray,
    below: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out[cluster, node, item, level]`, but for the padding after an item's levels."""
    n_clusters, n_nodes, n_items, _ = out.shape
    for k in range(n_clusters):
        for item in range(n_items):
            m = n_levels[item]
            _fill_below(betas[k, item], thresholds[item], m, design[k], below)
            for node in range(n_nodes):
                for level in range(m):
                    out[k, node, item, level] = max(below[level + 1, node] - below[level, node], 0)


@callee
@kernel
def _log_likelihood(
    counts: np.ndarray,
    item: int,
    m: int,
    betas: np.ndarray,
    thresholds: np.ndarray,
    design: np.ndarray,
    below: np.ndarray,
) -> float:
    """That of an item's expected answers, or −∞ if its thresholds do not rise."""
    for level in range(1, m - 1):
        if not thresholds[item, level] < thresholds[item, level + 1]:
            return -math.inf
    first = item * (thresholds.shape[1] - 1)
    total = 0.0
    for k in range(design.shape[0]):
        _fill_below(betas[k, item], thresholds[item], m, design[k], below)
        for node in range(design.shape[1]):
            for level in range(m):
                probability = max(below[level + 1, node] - below[level, node], _LEAST_PROBABILITY)
                total += counts[k, node, first + level] * math.log(probability)
    return total


@callee
@kernel
def _add_cluster(
    counts: np.ndarray,
    first: int,
    m: int,
    cuts: np.ndarray,
    design: np.ndarray,
    places: np.ndarray,
    n_betas: int,
    below: np.ndarray,
    gradient: np.ndarray,
    information: np.ndarray,
) -> float:
    """Add one cluster's derivatives to the lower triangle, and return its number of answers.

    `below` is filled already. Threshold l is the unknown `n_betas + l − 1`. To raise the latent
    mean is to lower all thresholds, so its derivatives are sums of theirs.
    """
    n_nodes, size = design.shape
    n_answers = 0.0
    for node in range(n_nodes):
        slope = 0.0
        curvature = 0.0
        low = 0.0
        low_density = 0.0
        for level in range(m):
            high = 0.0
            high_density = 0.0
            if level < m - 1:
                high = cuts[level + 1] - below[m + 1, node]
                high_density = _DENSITY_AT_ZERO * math.exp(-high * high / 2)
            count = counts[node, first + level]
            n_answers += count
            probability = below[level + 1, node] - below[level, node]
            if probability > _LEAST_PROBABILITY:
                down = low_density / probability
                up = high_density / probability
                of_low = count * down * (down - low)
                of_high = count * up * (up + high)
                of_both = -count * down * up
                slope += count * (down - up)
                curvature += of_low + of_high + 2 * of_both
                at = n_betas + level
                if level > 0:
                    gradient[at - 1] -= count * down
                    information[at - 1, at - 1] += of_low
                    for a in range(size):
                        information[at - 1, places[a]] -= (of_low + of_both) * design[node, a]
                if level < m - 1:
                    gradient[at] += count * up
                    information[at, at] += of_high
                    information[at, at - 1] += of_both  # zero for the first level
                    for a in range(size):
                        information[at, places[a]] -= (of_high + of_both) * design[node, a]
            low = high
            low_density = high_density
        for a in range(size):
            gradient[places[a]] += slope * design[node, a]
            for b in range(a + 1):
                information[places[a], places[b]] += curvature * design[node, a] * design[node, b]
    return n_answers


@callee
@kernel
def _length(beta: np.ndarray) -> float:
    """That of the loadings in β."""
    total = 0.0
    for a in range(1, len(beta)):
        total += beta[a] * beta[a]
    return math.sqrt(total)


@callee
@kernel
def _hold_at_bound(
    beta: np.ndarray,
    places: np.ndarray,
    bound: float,
    stiffness: float,
    gradient: np.ndarray,
    information: np.ndarray,
) -> None:
    """Keep loadings that are at the bound, and would grow, from changing their length."""
    outwards = 0.0
    for a in range(1, len(beta)):
        outwards += gradient[places[a]] * beta[a]
    if outwards > 0 and _length(beta) >= _AT_BOUND * bound:
        for a in range(1, len(beta)):
            for b in range(1, a + 1):
                information[places[a], places[b]] += stiffness * beta[a] * beta[b]


@callee
@kernel
def _solve(matrix: np.ndarray, vector: np.ndarray, size: int, ridge: float) -> None:
    """Replace `vector` by (`matrix` + ridge)⁻¹ times it. The lower triangle is read, and spoilt."""
    for a in range(size):
        least = ridge + _RELATIVE_RIDGE * abs(matrix[a, a])
        for b in range(a + 1):
            rest = matrix[a, b]
            for c in range(b):
                rest -= matrix[a, c] * matrix[b, c]
            matrix[a, b] = math.sqrt(max(rest, 0) + least) if a == b else rest / matrix[b, b]
        for c in range(a):
            vector[a] -= matrix[a, c] * vector[c]
        vector[a] /= matrix[a, a]
    for a in range(size - 1, -1, -1):
        for c in range(a + 1, size):
            vector[a] -= matrix[c, a] * vector[c]
        vector[a] /= matrix[a, a]


@callee
@kernel
def _move(
    item: int,
    m: int,
    step: np.ndarray,
    share: float,
    places: np.ndarray,
    bound: float,
    betas: np.ndarray,
    thresholds: np.ndarray,
    new_betas: np.ndarray,
    new_thresholds: np.ndarray,
) -> bool:
    """Take a `share` of the step, and centre the thresholds. Returns whether the bound cut it."""
    n_clusters, size = places.shape
    n_betas = places[-1, -1] + 1
    centre = 0.0
    for level in range(1, m):
        new_thresholds[item, level] = thresholds[item, level] + share * step[n_betas + level - 1]
        centre += new_thresholds[item, level] / (m - 1)
    for level in range(1, m):
        new_thresholds[item, level] -= centre
    is_cut = False
    for k in range(n_clusters):
        beta = new_betas[k, item]
        for a in range(size):
            beta[a] = betas[k, item, a] + share * step[places[k, a]]
        beta[0] -= centre
        excess = _length(beta) / bound
        if excess > 1:
            is_cut = is_cut or excess * _AT_BOUND > 1
            for a in range(1, size):
                beta[a] /= excess
    return is_cut


@callee
@kernel
def _extent(step: np.ndarray, n_betas: int, cuts: np.ndarray, m: int) -> float:
    """The step's largest change in an unknown, or in a gap as a share of itself."""
    extent = 0.0
    for at in range(n_betas + m - 1):
        extent = max(extent, abs(step[at]))
    for level in range(1, m - 1):
        change = step[n_betas + level] - step[n_betas + level - 1]
        extent = max(extent, abs(change) / (cuts[level + 1] - cuts[level]))
    return extent


@kernel
def improve_items(
    counts: np.ndarray,
    items: np.ndarray,
    n_levels: np.ndarray,
    design: np.ndarray,
    places: np.ndarray,
    bound: float,
    below: np.ndarray,
    step: np.ndarray,
    information: np.ndarray,
    trial_betas: np.ndarray,
    trial_thresholds: np.ndarray,
    betas: np.ndarray,
    thresholds: np.ndarray,
) -> None:
    """Take Newton steps in `betas` and `thresholds` for each of `items`. O(nodes · levels) each.

    No item's loadings get longer than `bound`. The five arrays after it are working space.
    """
    n_clusters = places.shape[0]
    n_betas = places[-1, -1] + 1
    for item in items:
        m = n_levels[item]
        size = n_betas + m - 1
        first = item * (thresholds.shape[1] - 1)
        cuts = thresholds[item]
        for _ in range(_MOST_STEPS):
            for a in range(size):
                step[a] = 0.0
                for b in range(a + 1):
                    information[a, b] = 0.0
            n_answers = 0.0
            for k in range(n_clusters):
                _fill_below(betas[k, item], cuts, m, design[k], below)
                n_answers += _add_cluster(
                    counts[k], first, m, cuts, design[k], places[k], n_betas, below, step,
                    information,
                )  # fmt: skip
            if not n_answers > 0:
                break
            for k in range(n_clusters):
                stiffness = _STIFFNESS * n_answers
                _hold_at_bound(betas[k, item], places[k], bound, stiffness, step, information)
            _solve(information, step, size, _RIDGE * n_answers)

            extent = _extent(step, n_betas, cuts, m)
            share = min(1.0, _LONGEST_STEP / extent) if extent > 0 else 0.0
            rest = places, bound, betas, thresholds
            is_cut = _move(item, m, step, share, *rest, trial_betas, trial_thresholds)
            is_sure = extent < _SHORT_STEP and not is_cut
            has_helped = is_sure
            if not is_sure:
                before = _log_likelihood(counts, item, m, betas, thresholds, design, below)
                for _ in range(_MOST_HALVINGS):
                    trial = trial_betas, trial_thresholds
                    has_helped = _log_likelihood(counts, item, m, *trial, design, below) >= before
                    if has_helped:
                        break
                    share /= 2
                    _move(item, m, step, share, *rest, trial_betas, trial_thresholds)
            if has_helped:
                _move(item, m, step, share, *rest, betas, thresholds)
            if is_sure or not has_helped:
                break
