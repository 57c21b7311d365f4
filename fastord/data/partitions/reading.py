"""Reading a partitioned table: first what it holds, then, with scales for all, its codes."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fastord.data.argument_types import LabelsLike, RowResults, SameTable, TableLike
from fastord.data.codes import Codes
from fastord.data.dataframes import is_dask
from fastord.data.partitions.census import (
    Census,
    add_censuses,
    columns_of,
    take_census,
    take_sample,
)
from fastord.data.partitions.partitioned_rows import PartitionedRows
from fastord.data.partitions.parts import Parts, constant, is_mapped
from fastord.data.partitions.weights import cut_weights, is_one_weight
from fastord.data.scales import Scales, column_names
from fastord.data.table import Column, FrameOrArray, Table, as_frame_or_array, read_table
from fastord.data.weights import check_total_weight

_Column = TypeVar("_Column")
_BLOCK_CELLS = 1 << 24  # large enough that a pass over a block outweighs setting it up
_LEAST_BLOCK_ROWS = 4096  # likewise, for a very wide table
_KEPT_BYTES = 256 << 20  # of a file's blocks as bytes; those of a file of bytes take none


def _block_rows(X: np.ndarray) -> int:
    n_items = len(X.dtype.names) if X.dtype.names else X[:1].size
    return max(_BLOCK_CELLS // max(n_items, 1), _LEAST_BLOCK_ROWS)


def is_partitioned(X: TableLike) -> bool:
    """Whether it is a Dask collection, or a mapped file of more than one block."""
    if isinstance(X, np.ndarray) and is_mapped(X):
        return X.ndim == (1 if X.dtype.names else 2) and len(X) > _block_rows(X)
    return is_dask(X)


def _dask() -> ModuleType:
    from fastord.data.partitions import on_dask  # the caller has Dask, or X would not be its

    return on_dask


def header_of(X: TableLike) -> FrameOrArray:
    """A table of one row that has the columns of `X`."""
    return as_frame_or_array(X[:1] if isinstance(X, np.ndarray) else _dask().header(X))


@dataclass(frozen=True)
class Reader:
    """Reads the `columns` of any partition as the items `names`."""

    names: list[Hashable]
    columns: list[Hashable]

    def __call__(self, part: FrameOrArray) -> Table | None:
        if not len(part):
            return None
        part = as_frame_or_array(part)
        found = column_names(part)
        if found != self.columns:
            by_name = isinstance(part, pd.DataFrame) and part.columns.is_unique
            if not (by_name and set(self.columns) <= set(found)):
                raise ValueError(
                    f"A partition of X has the columns {found[:10]}, but X declares "
                    f"{self.columns[:10]}. Give every partition the same columns."
                )
            part = pd.DataFrame(part)[self.columns]
        return read_table(part, self.names, with_sample=False)


def in_memory(column: _Column, role: str) -> _Column:
    """The weights or labels of a table that is not Dask's, computed if they are."""
    return _dask().gathered(column, role) if is_dask(column) else column


def _read_parts(
    X: TableLike, reader: Reader, columns: dict[str, object]
) -> tuple[Parts, dict[str, Parts]]:
    """The partitions as bytes, and those of the `columns` that are Dask's."""
    if isinstance(X, np.ndarray):
        blocks = np.split(X, range(_block_rows(X), len(X), _block_rows(X)))
        return Parts(list(map(constant, blocks))).map(reader).keep(_KEPT_BYTES), {}
    # None and a single weight suit rows in any order.
    by_row = {role: c for role, c in columns.items() if is_dask(c) or not _is_one_value(c)}
    return _dask().read_together(_dask().whole_rows(X, reader.columns), reader, by_row)


def _is_one_value(column: object) -> bool:
    return column is None or is_one_weight(column)


def _encode(scales: Scales, table: Table | None, length: int) -> Codes:
    if table is None or len(table.cells) != length:
        raise ValueError(
            f"A partition of X had {length:,} rows, but not when it was computed again. Seed any "
            "sampling in X, and leave its files alone during the fit."
        )
    return scales.read(table).codes


def _read_rows(X: np.ndarray, reader: Reader, scales: Scales, positions: np.ndarray) -> Codes:
    return _encode(scales, reader(X[positions]), len(positions))


def _joined_labels(parts: Parts) -> np.ndarray:
    pieces = list(parts)
    # Dask often makes up the type of an empty partition.
    return np.concatenate([piece for piece in pieces if len(piece)] or pieces)


class Partitions:
    """A table that has been read into bytes and tallied, but has no scales yet.

    `y` are the labels of its rows, in memory.
    """

    def __init__(
        self, X: TableLike, reader: Reader, weights: ArrayLike | None, y: LabelsLike | None
    ) -> None:
        self._tables, lazy = _read_parts(X, reader, {"sample_weight": weights, "y": y})
        self._weights = lazy.get("sample_weight", weights)
        self.y = _joined_labels(lazy["y"]) if "y" in lazy else y
        self._read = partial(_read_rows, X, reader) if isinstance(X, np.ndarray) else None
        self._names = reader.names
        add = partial(add_censuses, reader.names)
        self._census: Census = self._tables.map(take_census).reduce(add)
        if not any(self._census.lengths):
            as_frame_or_array(np.empty((0, len(reader.names))))  # raises

    def columns(self, undeclared: list[bool]) -> list[Column]:
        """The columns that the whole table would have. `undeclared` items need a certain order."""
        sample = take_sample(self._tables, self._census)
        return columns_of(self._census, sample, self._names, undeclared)

    def encode(self, scales: Scales, has_missing: np.ndarray) -> PartitionedRows:
        """The rows on these scales, without the empty partitions."""
        lengths = np.array(self._census.lengths)
        tables = self._tables.only(np.flatnonzero(lengths))
        lengths = lengths[lengths > 0]
        codes = tables.map(partial(_encode, scales), tables.like(lengths.tolist()))
        read = partial(self._read, scales) if self._read else None
        rows = PartitionedRows(
            codes,
            lengths,
            scales.n_levels,
            has_missing,
            read,
            weights=None,
            totals=lengths.astype(float),
            n_weighted=int(lengths.sum()),
            whole_weights=True,
        )
        if self._weights is not None:
            rows = rows.weighted(cut_weights(self._weights, tables, lengths))
            check_total_weight(rows.total_weight)
        return rows.kept()


def _ask(
    question: Callable[[Codes], np.ndarray], reader: Reader, scales: Scales, part: FrameOrArray
) -> np.ndarray:
    return question(_encode(scales, reader(part), len(part)))


def answer_lazily(
    X: TableLike,
    reader: Reader,
    scales: Scales,
    question: Callable[[Codes], np.ndarray],
    names: Sequence[Hashable] | None,
) -> RowResults:
    """A Dask collection of the answers for the rows of `X`. Nothing of `X` is computed yet."""
    n_levels = scales.n_levels
    # The answer for one blank row tells Dask the type and the width of all.
    blank = Codes.of_levels(n_levels[None].astype(np.uint8), n_levels, n_levels > 0)
    ask = partial(_ask, question, reader, scales)
    items = _dask().whole_rows(X, reader.columns)
    return _dask().answer_lazily(items, ask, question(blank)[:0], names)


def change_lazily(X: TableLike, change: Callable[[FrameOrArray, int], SameTable]) -> SameTable:
    """A Dask collection of `change(partition, its position)`. Nothing of `X` is computed yet."""
    return _dask().change_lazily(X, change)
