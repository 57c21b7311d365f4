"""Dask's collections as tables, and lazy results for them.

Only this module and its `dask_` neighbours import Dask, and the others reach them through it.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from fastord.data.partitions.dask_columns import check_column, read_together
from fastord.data.partitions.dask_graphs import Collection, check_order
from fastord.data.table import FrameOrArray
from fastord.kernels.threads import thread_limit

__all__ = ["answer_lazily", "change_lazily", "gathered", "header", "read_together", "whole_rows"]


def _ndim(X: Collection) -> int:
    return X.ndim if hasattr(type(X), "ndim") else 0  # a Delayed makes up any attribute


def _is_frame(X: Collection) -> bool:
    return _ndim(X) == 2 and hasattr(X, "columns")


def header(X: Collection) -> FrameOrArray:
    """A table of one row with the columns of `X`."""
    if _is_frame(X):
        return pd.DataFrame(index=[0], columns=X.columns)
    if _ndim(X) != 2:
        raise ValueError(
            f"Expected a 2D table of rows × items, but X is a Dask {type(X).__name__} with "
            f"{_ndim(X)} dimension(s). Pass a 2D Dask array or a Dask DataFrame."
        )
    if np.isnan(X.shape[1]):
        raise ValueError("The number of columns of X is not known. Call X.compute_chunk_sizes().")
    return np.broadcast_to(0, (1, X.shape[1]))


def whole_rows(X: Collection, columns: list[Hashable]) -> Collection:
    """`X` with these columns in each partition. A file's other columns are then never read."""
    if _is_frame(X):
        return X if columns == list(X.columns) else X[columns]
    return X if X.numblocks[1] == 1 else X.rechunk({1: -1})


def gathered(column: Collection, role: str) -> np.ndarray | pd.Series:
    """A column in memory, for a table that is not Dask's."""
    check_column(column, role)
    check_order(column, role)
    return column.compute()


def _answer(
    question: Callable[[FrameOrArray], np.ndarray],
    nothing: np.ndarray,
    names: Sequence[Hashable] | None,
    part: FrameOrArray,
) -> FrameOrArray | pd.Series:
    with thread_limit(1):
        answers = question(part) if len(part) else nothing
    if not isinstance(part, pd.DataFrame):
        return answers
    if answers.ndim == 1:
        return pd.Series(answers, part.index)
    if names is None:
        return pd.DataFrame(answers, part.index).add_prefix("probability_")  # Parquet needs text
    return pd.DataFrame(answers, part.index, names)


def answer_lazily(
    X: Collection,
    question: Callable[[FrameOrArray], np.ndarray],
    nothing: np.ndarray,
    names: Sequence[Hashable] | None,
) -> Collection:
    """A collection of `question(partition)`. `nothing` is the answer for no rows.

    A DataFrame's columns get the `names`, which by default are those of probabilities.
    """
    answer = partial(_answer, question, nothing, names)
    if _is_frame(X):
        meta = answer(X._meta)  # noqa: SLF001 (Dask's name for a frame with no rows)
        return X.map_partitions(answer, meta=meta, enforce_metadata=False)
    if nothing.ndim == 1:
        return X.map_blocks(answer, drop_axis=1, meta=nothing)
    return X.map_blocks(answer, chunks=(X.chunks[0], nothing.shape[1:]), meta=nothing)


_Change = Callable[[FrameOrArray, int], FrameOrArray]


# Dask passes a partition's place only to a function with one of these two keywords.
def _change_frame(
    change: _Change, part: pd.DataFrame, partition_info: dict[str, int] | None = None
) -> FrameOrArray:
    with thread_limit(1):
        return change(part, partition_info["number"] if partition_info else 0)


def _change_block(change: _Change, part: np.ndarray, block_id: tuple[int, int]) -> FrameOrArray:
    with thread_limit(1):
        return change(part, block_id[0])


def change_lazily(X: Collection, change: _Change) -> Collection:
    """A collection of `change(partition, its position)`, which has the partition's shape."""
    if not _is_frame(X):
        meta = change(np.empty((0, X.shape[1]), X.dtype), 0)
        return whole_rows(X, []).map_blocks(partial(_change_block, change), meta=meta)
    from dask.dataframe.utils import clear_known_categories, has_known_categories

    before = X._meta  # noqa: SLF001
    meta = change(before, 0)
    categoricals = before.select_dtypes("category").items()
    unknown = [name for name, column in categoricals if not has_known_categories(column)]
    meta = clear_known_categories(meta, unknown, index=False)
    return X.map_partitions(partial(_change_frame, change), meta=meta, enforce_metadata=False)
