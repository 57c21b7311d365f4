"""The `levels=` and `missing_values=` arguments, spelled out for each item."""

from collections.abc import Hashable, Mapping, Set
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from fastord.kernels.polynomial import MAX_LEVELS


def by_item(argument: Any, names: list[Hashable], label: str) -> list[Any]:
    """One entry for each item, from one for all or from a mapping by name or position."""
    if not isinstance(argument, Mapping):
        return [argument] * len(names)
    positions: dict[Hashable, int] = {i: i for i in range(len(names))}
    positions.update((name, i) for i, name in enumerate(names))
    entries = [None] * len(names)
    for key, entry in argument.items():
        if key not in positions:
            raise ValueError(
                f"{label} names the item {key!r}, which the table does not have. "
                f"Use a position below {len(names)} or a column name, such as {names[:5]}."
            )
        entries[positions[key]] = entry
    return entries


def _plain(values: Any) -> list[Any]:
    return [value.item() if isinstance(value, np.generic) else value for value in values]


def as_levels(values: list[Any]) -> np.ndarray:
    """An array that keeps the values as they are: numbers as numbers, all else as objects."""
    kinds = {bool if isinstance(value, bool) else isinstance(value, Real) for value in values}
    if kinds in ({bool}, {True}):
        return np.array(values)
    return np.fromiter(values, object, len(values))


def _check_levels(entry: Any, name: Hashable) -> np.ndarray:
    where = f"levels for item {name!r}"
    if isinstance(entry, Integral) and not isinstance(entry, bool):
        entry = range(1, int(entry) + 1)
    if not pd.api.types.is_list_like(entry) or isinstance(entry, Set | Mapping):
        raise ValueError(
            f"{where} is {entry!r}. Give a whole number m, for 1..m, or a list of the levels "
            "from lowest to highest."
        )
    if not hasattr(entry, "__len__"):
        raise ValueError(f"{where} is an iterator, which can be read only once. Give a list.")
    if not 1 <= len(entry) <= MAX_LEVELS:
        raise ValueError(f"{where} gives {len(entry):,} levels. Give from 1 to {MAX_LEVELS}.")
    values = _plain(entry)
    if not all(isinstance(value, Hashable) for value in values):
        raise ValueError(f"{where} holds lists. Give one list for all items, or one for each.")
    if any(pd.isna(value) is True or value in (np.inf, -np.inf) for value in values):
        raise ValueError(f"{where} is {values}. Leave out missing and infinite values.")
    if len(set(values)) < len(values):
        raise ValueError(
            f"{where} repeats a value: {values}. List each level once. For a number of levels "
            "that differs by item, use a mapping such as {'q1': 4, 'q2': 7}."
        )
    return as_levels(values)


def declared_levels(levels: Any, names: list[Hashable]) -> list[np.ndarray | None]:
    """Each item's levels, or None where they are to be inferred."""
    # A list with a list for each item is what `levels_` holds.
    nested = isinstance(levels, list | tuple) and all(map(pd.api.types.is_list_like, levels))
    if nested and len(levels) == len(names):
        entries = list(levels)
    else:
        entries = by_item(levels, names, "levels")
    pairs = zip(entries, names, strict=True)
    return [None if entry is None else _check_levels(entry, name) for entry, name in pairs]


def declared_missing(missing_values: Any, names: list[Hashable]) -> list[tuple[Any, ...]]:
    """Each item's values that mean "no answer", besides NaN, None and NA."""
    entries = by_item(missing_values, names, "missing_values")
    lists = (entry if pd.api.types.is_list_like(entry) else [entry] for entry in entries)
    return [
        tuple(value for value in _plain(values) if pd.isna(value) is not True) for values in lists
    ]
