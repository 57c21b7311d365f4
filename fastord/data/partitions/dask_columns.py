"""Reading a Dask table together with the weights and labels of its rows."""

import itertools
import zlib
from collections.abc import Callable, Mapping
from functools import partial
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fastord.data.dataframes import is_dask
from fastord.data.partitions.dask_graphs import REMEDY, Collection, plan_together
from fastord.data.partitions.dask_parts import DaskParts, stored
from fastord.data.partitions.parts import Parts, applied, constant
from fastord.data.table import FrameOrArray, Table

_WORD = 1 << 64


class _Extent(NamedTuple):
    """The number of some rows, and two sums of their index's hashes that tell its order."""

    n_rows: int
    labels: int = 0  # Σ hash
    order: int = 0  # Σ hash · position

    @classmethod
    def of(cls, rows: FrameOrArray | pd.Series, with_index: bool) -> "_Extent":
        if not (with_index and isinstance(rows, pd.DataFrame | pd.Series)):
            return cls(len(rows))
        hashes = pd.util.hash_pandas_object(rows.index).to_numpy()
        return cls(len(rows), int(hashes.sum()), int(hashes @ np.arange(len(rows), dtype="u8")))


def _joined(extents: list[_Extent]) -> _Extent:
    """The extent of all partitions together, which does not depend on where they end."""
    n_rows = labels = order = 0
    for extent in extents:
        labels += extent.labels
        order += extent.order + n_rows * extent.labels
        n_rows += extent.n_rows
    return _Extent(n_rows, labels % _WORD, order % _WORD)


class _Piece(NamedTuple):
    """One partition of the table, or of a column."""

    values: Any  # a Table, None for a table with no rows, or a column's array
    extent: _Extent


def _piece(read: Callable[..., object], with_index: bool, part: FrameOrArray) -> _Piece:
    return _Piece(read(part), _Extent.of(part, with_index))


def _together(*pieces: _Piece | None) -> tuple[_Piece | None, ...]:
    return pieces


def _checksum(values: Table | np.ndarray | None) -> int:
    if values is None:
        return 0
    numbers = values.cells if isinstance(values, Table) else pd.util.hash_array(values)
    return zlib.crc32(numbers.tobytes())


def _unchanged(values: Table | np.ndarray | None, checksum: int) -> Table | np.ndarray | None:
    if _checksum(values) != checksum:
        raise ValueError(
            "A partition was lost, and its merge or shuffle put its rows in another order when it "
            "was computed again. Fit again, or write the shuffled table to files first."
        )
    return values


def _guarded(parts: Parts) -> Parts:
    """The same parts, which refuse to be used if they are made again and differ."""
    return parts.map(_unchanged, parts.like(parts.map(_checksum)))


def _check_index(role: str, table: _Extent, column: _Extent) -> None:
    if table.labels and table.labels == column.labels and table.order != column.order:
        raise ValueError(
            f"{role} and X have the same index labels in different orders; note that "
            f"dask.dataframe.from_pandas sorts its rows. {REMEDY.format(role=role)}"
        )


def _has_index(rows: object) -> bool:
    return isinstance(rows, pd.Series) or (is_dask(rows) and hasattr(type(rows), "index"))


def check_column(column: Collection, role: str) -> None:
    """Refuse a Dask collection that is not one value for each row."""
    if not hasattr(type(column), "ndim") or column.ndim != 1:
        raise ValueError(f"{role} must be a Dask Series or a 1D array: one for each row.")


def read_together(
    X: Collection, read: Callable[[FrameOrArray], Table | None], columns: Mapping[str, object]
) -> tuple[Parts, dict[str, Parts]]:
    """The partitions of `X`, each `read`, and those of the `columns` that are Dask's, by role."""
    lazy = {role: column for role, column in columns.items() if is_dask(column)}
    for role, column in lazy.items():
        check_column(column, role)
    plan = plan_together(X, lazy, [role for role in columns if role not in lazy])
    with_index = _has_index(X) and any(map(_has_index, columns.values()))
    readers: list[Callable[..., object]] = [read, *[np.asanyarray] * len(lazy)]
    each = [
        [applied(partial(_piece, reader, with_index), stored(key)) for key in keys]
        for reader, keys in zip(readers, plan.keys, strict=True)
    ]
    # The n-th partitions of all are stored as one, and so are lost and made again as one.
    side_by_side = itertools.zip_longest(*each, fillvalue=constant(None))
    recipes = [applied(_together, *own) for own in side_by_side]
    kept = DaskParts.read(plan.graph, recipes)
    pieces = [kept.only(range(len(keys))).map(itemgetter(i)) for i, keys in enumerate(plan.keys)]
    parts: list[Parts] = [own.map(attrgetter("values")) for own in pieces]
    if not lazy and not with_index:
        return parts[0], {}

    of_table, *of_lazy = (list(own.map(attrgetter("extent"))) for own in pieces)
    extents = {
        role: [_Extent.of(c, True)] for role, c in columns.items() if isinstance(c, pd.Series)
    }
    extents.update(zip(lazy, of_lazy, strict=True))
    for role, own in extents.items():
        _check_index(role, _joined(of_table), _joined(own))
    lengths = [extent.n_rows for extent in of_table]
    cut_elsewhere = [role for role in lazy if [e.n_rows for e in extents[role]] != lengths]
    if cut_elsewhere and plan.is_apart:
        role = cut_elsewhere[0]
        raise ValueError(
            f"X and {role} are matched by position, but Dask merges, shuffles or samples them in "
            f"different partitions, and so in different orders. {REMEDY.format(role=role)}"
        )
    if plan.is_unordered and (cut_elsewhere or "y" in lazy):  # labels go to the caller
        parts = list(map(_guarded, parts))
    return parts[0], dict(zip(lazy, parts[1:], strict=True))
