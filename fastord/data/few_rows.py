"""A short cut for a few new rows, where tallying each column would cost more than predicting."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from fastord.data.levels.matching import is_missing
from fastord.data.table import FrameOrArray

_MOST_ROWS = 32  # beyond, looking up every cell is slower than looking up the distinct values
_PLAIN_KINDS = "biufOU"  # of dtype; NumPy would list a date, for one, as an integer
_PLAIN_TYPES = frozenset({int, float, str, bool})

_Array: TypeAlias = np.ndarray | ExtensionArray


def _arrays_of(X: FrameOrArray) -> Iterable[_Array]:
    if isinstance(X, np.ndarray):
        return X.T
    # pandas' public ways make a Series of each column, which takes longer than all the rest.
    if quick_way := getattr(pd.DataFrame, "_iter_column_arrays", None):
        return quick_way(X)
    return (column.values for _, column in X.items())


def _values_of(array: _Array) -> list[object]:
    if not isinstance(array, pd.Categorical):
        return array.tolist()
    categories = array.categories.to_numpy(object)
    return [None if code < 0 else categories[code] for code in array.codes.tolist()]


def _plain_rank(
    value: object, ranks: dict[Hashable, int], missing: tuple[Hashable, ...], no_answer: int
) -> int | None:
    if value is None or value is pd.NA:
        return no_answer
    if type(value) not in _PLAIN_TYPES:
        return None
    if value in ranks:
        return ranks[value]
    return no_answer if value != value or is_missing(value, missing) else None


def ranks_of_few(
    X: FrameOrArray, levels: Sequence[np.ndarray], missing: Sequence[tuple[Hashable, ...]]
) -> np.ndarray | None:
    """The levels [row, item] from 0, if `X` is short and each cell is just a level or a gap.

    A gap is the item's number of levels. Any other table gives None, and is left to `Scales.read`,
    which alone matches spellings, warns and refuses.
    """
    if len(X) > _MOST_ROWS:
        return None
    found = []
    for array, scale, codes in zip(_arrays_of(X), levels, missing, strict=True):
        if array.dtype.kind not in _PLAIN_KINDS:
            return None
        ranks = {level: rank for rank, level in enumerate(scale.tolist())}
        found.append([_plain_rank(value, ranks, codes, len(scale)) for value in _values_of(array)])
        if None in found[-1]:
            return None
    return np.array(found, np.uint8).T
