"""The boundary between the caller's values and codes. Nothing below it sees a label or a NaN."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fastord.data.alerts import warn_caller
from fastord.data.codes import Codes
from fastord.data.declared import declared_levels, declared_missing
from fastord.data.inference import infer_levels, is_missing, same_value
from fastord.data.table import Column, Table, as_frame_or_array, read_table


@dataclass(frozen=True)
class Scales:
    """Each item's name, its levels from lowest to highest, and its codes for "no answer"."""

    names: list[Hashable]  # positions, if the table had no names
    levels: list[np.ndarray]
    missing: list[tuple[Any, ...]]

    @property
    def named(self) -> bool:
        return _are_names(self.names)

    @property
    def n_levels(self) -> np.ndarray:
        return np.array([len(levels) for levels in self.levels], np.int64)

    def encode(self, X: Any, owner: str) -> Codes:
        """New rows as codes. Items are matched by name if both sides have names."""
        X = as_frame_or_array(X)
        if (positions := self.positions(X)) is not None:
            X = X.iloc[:, positions]
        elif X.shape[1] != len(self.names):
            raise ValueError(
                f"X has {X.shape[1]} features, but {owner} is expecting {len(self.names)} "
                "features as input. Pass the items it was fitted on."
            )
        elif self.named:
            warn_caller(
                f"X does not have valid feature names, but {owner} was fitted with feature names. "
                "Its columns are taken in the fitted order."
            )
        return self._codes(read_table(X, self.names))

    def decode(self, ranks: np.ndarray) -> Any:
        """Levels [row, item], counted from 0, in the caller's values: a DataFrame if named."""
        columns = [
            pd.Categorical.from_codes(column, levels, ordered=True)
            if levels.dtype == object
            else levels[column]
            for column, levels in zip(ranks.T, self.levels, strict=True)
        ]
        if not self.named and len({levels.dtype for levels in self.levels}) == 1:
            return np.column_stack([np.asarray(column) for column in columns])
        frame = pd.DataFrame(dict(zip(self.names, columns, strict=True)))
        return frame if self.named else frame.to_numpy()

    def positions(self, X: Any) -> list[int] | None:
        """Where each item stands among the columns of `X`, or None if names cannot tell."""
        columns = list(X.columns) if isinstance(X, pd.DataFrame) else []
        where = {name: position for position, name in enumerate(columns)}
        absent = [name for name in self.names if name not in where]
        if not (self.named and _are_names(columns)) and (absent or len(columns) > len(self.names)):
            return None
        if absent:
            raise ValueError(
                f"X lacks the fitted item(s) {absent[:10]}; its columns are {columns[:10]}"
                ". Rename them, or add a column of NaN for an item that was not asked."
            )
        wanted = set(self.names)
        _refuse_repeats([name for name in columns if name in wanted])
        return [where[name] for name in self.names]

    def _codes(self, table: Table) -> Codes:
        n_levels = self.n_levels
        lookup, has_missing = (
            np.zeros((len(n_levels), 256), np.uint8),
            np.zeros_like(n_levels, bool),
        )
        for item, column in enumerate(table.columns):
            ranks = _ranks(column, self.levels[item].tolist(), self.missing[item])
            lookup[item, column.cells] = ranks
            has_missing[item] = n_levels[item] in ranks
        return Codes(table.cells, lookup, n_levels, has_missing)


def _are_names(names: list[Hashable]) -> bool:
    return names != list(range(len(names)))


def _refuse_repeats(names: list[Hashable]) -> None:
    repeated = [name for name, times in Counter(names).items() if times > 1]
    if repeated:
        raise ValueError(f"Several columns are named {repeated[0]!r}. Give each item its own name.")


def _ranks(column: Column, levels: list[Any], missing: tuple[Any, ...]) -> list[int]:
    """The level of each of the column's values, from 0, and `len(levels)` for no answer."""
    exact, ranks = {level: rank for rank, level in enumerate(levels)}, []
    for value in column.values:
        rank = len(levels) if is_missing(value, missing) else exact.get(value)
        if rank is None:
            rank = next((r for r, level in enumerate(levels) if same_value(value, level)), None)
        if rank is None:
            shown = levels if len(levels) <= 12 else f"{levels[0]!r} to {levels[-1]!r}"
            raise ValueError(
                f"Item {column.name!r} holds {value!r}, which is not one of its levels, {shown}. "
                "Fit with the whole scale in levels=, or, if it means 'no answer', replace it by "
                "NaN or name it in missing_values=."
            )
        ranks.append(rank)
    return ranks


def declare_scales(
    names: list[Hashable], levels: Any, missing_values: Any
) -> tuple[list[Any], list[tuple[Any, ...]]]:
    """Each item's declared levels, or None, and its missing codes."""
    given, missing = declared_levels(levels, names), declared_missing(missing_values, names)
    for name, values, codes in zip(names, given, missing, strict=True):
        both = [] if values is None else [v for v in values.tolist() if is_missing(v, codes)]
        if both:
            raise ValueError(
                f"Item {name!r} has {both[0]!r} in both levels= and missing_values=. "
                "Remove it from one; both take a mapping by item."
            )
    return given, missing


def learn_scales(X: Any, levels: Any, missing_values: Any) -> tuple[Scales, Codes]:
    """The scales of a table, inferred where `levels` does not give them, and its codes."""
    X = as_frame_or_array(X)
    names: list[Hashable] = list(X.columns if isinstance(X, pd.DataFrame) else range(X.shape[1]))
    _refuse_repeats(names)
    known, missing = declare_scales(names, levels, missing_values)
    table = read_table(X, names)
    unknown = [item for item, values in enumerate(known) if values is None]
    inferred = infer_levels([table.columns[i] for i in unknown], [missing[i] for i in unknown])
    for item, values in zip(unknown, inferred, strict=True):
        known[item] = values
    scales = Scales(names, known, missing)
    return scales, scales._codes(table)
