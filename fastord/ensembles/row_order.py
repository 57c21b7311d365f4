"""A table's index as two hashes, by which a saved ensemble knows its rows in another order."""

import hashlib
import json
from typing import NamedTuple, Self

import pandas as pd


def _digest(texts: list[str]) -> str:
    return hashlib.sha256(json.dumps(texts).encode()).hexdigest()


class RowOrder(NamedTuple):
    """Stands for an index, whose labels may identify the respondents."""

    in_order: str
    in_any_order: str

    @classmethod
    def of(cls, index: pd.Index) -> Self:
        """The hashes of the labels' texts, as they stand and sorted."""
        texts = list(map(str, index.tolist()))
        return cls(_digest(texts), _digest(sorted(texts)))

    def is_changed_in(self, index: pd.Index) -> bool:
        """Whether `index` has these labels, but in another order."""
        other = RowOrder.of(index)
        return other.in_any_order == self.in_any_order and other.in_order != self.in_order
