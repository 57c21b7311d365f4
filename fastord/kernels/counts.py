"""What the driver does to expected counts between passes: extrapolate them, or redraw them."""

import math

import numpy as np

from fastord.kernels.compiler import brief_kernel

_LEAST_KEPT = 0.05  # no count falls below this share of itself: EM hardly ever leaves zero
_PRIOR = 0.05  # of a redrawn answer, added to each level so that an empty one can come back


@brief_kernel
def step_length(first: np.ndarray, second: np.ndarray, third: np.ndarray) -> float:
    """‖r‖ / ‖v‖, for the first and second differences r and v of three flat EM iterates."""
    r_squared = 0.0
    v_squared = 1e-300
    for i in range(first.shape[0]):
        r = second[i] - first[i]
        v = third[i] - second[i] - r
        r_squared += r * r
        v_squared += v * v
    return math.sqrt(r_squared / v_squared)


@brief_kernel
def extrapolate(
    first: np.ndarray, second: np.ndarray, third: np.ndarray, length: float, out: np.ndarray
) -> None:
    """Set `out` to first + 2·length·r + length²·v, with r and v multiplied out. All are flat."""
    rest = 1 - length
    for i in range(first.shape[0]):
        value = rest * rest * first[i] + 2 * length * rest * second[i] + length * length * third[i]
        least = _LEAST_KEPT * third[i]
        out[i] = value if value > least else least


@brief_kernel
def redraw(
    counts: np.ndarray,
    sizes: np.ndarray,
    n_rows: float,
    added: float,
    on_scale: np.ndarray,
    normals: np.ndarray,
    out: np.ndarray,
) -> None:
    """Resample `counts[cluster, item, level]`, plus `added`, as if each cluster had `n_rows`.

    With τ = size / `n_rows`, a count becomes τ · Gamma(count/τ + prior). The gamma variate is
    Wilson and Hilferty's cube of a normal one, and there are at least as many `normals` as counts.
    `on_scale[item, level]` is 1, or 0 for the padding.
    """
    n_clusters, n_items, most_levels = counts.shape
    for cluster in range(n_clusters):
        unit = sizes[cluster] / n_rows + 1e-100  # the cluster may be empty
        per_unit = 1 / unit
        for item in range(n_items):
            at = (cluster * n_items + item) * most_levels
            for level in range(most_levels):
                shape = (counts[cluster, item, level] + added) * per_unit + _PRIOR
                deviation = 1 / (3 * math.sqrt(shape))
                root = 1 + deviation * (normals[np.uint64(at + level)] - deviation)
                cube = root * root * root if root > 0.0 else 0.0
                out[cluster, item, level] = unit * shape * cube * on_scale[item, level]
