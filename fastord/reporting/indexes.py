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


def plain_index(values: Iterable[object], name: str) -> pd.Index:
    """An index that leaves users' values as they are: 1 beside 1.5 stays whole, a tuple a tuple."""
    return pd.Index(list(values), dtype=object, name=name, tupleize_cols=False)
