"""The scale of an item whose answers are numbers: evenly spaced, from the least to the greatest."""

import math
from collections.abc import Hashable
from typing import NamedTuple, Self

import numpy as np

from fastord.data.messages import LEVELS, MISSING_VALUES, InputError
from fastord.kernels.polynomial import MAX_LEVELS

SHORT_SCALE = 10  # steps; Likert and rating scales are no longer
_FEW_VALUES = 3  # so few may be evenly spaced by chance, and prove no step of their own

# Rounded steps, such as 0, 33, 67, 100.
_LEAST_ROUNDED_STEP = 10  # under smaller steps, the rounding could hide uneven answers
_ROUNDING_ERROR = 0.7  # allows for 66.67 cut down to 66

# Fractions.
_TOLERANCE = 1e-4  # of a step, which allows for single precision
_NEGLIGIBLE_GAP = 1e-7  # of the range: two roundings of one number, and no step
_DECIMALS = 6  # a level that is whole to this many places is whole
_COMMON_PROPORTION = 0.05  # of the rows; rarer fractions look like imputed means,
_MANY_FRACTIONS = 3  # unless there are this many different ones, as an item has only one mean


class Numbers(NamedTuple):
    """The distinct answers to an item, in rising order, and how often each was given."""

    name: Hashable
    values: np.ndarray  # int64 if all are whole, else float64
    tallies: np.ndarray

    @property
    def are_whole(self) -> bool:
        return self.values.dtype.kind == "i"

    def tally(self, value: float) -> int:
        """How often that answer was given."""
        return int(self.tallies[self.values == value].sum())

    def less(self, strays: np.ndarray) -> "Numbers":
        """The item without the values that the mask marks."""
        values = self.values[~strays]
        dtype = float if (values % 1).any() else np.int64
        return Numbers(self.name, values.astype(dtype), self.tallies[~strays])


class Grid(NamedTuple):
    """The whole numbers `low`, `low + step`, ..., `high`."""

    low: int
    high: int
    step: int

    @classmethod
    def through(cls, values: np.ndarray) -> Self:
        """The coarsest grid that holds the rising whole numbers `values`."""
        step = math.gcd(*(values - values[0]).tolist()) or 1
        return cls(int(values[0]), int(values[-1]), step)

    @property
    def n_steps(self) -> int:
        return (self.high - self.low) // self.step

    def spans(self, other: "Grid") -> bool:
        """Whether the other grid lies between this one's ends."""
        return self.low <= other.low and other.high <= self.high


def _are_rounded_steps(values: np.ndarray) -> bool:
    """Whether they are equal steps but for rounding, as are 0, 33, 67, 100."""
    n_steps = len(values) - 1
    if len(values) <= _FEW_VALUES or values[-1] - values[0] < _LEAST_ROUNDED_STEP * n_steps:
        return False
    even = np.linspace(values[0], values[-1], len(values))
    return np.abs(values - even).max() < _ROUNDING_ERROR


def _too_many_levels(item: Numbers, grid: Grid) -> InputError:
    return InputError(
        f"Item {item.name!r} runs from {grid.low} to {grid.high} in steps of {grid.step}, "
        f"which makes {grid.n_steps + 1:,} levels; the limit is {MAX_LEVELS}.",
        (
            "If some values mean 'no answer', name them in ",
            MISSING_VALUES,
            ". Otherwise list its levels in ",
            LEVELS,
            ", or cut it into bands with pandas.cut.",
        ),
        item=item.name,
    )


def _whole_levels(item: Numbers, short_scales: set[Grid]) -> np.ndarray:
    """The levels of an item of whole numbers.

    Answers 1, 3, 5, 7 may be a scale of their own, or four of seven levels. They take unit steps
    if one of the battery's `short_scales` spans them, or if they are few and close.
    """
    grid = Grid.through(item.values)
    are_few_and_close = len(item.values) <= _FEW_VALUES and grid.high - grid.low <= SHORT_SCALE
    if are_few_and_close or any(scale.spans(grid) for scale in short_scales):
        grid = grid._replace(step=1)
    if grid.n_steps >= MAX_LEVELS:
        raise _too_many_levels(item, grid)
    return np.arange(grid.low, grid.high + 1, grid.step)


def _fraction_off_scale(item: Numbers) -> InputError:
    """The error that names the item's rarest fraction."""
    fractions = np.flatnonzero(item.values % 1)
    rarest = item.values[fractions[item.tallies[fractions].argmin()]].item()
    return InputError(
        f"Item {item.name!r} holds {rarest:.7g}, which is not on an evenly spaced scale with its "
        "other answers.",
        (
            "If it was imputed, put NaN back or name it in ",
            MISSING_VALUES,
            ". If it is a level, list them all in ",
            LEVELS,
            ". Cut a measurement into bands with pandas.cut.",
        ),
        item=item.name,
        value=rarest,
    )


def _even_levels(item: Numbers) -> np.ndarray:
    """The levels in steps of the smallest gap between answers, all of which must lie on them."""
    values = item.values
    span = values[-1] - values[0]
    gaps = np.diff(values)
    step = gaps[gaps > span * _NEGLIGIBLE_GAP].min()
    n_steps = round(min(span / step, MAX_LEVELS))
    ranks = (values - values[0]) / span * n_steps
    if np.abs(ranks - ranks.round()).max() > _TOLERANCE or n_steps >= MAX_LEVELS:
        raise _fraction_off_scale(item)
    levels = np.linspace(values[0], values[-1], n_steps + 1)
    levels[ranks.round().astype(int)] = values  # the caller's own numbers, to the last bit
    return levels


def _fractions_are_levels(item: Numbers, levels: np.ndarray) -> bool:
    """Whether the item by itself shows that its fractions are steps of its scale.

    Any few decimals lie on some fine grid, so the answers must fill at least half of theirs. And
    a lone or rare 2.5 among whole numbers is an imputed mean, not a sign of half steps.
    """
    is_fraction = item.values % 1 != 0
    n_fractions = is_fraction.sum()
    fill_grid = 2 * n_fractions >= np.count_nonzero(levels.round(_DECIMALS) % 1)
    are_common = item.tallies[is_fraction].sum() >= _COMMON_PROPORTION * item.tallies.sum()
    are_many = n_fractions >= _MANY_FRACTIONS
    is_lone = n_fractions == 1 and len(item.values) > _FEW_VALUES
    return bool(fill_grid and (are_common or are_many) and not is_lone)


def _fractional_levels(item: Numbers, battery_has_halves: bool) -> np.ndarray:
    """The levels of an item such as half stars. Other items may vouch for its halves."""
    if len(item.values) == 1:
        return item.values
    levels = _even_levels(item)
    is_vouched_for = battery_has_halves and set((item.values % 1).tolist()) <= {0, 0.5}
    if not (is_vouched_for or _fractions_are_levels(item, levels)):
        raise _fraction_off_scale(item)
    return levels


class Spacing:
    """The steps that the numeric items of a table take."""

    def __init__(self, items: list[Numbers]) -> None:
        grids = {Grid.through(item.values) for item in items if item.are_whole}
        self._short_scales = {
            grid for grid in grids if grid.step == 1 and grid.n_steps <= SHORT_SCALE
        }
        with_fractions = (item for item in items if not item.are_whole)
        n_halves = (np.count_nonzero(item.values % 1 == 0.5) for item in with_fractions)
        self._has_halves = any(count >= _MANY_FRACTIONS for count in n_halves)

    def levels(self, item: Numbers) -> np.ndarray:
        """The levels of one of the items, or an `InputError` if its answers are on no scale."""
        if _are_rounded_steps(item.values):
            return item.values
        if item.are_whole:
            return _whole_levels(item, self._short_scales)
        return _fractional_levels(item, self._has_halves)
