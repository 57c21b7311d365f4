"""An array of the caller's labels as JSON, and back with the same NumPy type."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from fastord.storage.fields import MALFORMED, Fields
from fastord.storage.json_values import JsonObject, to_json

# NumPy's names for the types that a file may ask for. U, S and T are its kinds of text.
_DTYPES = re.compile(
    r"bool|object|u?int(8|16|32|64)|float(16|32|64)|(datetime|timedelta)64\[\w{1,8}\]"
    r"|[US][1-9][0-9]{0,7}|T"
)
_MOST_BYTES = 100 << 20  # text has a fixed width, so a short file could ask for any amount


def _plain(labels: np.ndarray) -> list[object]:
    """The labels as Python's values. NumPy's times are counts of their unit."""
    return (labels.astype(np.int64) if labels.dtype.kind in "Mm" else labels).tolist()


def write_labels(labels: np.ndarray) -> JsonObject:
    """The labels, and the name of their type."""
    dtype = labels.dtype
    names_of_text = {"U": f"U{dtype.itemsize // 4}", "S": f"S{dtype.itemsize}", "T": "T"}
    return {"dtype": names_of_text.get(dtype.kind, dtype.name), "labels": to_json(_plain(labels))}


def _as_array(labels: list[object], name: str) -> np.ndarray | None:
    """The labels in the type of that `name`, or None if it would change any."""
    try:
        dtype = np.dtype(name)
        if dtype.itemsize * len(labels) > _MOST_BYTES:
            return None
        if dtype.kind == "O":
            return np.fromiter(labels, object, len(labels))
        with np.errstate(all="raise"):
            array = np.array(labels, dtype)
        return array if _plain(array) == labels else None
    except MALFORMED:
        return None


def read_labels(fields: Fields, n_labels: int) -> np.ndarray:
    """The reverse of `write_labels`, for labels that all differ."""
    name = fields.text("dtype")
    fields.require(_DTYPES.fullmatch(name), "dtype", "name a type of labels")
    labels = fields.values("labels")
    are_labels = all(pd.api.types.is_hashable(label) and _is_known(label) for label in labels)
    fits = are_labels and len(labels) == len(set(labels)) == n_labels
    fields.require(fits, "labels", f"be {n_labels:,} different labels")
    array = _as_array(labels, name)
    fields.require(array is not None and array.ndim == 1, "labels", f"be of the type {name}")
    assert array is not None
    return array


def _is_known(label: Hashable) -> bool:
    return pd.isna(label) is not True
