"""Codes such as 99 that stand among the answers but mean "no answer"."""

from collections import Counter

import numpy as np

from fastord.data.alerts import warn_caller
from fastord.data.spacing import Grid, Numbers

_FAR = 8  # steps
_FEW = 0.05
# What survey software and codebooks use for "refused", "don't know" and "not asked".
_USUAL_CODES = np.array(
    [-9, -8, -7, -1, 66, 77, 88, 96, 97, 98, 99, -66, -77, -88, -97, -98, -99]
    + [sign * code for code in (777, 888, 997, 998, 999, 9997, 9998, 9999) for sign in (1, -1)]
)


def _step(values: np.ndarray) -> float:
    return float(np.diff(values).min()) if len(values) > 1 else 1.0


def _usual_strays(values: np.ndarray) -> np.ndarray:
    """Which values are usual codes that do not belong with the rest."""
    usual = np.isin(values, _USUAL_CODES)
    if usual.all() and (np.abs(values) > 9).any():
        usual = np.abs(values) > 9
    rest = values[~usual]
    if not len(rest) or not usual.any():
        return np.zeros_like(usual)
    step, span = _step(rest), rest[-1] - rest[0]
    distance = np.maximum(rest[0] - values, values - rest[-1])
    far = (distance >= _FAR * step) & ((distance > span) | ((values < 0) & (rest[0] >= 0)))
    evenly_spaced = len(rest) >= 3 and step >= 5 and not ((rest - rest[0]) % step).any()
    off_grid = evenly_spaced & ((values - rest[0]) % step != 0)
    return usual & (far | off_grid)


def _distant_strays(item: Numbers) -> np.ndarray:
    """Which values lie beyond a gap that is wider than the whole of the other answers."""
    values, gaps = item.values, np.diff(item.values)
    if len(values) == 2:  # 0 and 100 are two levels, unless one of them is a slip
        lone = item.tallies < 0.01 * item.tallies.sum()
        return lone & (gaps[0] > 10) & (values != 0) & (values != 100)
    if len(values) > 2:
        above = np.arange(len(values)) > gaps.argmax()
        smaller_first = sorted((above, ~above), key=lambda side: (side.sum(), item.tallies @ side))
        rest = values[smaller_first[1]]
        if gaps.max() >= _FAR * _step(rest) and gaps.max() > rest[-1] - rest[0]:
            return smaller_first[0]
    return np.zeros(len(values), bool)


def _listed(values: np.ndarray) -> str:
    return ", ".join(f"{value:.10g}" for value in values[:6])


def _describe(item: Numbers, strays: np.ndarray) -> str:
    rest, codes = item.values[~strays], _listed(item.values[strays])
    return (
        f"Item {item.name!r} holds {codes} in {item.tallies[strays].sum():,} row(s), apart from "
        f"its other answers, {rest[0]:g} to {rest[-1]:g}. If that means 'no answer', pass "
        f"missing_values=[{codes}]. If it is an answer, give the item's scale in levels=."
    )


def refuse_far_strays(item: Numbers) -> None:
    """Raise if some of the item's values are far from the rest."""
    for strays in (_usual_strays(item.values), _distant_strays(item)):
        if strays.any() and not (item.values[strays] % 1).any():  # a code is a whole number
            raise ValueError(_describe(item, strays))


def _high_codes(values: np.ndarray, full_scales: set[Grid]) -> np.ndarray:
    """A 9 beside 1..5: a few values set apart above a short scale."""
    own = Grid.through(values)
    # Where another item uses every level, the gaps that this one leaves are chance.
    if len(values) < 3 or own.high - own.low > 20 or any(s.holds(own) for s in full_scales):
        return np.zeros(len(values), bool)
    gaps = np.diff(values)
    above = np.arange(len(values)) > gaps.argmax()
    apart = gaps.max() >= 3 or (gaps.max() == 2 and values[above][0] in (8, 9))
    return above & (apart and gaps.min() == 1 and 2 * above.sum() <= len(values))


def _negative_codes(values: np.ndarray) -> np.ndarray:
    """A −1 beside 1..5 or 0..10: negative values on a scale that is not centred on zero."""
    negative = values < 0
    if not 0 < negative.sum() <= min(2, len(values) - 1) or -values[0] == values[-1]:
        return np.zeros(len(values), bool)
    apart = values[~negative][0] - values[negative][-1] >= 2 * _step(values[~negative])
    lopsided = values[-1] >= 2 - 2 * values[0]
    return negative & (values[0] >= -9 and (apart or lopsided))


def _stray_zero(item: Numbers, ranges: Counter[tuple[int, int]], rare_in_all: bool) -> np.ndarray:
    """A 0 in a few cells, where the items otherwise start at 1."""
    top = item.values[-1]
    few = item.values[0] == 0 and item.tallies[0] < _FEW * item.tallies.sum()
    others_start_at_one = ranges[1, top] > ranges[0, top]
    # Scales 1..5 and 1..7 are everywhere, and 0..5 and 0..7 are not.
    suspect = (
        others_start_at_one or rare_in_all if top in (5, 7) else others_start_at_one and rare_in_all
    )
    return (item.values == 0) & bool(few and suspect)


def warn_of_near_strays(items: list[Numbers]) -> None:
    """Warn once if whole-numbered items hold values that are suspicious but could be answers."""
    ranges = Counter((item.values[0], item.values[-1]) for item in items)
    full_scales = {Grid.through(i.values) for i in items if (np.diff(i.values) == 1).all()}
    zeros, ones = (sum(i.tallies[i.values == value].sum() for i in items) for value in (0, 1))
    found = []
    for item in items:
        strays = _high_codes(item.values, full_scales) | _negative_codes(item.values)
        strays |= _stray_zero(item, ranges, 5 * zeros < ones)
        if strays.any() and not strays.all():
            found.append((item, strays))
    if found:
        others = [item.name for item, _ in found[1:]]
        also = f" The same goes for {len(others)} more item(s): {others[:10]}." if others else ""
        warn_caller(_describe(*found[0]) + also)
