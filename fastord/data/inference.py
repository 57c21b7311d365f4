"""Finding each item's levels from the values it holds."""

import math
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from fastord.data.declared import as_levels
from fastord.data.spacing import Grid, Numbers, fractional_levels, whole_levels
from fastord.data.strays import refuse_far_strays, warn_of_near_strays
from fastord.data.table import Column
from fastord.kernels.polynomial import MAX_LEVELS

_LARGEST = 2**53


def is_number(value: Any) -> bool:
    return isinstance(value, Real | Decimal)


def same_value(first: Any, second: Any) -> bool:
    """Equality that lets a fraction differ by the rounding of single precision."""
    if (
        is_number(first)
        and is_number(second)
        and (isinstance(first, float) or isinstance(second, float))
    ):
        return first == second or (
            abs(first) < 1e4 and math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-12)
        )
    return bool(first == second)


def is_missing(value: Any, missing: tuple[Any, ...]) -> bool:
    return value is None or any(same_value(value, code) for code in missing)


def _numbers(column: Column, answers: dict[Any, int]) -> Numbers:
    for value in answers:
        if not abs(value) < _LARGEST:
            raise ValueError(
                f"Item {column.name!r} holds {value}, which cannot be a level. "
                "If it means 'no answer', replace it by NaN or name it in missing_values=."
            )
    whole = all(same_value(value, round(value)) for value in answers)
    values = np.array([round(value) if whole else float(value) for value in answers])
    distinct, positions = np.unique(values, return_inverse=True)
    return Numbers(
        column.name, distinct, np.bincount(positions, list(answers.values())).astype(int)
    )


def _read(column: Column, missing: tuple[Any, ...]) -> np.ndarray | Numbers:
    """The item's levels if its type settles them, else its numbers."""
    if column.order is not None:
        categories = [value for value in column.order if not is_missing(value, missing)]
        if not 1 <= len(categories) <= MAX_LEVELS:
            raise ValueError(
                f"Item {column.name!r} has {len(categories):,} categories, but a scale has from 1 "
                f"to {MAX_LEVELS} levels. Merge some, or give its scale in levels=."
            )
        return as_levels(categories)
    pairs = zip(column.values, column.tallies.tolist(), strict=True)
    answers: dict[Any, int] = {value: n for value, n in pairs if not is_missing(value, missing)}
    if not answers:
        raise ValueError(
            f"Item {column.name!r} has no answers, only missing values (NaN). "
            "Drop it, or give its scale in levels=."
        )
    if all(isinstance(value, bool) for value in answers):
        return np.array([False, True])
    labels = [value for value in answers if not is_number(value)]
    if len(labels) == len(answers):
        raise ValueError(
            f"Item {column.name!r} holds the labels {labels[:12]}, whose order is not known. "
            f"List them from lowest to highest in levels={{{column.name!r}: [...]}}, or make the "
            "column an ordered categorical."
        )
    if labels:
        raise ValueError(
            f"Item {column.name!r} holds {labels[:12]} among numbers. If that means 'no answer', "
            f"pass missing_values={labels[:12]}. Otherwise give the item's scale in levels=."
        )
    return _numbers(column, answers)


def infer_levels(columns: list[Column], missing: list[tuple[Any, ...]]) -> list[np.ndarray]:
    """Each column's levels, lowest first. Raises or warns where the values leave doubt."""
    read = [_read(column, codes) for column, codes in zip(columns, missing, strict=True)]
    numeric = [item for item in read if isinstance(item, Numbers)]
    for item in numeric:
        refuse_far_strays(item)
    whole = [item for item in numeric if item.values.dtype.kind == "i"]
    battery = {Grid.through(item.values) for item in whole}

    def levels_of(item: np.ndarray | Numbers) -> np.ndarray:
        if not isinstance(item, Numbers):
            return item
        return (
            whole_levels(item, battery)
            if item.values.dtype.kind == "i"
            else fractional_levels(item)
        )

    levels = [levels_of(item) for item in read]
    warn_of_near_strays(whole)
    return levels
