"""Ternary search for the precision that maximises Σ_x w_x · log P(x | μ, π), all modes at once.

The objective is concave in π for each mode, so comparing it at two points rules out the part of
the interval beyond the worse one. Each mode has a lane, and the lanes advance together.
"""

import math

import numpy as np

from fastord.kernels.compiler import kernel
from fastord.kernels.polynomial import LANES
from fastord.kernels.simd import full, load, scratch, store
from fastord.kernels.simd_maths import log

_WIDTH = 4
_THIRDS = 62  # (2/3)^62 ≈ 1e-11


@kernel
def _objective(
    counts: np.ndarray,
    by_mode: np.ndarray,
    shifts: np.ndarray,
    precisions: np.ndarray,
    values: np.ndarray,
) -> None:
    """Set `values[μ]` to the objective of mode μ at `precisions[μ]`. O(m³)."""
    m, _, lanes = by_mode.shape
    one = full(1.0, _WIDTH)
    for lane in range(0, lanes, _WIDTH):
        p = load(precisions, lane, _WIDTH)
        value = full(0.0, _WIDTH)
        for x in range(m):
            total = full(0.0, _WIDTH)
            power = one
            for k in range(m):
                total = total * p + load(by_mode, (x * m + k) * lanes + lane, _WIDTH) * power
                power = power * (one - p)
            value = value + full(counts[x], _WIDTH) * log(total)
        store(values, lane, value)
    for mu in range(m):
        shift = 0.0
        for x in range(m):
            shift += counts[x] * shifts[mu, x]
        if shift > 0.0:
            values[mu] += shift * math.log((1.0 - precisions[mu]) / precisions[mu])


@kernel
def search_interval(
    counts: np.ndarray,
    by_mode: np.ndarray,
    shifts: np.ndarray,
    least: float,
    greatest: float,
    precisions: np.ndarray,
    values: np.ndarray,
) -> None:
    """Algorithm 1 of Michel, Ramlaoui and Rudkiewicz: each mode's best precision and its value.

    Comparing values cannot place an interior maximum closer than about 1e-8. O(m³) per step.
    """
    lanes = by_mode.shape[2]
    low = scratch(LANES)
    lower_values = scratch(LANES)
    for mu in range(lanes):
        low[mu] = least
    third = (greatest - least) / 3
    for _ in range(_THIRDS):
        for mu in range(lanes):
            precisions[mu] = low[mu] + third
        _objective(counts, by_mode, shifts, precisions, lower_values)
        for mu in range(lanes):
            precisions[mu] += third
        _objective(counts, by_mode, shifts, precisions, values)
        for mu in range(lanes):
            low[mu] += third * (values[mu] > lower_values[mu])
        third *= 2 / 3
    for mu in range(lanes):
        # The interval is three thirds long, and the fourth allows for rounding.
        at_top = low[mu] + 4 * third > greatest
        precisions[mu] = greatest if at_top else low[mu]
    _objective(counts, by_mode, shifts, precisions, values)
