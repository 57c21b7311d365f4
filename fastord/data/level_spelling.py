"""An item's levels as one column would write them, which may differ from the fitted table's way.

The level 2 is "2" or "2 - Low" among text, and Decimal("2") among decimals.
"""

from collections.abc import Hashable
from decimal import Decimal

import numpy as np
import pandas as pd

from fastord.data.levels.matching import is_number, number_in, same_answer
from fastord.data.levels.ranks import rank_of


def _own_values(column: pd.Series, gaps: np.ndarray) -> list[Hashable]:
    """The different answers of a column, unless its type says all there is to say of them."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.categories.tolist()
    if pd.api.types.is_numeric_dtype(column.dtype):
        return []
    positions, distinct = pd.factorize(column)
    values = distinct.tolist()
    return [values[position] for position in pd.unique(positions[~gaps])]


def _converted(level: Hashable, kind: type) -> Hashable:
    """The level as a value of that kind, if it is then still the same answer."""
    if isinstance(level, kind) or (is_number(level) and issubclass(kind, int | np.number)):
        return level
    number = number_in(level)
    converted: Hashable = level
    if issubclass(kind, str):
        converted = str(level)
    elif number is not None and issubclass(kind, Decimal):
        converted = Decimal(str(number if isinstance(number, Decimal) else float(number)))
    elif number is not None and issubclass(kind, int | float | np.number):
        is_whole = issubclass(kind, int | np.integer) and number == int(number)
        converted = int(number) if is_whole else float(number)
    return converted if same_answer(converted, level) else level


def written_levels(column: pd.Series, gaps: np.ndarray, levels: list[Hashable]) -> list[Hashable]:
    """Each level as `column` has it outside its `gaps`, or else as a value of its kind."""
    own = _own_values(column, gaps)
    is_open = column.dtype == object or isinstance(column.dtype, pd.CategoricalDtype)
    kind = type(own[0]) if is_open and own else column.dtype.type
    written = [_converted(level, kind) for level in levels]
    if len(set(written)) < len(levels):  # such as the nominal categories "1" and "01"
        written = list(levels)
    exact = {level: rank for rank, level in enumerate(levels)}
    for value in sorted(own, key=exact.__contains__):  # a level's very value comes last, and wins
        if (rank := exact.get(value, rank_of(value, levels))) is not None:
            written[rank] = value
    return written
