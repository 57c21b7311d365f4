"""When two of the caller's values are the same answer."""

import math
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import TypeGuard

from fastord.data.levels.label_text import is_non_answer, key, numbered

# Single precision keeps about seven digits.
_RELATIVE_TOLERANCE = 1e-6
_ABSOLUTE_TOLERANCE = 1e-12  # for what should be zero
_LARGEST_ROUNDED = 1e4  # above this, the tolerance would join numbers that differ in the cents
_NUMBER_TYPES = (int, float, Real, Decimal)  # the first two only because they are quick to check


def is_number(value: object) -> TypeGuard[float]:
    """Whether it is a real number of any type, `Decimal` and `bool` included."""
    return isinstance(value, _NUMBER_TYPES)


def number_in(value: object) -> float | None:
    """The value if it is a number, the number that a label carries, or None."""
    if isinstance(value, str):
        label = numbered(value)
        return label.number if label else None
    return value if is_number(value) else None


def same_value(first: object, second: object) -> bool:
    """Equality that lets a fraction differ by the rounding of single precision."""
    has_float = isinstance(first, float) or isinstance(second, float)
    if has_float and is_number(first) and is_number(second) and abs(first) < _LARGEST_ROUNDED:
        return math.isclose(first, second, rel_tol=_RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCE)
    return bool(first == second)


def _words_beside_number(value: object) -> str:
    """The `key` of "Low" for "2 - Low", and nothing for a bare number."""
    label = numbered(value) if isinstance(value, str) else None
    return key(label.text) if label else ""


def same_answer(first: object, second: object) -> bool:
    """`same_value`, but text may differ in case and spacing, and "2 - Low" is also 2."""
    if not (isinstance(first, str) or isinstance(second, str)):
        return same_value(first, second)
    if isinstance(first, bool) or isinstance(second, bool):  # True is "TRUE", and not "1"
        return key(str(first)) == key(str(second))
    first_number = number_in(first)
    second_number = number_in(second)
    if first_number is not None and second_number is not None:
        wordings = {_words_beside_number(first), _words_beside_number(second)} - {""}
        return same_value(first_number, second_number) and len(wordings) <= 1
    return isinstance(first, str) and isinstance(second, str) and key(first) == key(second)


def is_missing(value: object, missing: Sequence[object]) -> bool:
    """Whether the value is blank, or one of the caller's codes for "no answer"."""
    is_blank = value is None or (isinstance(value, str) and not key(value))
    return is_blank or (len(missing) > 0 and any(same_answer(value, code) for code in missing))


def may_be_missing(value: object) -> bool:
    """Whether it is a label such as "N/A", which means no answer unless it is a level."""
    return isinstance(value, str) and is_non_answer(value)
