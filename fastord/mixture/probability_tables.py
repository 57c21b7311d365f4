"""The argument `probabilities` of `from_parameters`, in any of its shapes, as a table per item."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fastord.data.messages import InputError

ProbabilitiesLike: TypeAlias = ArrayLike | pd.DataFrame | Mapping[Hashable, object]

_KEYS = ["item", "level"]
_SHAPES = (
    "Give an array of clusters × items × levels, a mapping from each item to its clusters × "
    "levels, or a DataFrame like summary.probabilities, with (item, level) as its index."
)


class ItemTable(NamedTuple):
    """One item's probabilities as they were given, with whatever labels they came with."""

    values: np.ndarray  # [cluster, level]; or [cluster], for the higher of two levels alone
    clusters: list[Hashable] | None = None
    levels: list[Hashable] | None = None
    is_padded: bool = False  # whether zeros at its end may only fill an array


class ItemTables(NamedTuple):
    """Those of all items."""

    tables: list[ItemTable]
    names: list[Hashable] | None  # None if the items are known only by their positions


def labels_of(index: pd.Index) -> list[Hashable] | None:
    """The labels of an axis, or None if it has only the numbering that pandas gives by default."""
    is_default = isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)
    return None if is_default else index.tolist()


def _numbers(values: object, item: Hashable) -> np.ndarray:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        fault = f"The probabilities of item {item!r} are not a table of numbers: {error}."
        raise InputError(fault, _SHAPES, item=item) from None


def _item_table(given: object, item: Hashable) -> ItemTable:
    values = _numbers(given, item)
    if values.ndim not in (1, 2) or not values.size:
        fault = f"The probabilities of item {item!r} have the shape {values.shape}."
        raise InputError(fault, _SHAPES, item=item)
    if isinstance(given, pd.DataFrame):
        return ItemTable(values, labels_of(given.index), labels_of(given.columns))
    return ItemTable(values, labels_of(given.index) if isinstance(given, pd.Series) else None)


def _of_long_frame(frame: pd.DataFrame) -> ItemTables:
    """From a row for each item and level, and a column for each cluster."""
    rows_of: dict[Hashable, list[int]] = {}
    for row, (item, level) in enumerate(frame.index):
        if pd.isna(item) is True or pd.isna(level) is True:
            raise InputError(
                f"Row {row} of probabilities has the item {item!r} and the level {level!r}.",
                "Fill in both on every row. pandas reads a label such as 'None' as missing, unless "
                "it is given keep_default_na=False.",
                value=(item, level),
            )
        rows_of.setdefault(item, []).append(row)
    levels = frame.index.get_level_values(1)
    clusters = labels_of(frame.columns)
    tables = [
        ItemTable(_numbers(frame.iloc[rows], item).T, clusters, levels[rows].tolist())
        for item, rows in rows_of.items()
    ]
    return ItemTables(tables, list(rows_of))


def _of_frame(frame: pd.DataFrame) -> ItemTables:
    if frame.columns.nlevels == 1 and set(_KEYS) <= set(frame.columns):  # as read from a file
        return _of_long_frame(frame.set_index(_KEYS))
    if (frame.index.nlevels, frame.columns.nlevels) == (2, 1):
        return _of_long_frame(frame)
    if (frame.index.nlevels, frame.columns.nlevels) == (1, 2):
        return _of_long_frame(frame.T)
    if frame.index.nlevels > 1 or frame.columns.nlevels > 1:
        raise InputError("probabilities has an index of the wrong depth.", _SHAPES)
    tables = [_item_table(column, item) for item, column in frame.items()]
    return ItemTables(tables, labels_of(frame.columns))


def _of_nested(by_cluster: object) -> ItemTables:
    """From [cluster][item][level], in which items may differ in length, or from [cluster][item]."""
    try:
        by_item = list(zip(*by_cluster, strict=True))  # type: ignore[misc]
    except (TypeError, ValueError):
        raise InputError("probabilities lacks the same items for each cluster.", _SHAPES) from None
    tables = [_item_table(given, item) for item, given in enumerate(by_item)]
    is_padded = len({table.values.shape for table in tables}) == 1
    return ItemTables([table._replace(is_padded=is_padded) for table in tables], None)


def read_item_tables(probabilities: ProbabilitiesLike) -> ItemTables:
    """Each item's table. Only its shape is checked."""
    if isinstance(probabilities, pd.DataFrame):
        read = _of_frame(probabilities)
    elif isinstance(probabilities, Mapping):
        tables = [_item_table(given, item) for item, given in probabilities.items()]
        read = ItemTables(tables, list(probabilities))
    else:
        read = _of_nested(probabilities)
    if not read.tables:
        raise InputError("probabilities has no items.", _SHAPES)
    return read
