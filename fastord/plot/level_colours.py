"""The colours of levels.

A colour shows a level's place on its own scale. A nominal item has no scale, so its categories get
hues that lie on none.
"""

from collections import defaultdict
from collections.abc import Hashable
from itertools import chain

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, to_rgba_array

from fastord.data.scales import Scales

# From brown to blue, which survives colour blindness. No answer is black.
LEVEL_COLOURS = LinearSegmentedColormap.from_list(
    "levels", ["#B35806", "#F1A340", "#CCCCCC", "#74ADD1", "#2166AC"]
).with_extremes(bad="black")
MIDDLE = 0.5  # of a scale

# None of them is on the scale above, and neighbours differ in lightness too.
_CATEGORY_HUES = to_rgba_array(
    ["#117733", "#CC6677", "#332288", "#DDCC77", "#AA4499", "#44AA99", "#661100", "#BBCC33"]
)
_SHADES = np.array([1, 0.45])  # the hues in full, and then paler
_CATEGORY_COLOURS = np.vstack([1 - (1 - _CATEGORY_HUES) * shade for shade in _SHADES])
_FURTHER_CATEGORIES = to_rgba_array("#666666")[0]  # more colours could not be told apart
MOST_CATEGORIES = len(_CATEGORY_COLOURS)


def places_on_scale(ranks: np.ndarray, n_levels: np.ndarray | int) -> np.ndarray:
    """Where levels, from 0, stand on their scales: from 0 to 1, and NaN for no answer."""
    places = np.where(n_levels > 1, ranks / np.maximum(n_levels - 1, 1), MIDDLE)
    return np.where(ranks < n_levels, places, np.nan)


_Categories = tuple[Hashable, ...]


def by_categories(scales: Scales, items: list[int]) -> dict[_Categories, list[int]]:
    """The nominal ones among `items`, together where they have the same categories."""
    ordered = scales.ordered
    sharing = defaultdict(list)
    for item in items:
        if not ordered[item]:
            sharing[tuple(scales.levels[item].tolist())].append(item)
    return sharing


def category_colours(scales: Scales, items: list[int]) -> dict[_Categories, np.ndarray]:
    """The colours [category, RGBA] of each list of categories among the nominal `items`.

    If there are colours enough, each category has its own, on every item that has it. Otherwise
    each list starts anew.
    """
    lists = by_categories(scales, items)
    distinct = dict.fromkeys(chain.from_iterable(lists))
    if len(distinct) <= MOST_CATEGORIES:
        colour_of = dict(zip(distinct, _CATEGORY_COLOURS, strict=False))
        return {own: np.array([colour_of[category] for category in own]) for own in lists}
    palette = np.vstack([_CATEGORY_COLOURS, _FURTHER_CATEGORIES])
    return {own: palette[np.minimum(np.arange(len(own)), MOST_CATEGORIES)] for own in lists}


def level_colours(scales: Scales, items: list[int]) -> np.ndarray:
    """The colours [item, level, RGBA]. The level after an item's last stands for no answer."""
    n_levels = scales.n_levels
    colours = LEVEL_COLOURS(places_on_scale(np.arange(n_levels.max() + 1), n_levels[items, None]))
    of_categories = category_colours(scales, items)
    for row in np.flatnonzero(~scales.ordered[items]):
        categories = scales.levels[items[row]].tolist()
        colours[row, : len(categories)] = of_categories[tuple(categories)]
    return colours
