"""The caller's names, levels and arguments as JSON, and back to the same types."""

import datetime
import math
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from fastord.data.levels.declared import is_by_name

# What a file holds is known only once it has been checked.
Json: TypeAlias = Any
JsonObject: TypeAlias = dict[str, Json]


class _AsText(NamedTuple):
    """A type that is saved as its text."""

    kind: type
    parse: Callable[[str], object]


_AS_TEXT = {
    "float": _AsText(float, float),  # only those that JSON lacks
    "decimal": _AsText(Decimal, Decimal),
    "fraction": _AsText(Fraction, lambda text: Fraction(*map(int, text.split("/")))),
    "timestamp": _AsText(datetime.datetime, pd.Timestamp),  # before "date", which it also is
    "date": _AsText(datetime.date, datetime.date.fromisoformat),
    "time": _AsText(datetime.time, datetime.time.fromisoformat),
    "timedelta": _AsText(datetime.timedelta, pd.Timedelta),
}
_FROM_LIST: dict[str, Callable[[Json], object]] = {
    "bytes": bytes,
    "interval": lambda parts: pd.Interval(*parts),
    "mapping": dict,
    "range": lambda ends: _short(range(*ends)),
    "tuple": tuple,
}
_LONGEST_RANGE = 10_000  # a longer one is a list, so that a few bytes cannot ask for endless work


def _short(numbers: range) -> range:
    if len(numbers) > _LONGEST_RANGE:
        raise ValueError("The range is too long.")
    return numbers


def _as_python(value: object) -> object:
    """NumPy's scalars as Python's. Its `item` would make a time in nanoseconds a number."""
    if isinstance(value, np.datetime64):
        return pd.Timestamp(value)
    if isinstance(value, np.timedelta64):
        return pd.Timedelta(value)
    return value.item() if isinstance(value, np.generic) else value


def to_json(value: object) -> Json:
    """Text, numbers, booleans, None and lists stay. Any other type is `{"its name": ...}`."""
    value = _as_python(value)
    if value is pd.NA or value is pd.NaT:
        return None
    is_finite_float = isinstance(value, float) and math.isfinite(value)
    if value is None or isinstance(value, str | int) or is_finite_float:
        return value
    for tag, as_text in _AS_TEXT.items():
        if isinstance(value, as_text.kind):
            return {tag: str(value)}
    if isinstance(value, bytes):
        return {"bytes": list(value)}
    if isinstance(value, range) and len(value) <= _LONGEST_RANGE:
        return {"range": [value.start, value.stop, value.step]}
    if isinstance(value, pd.Interval):
        return {"interval": [to_json(value.left), to_json(value.right), value.closed]}
    if isinstance(value, (Mapping, pd.Series)) and is_by_name(value):
        return {"mapping": [[to_json(name), to_json(entry)] for name, entry in value.items()]}
    if isinstance(value, Iterable) and pd.api.types.is_list_like(value):
        listed = [to_json(entry) for entry in value]
        return {"tuple": listed} if isinstance(value, tuple) else listed
    raise ValueError(
        f"Cannot save {value!r}, a {type(value).__name__}. Use text or numbers in its place."
    )


def from_json(value: Json) -> Json:
    """The reverse of `to_json`."""
    if isinstance(value, list):
        return [from_json(entry) for entry in value]
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    if isinstance(content, str):
        return _AS_TEXT[tag].parse(content)
    if isinstance(content, list):
        return _FROM_LIST[tag](from_json(content))
    raise TypeError(f"{tag} holds neither text nor a list.")
