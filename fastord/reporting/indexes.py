"""The indexes of results' tables."""

from collections.abc import Iterable

import pandas as pd


def nested_index(*keys: pd.Index) -> pd.MultiIndex:
    """A MultiIndex of equally long `keys`, whose values rank in the order in which they come.

    pandas would rank them alphabetically, and `unstack` would then shuffle clusters and items.
    """
    codes, levels = zip(*(key.factorize() for key in keys), strict=True)
    return pd.MultiIndex(levels, codes, names=[key.name for key in keys])


def product_index(*keys: pd.Index) -> pd.MultiIndex:
    """Every combination of the `keys`, ranked as in `nested_index`."""
    positions = pd.MultiIndex.from_product([range(len(key)) for key in keys])
    return pd.MultiIndex(keys, positions.codes, names=[key.name for key in keys])


def level_index(levels: Iterable[object]) -> pd.Index:
    """The levels of several items, in the user's own values: 1 beside 1.5 stays whole.

    A MultiIndex cannot hold both True and 1. Where both occur, a tick box becomes 0 and 1, since
    a rating would otherwise run True, 2, 3.
    """
    values = list(levels)
    if any(not isinstance(value, bool) and value in (0, 1) for value in values):
        values = [int(value) if isinstance(value, bool) else value for value in values]
    return pd.Index(values, dtype=object, name="level", tupleize_cols=False)
