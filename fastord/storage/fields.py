"""The fields of a model file, each checked for its type, shape and range as it is read.

The kernels check no bounds, so nothing from a file may reach a model in another way.
"""

import math
import reprlib
import sys
from collections.abc import Collection
from typing import Self, TypeAlias

import numpy as np

from fastord.storage.json_values import Json, from_json

# An array's lengths. None stands for any length from 1 on.
Shape: TypeAlias = tuple[int | None, ...]

LARGEST_COUNT = 2**53  # the criteria compute with counts as floats
_LARGEST_FLOAT = sys.float_info.max
_ROUNDING = 1e-9  # by which a saved share may exceed 1
_SUM_TOLERANCE = 1e-5  # allows for given parameters in single precision

# What a value of the wrong type or shape can raise in the code that is handed it.
MALFORMED = ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError


def array_to_json(array: np.ndarray) -> Json:
    """Nested lists, with None for NaN: the reverse of `Fields.numbers`."""
    gaps = np.isnan(array)
    return (np.where(gaps, np.array(None), array) if gaps.any() else array).tolist()


def _span(least: float, most: float) -> str:
    """A range as an error words it, less the ends that only the type sets."""
    start = "" if least == -_LARGEST_FLOAT else f" from {least:,.6g}"
    return start if most in (_LARGEST_FLOAT, LARGEST_COUNT) else f"{start} to {most:,.6g}"


def _has_shape(array: np.ndarray, shape: Shape) -> bool:
    if array.ndim != len(shape):
        return False
    pairs = zip(array.shape, shape, strict=True)
    return all(length > 0 if wanted is None else length == wanted for length, wanted in pairs)


class Fields:
    """One JSON object of a file. Every fault is a `ValueError` that says where it is."""

    def __init__(self, content: Json, place: str = "model") -> None:
        if not isinstance(content, dict):
            raise ValueError(f"{place} must be an object")
        self._content = content
        self._place = place

    def names(self) -> list[str]:
        """The fields that it has."""
        return list(self._content)

    def has(self, name: str) -> bool:
        """Whether the field is there, and is not null."""
        return self._content.get(name) is not None

    def require(self, condition: object, name: str, wanted: str) -> None:
        """Refuse the field unless `condition` holds. `wanted` follows "must"."""
        if not condition:
            raise ValueError(f"{self._place}.{name} must {wanted}")

    def raw(self, name: str) -> Json:
        """The field as the file has it."""
        if name not in self._content:
            raise ValueError(f"{self._place}.{name} is missing")
        return self._content[name]

    def part(self, name: str) -> Self:
        """An object."""
        return type(self)(self.raw(name), f"{self._place}.{name}")

    def parts(self, name: str, least: int, most: int) -> list[Self]:
        """A list of objects."""
        listed = self.raw(name)
        fits = isinstance(listed, list) and least <= len(listed) <= most
        self.require(fits, name, f"be a list whose length is{_span(least, most)}")
        return [type(self)(part, f"{self._place}.{name}[{at}]") for at, part in enumerate(listed)]

    def value(self, name: str) -> Json:
        """What `to_json` wrote."""
        content = self.raw(name)
        try:
            return from_json(content)
        except MALFORMED:
            shown = reprlib.repr(content)
            raise ValueError(f"{self._place}.{name} holds {shown}, of no known type") from None

    def values(self, name: str) -> list[Json]:
        """A list that `to_json` wrote."""
        self.require(isinstance(self.raw(name), list), name, "be a list")
        return self.value(name)

    def text(self, name: str, choices: Collection[str] | None = None) -> str:
        """Any text, or one of the `choices`."""
        text = self.raw(name)
        self.require(isinstance(text, str), name, "be text")
        if choices is not None:
            self.require(text in choices, name, f"be one of {list(choices)}")
        return text

    def flag(self, name: str) -> bool:
        """True or false."""
        self.require(isinstance(self.raw(name), bool), name, "be true or false")
        return self.raw(name)

    def count(self, name: str, least: int = 0, most: int = LARGEST_COUNT) -> int:
        """A whole number."""
        count = self.raw(name)
        fits = type(count) is int and least <= count <= most
        self.require(fits, name, f"be a whole number{_span(least, most)}")
        return count

    def number(
        self, name: str, least: float = -_LARGEST_FLOAT, most: float = _LARGEST_FLOAT
    ) -> float:
        """A finite number."""
        number = self.raw(name)
        fits = type(number) in (int, float) and least <= number <= most
        self.require(fits, name, f"be a number{_span(least, most)}")
        return float(number)

    def estimate(self, name: str) -> float:
        """A number that may be NaN or infinite, as `to_json` writes those."""
        number = self.value(name)
        is_unbounded = isinstance(number, float) and not math.isfinite(number)
        return number if is_unbounded else self.number(name)

    def numbers(
        self,
        name: str,
        shape: Shape,
        least: float = -_LARGEST_FLOAT,
        most: float = _LARGEST_FLOAT,
        has_gaps: bool = False,
    ) -> np.ndarray:
        """An array of finite floats, and of NaN for null if it `has_gaps`."""
        types = {int, float, type(None)} if has_gaps else {int, float}
        array = self._array(name, shape, types, np.float64)
        self._require_range(name, array, least, most)
        return array

    def integers(
        self, name: str, shape: Shape, least: int = 0, most: int = LARGEST_COUNT
    ) -> np.ndarray:
        """An array of whole numbers."""
        array = self._array(name, shape, {int}, np.int64)
        self._require_range(name, array, least, most)
        return array

    def fractions(self, name: str, shape: Shape, has_gaps: bool = False) -> np.ndarray:
        """An array of numbers from 0 to 1, but for rounding."""
        return self.numbers(name, shape, 0, 1 + _ROUNDING, has_gaps)

    def shares(self, name: str, shape: Shape) -> np.ndarray:
        """An array of probabilities, which sum to 1 along the last axis."""
        array = self.fractions(name, shape)
        sum_to_one = (abs(array.sum(axis=-1) - 1) <= _SUM_TOLERANCE).all()
        self.require(sum_to_one, name, "hold shares that sum to 1")
        return array

    def _array(self, name: str, shape: Shape, types: set[type], dtype: type) -> np.ndarray:
        content = self.raw(name)
        if shape[0] == 0 and content == []:  # an empty list cannot show its other lengths
            return np.empty([length or 0 for length in shape], dtype)
        try:
            # As objects first, since NumPy would read "0.5" and true as numbers, and 1.7 as 1.
            cells = np.array(content, object)
            if _has_shape(cells, shape) and set(map(type, cells.flat)) <= types:
                return cells.astype(dtype)
        except MALFORMED:
            pass
        kind = "numbers" if float in types else "whole numbers"
        lengths = " × ".join("any" if length is None else f"{length:,}" for length in shape)
        raise ValueError(f"{self._place}.{name} must be an array of {kind}, of size {lengths}")

    def _require_range(self, name: str, array: np.ndarray, least: float, most: float) -> None:
        outside = (array < least) | (array > most)  # which a gap is not
        if outside.any():
            self.require(False, name, f"hold numbers{_span(least, most)}, not {array[outside][0]}")
