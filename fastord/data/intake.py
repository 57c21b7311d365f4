"""The caller's table and weights as encoded rows, wherever the table lives."""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fastord.data.argument_types import LabelsLike, Levels, MissingValues, RowResults, TableLike
from fastord.data.codes import Codes
from fastord.data.dataframes import check_alignment, is_dask
from fastord.data.merge_and_sample import ALWAYS_MERGED
from fastord.data.partitions.reading import (
    Partitions,
    Reader,
    answer_lazily,
    header_of,
    in_memory,
    is_partitioned,
)
from fastord.data.rows import AnyRows, Rows
from fastord.data.scales import (
    FindUnordered,
    ItemArguments,
    Scales,
    column_names,
    infer_scales,
    learn_scales,
)
from fastord.data.table import Column
from fastord.data.weights import as_effective_sample, check_weights

_Column = TypeVar("_Column")


def _encoded(table: Partitions, columns: list[Column], scales: Scales) -> tuple[Scales, AnyRows]:
    """The rows of a partitioned table, in memory if they are few."""
    found = scales.look_up(columns)  # so that errors and warnings come here, once
    rows = table.encode(found.scales, found.has_missing)
    return found.scales, rows.in_memory() if rows.n_rows <= ALWAYS_MERGED else rows


def _typed(rows: AnyRows, weights: ArrayLike | None, weight_type: str) -> AnyRows:
    return as_effective_sample(rows) if weights is not None and weight_type == "sampling" else rows


class Intake(NamedTuple):
    """A table that has been read."""

    scales: Scales
    rows: AnyRows
    y: LabelsLike | None  # in memory, and in the order of `rows`


def _beside(X: TableLike, column: _Column, role: str) -> _Column:
    """Weights or labels, which stay lazy only beside a Dask table."""
    column = column if is_dask(X) else in_memory(column, role)
    check_alignment(column, X, role)
    return column


def learn_labelled_rows(
    X: TableLike,
    y: LabelsLike | None,
    weights: ArrayLike | None,
    levels: Levels,
    missing_values: MissingValues,
    weight_type: str = "frequency",
    find_unordered: FindUnordered | None = None,
    n_clusters: int = 1,
) -> Intake:
    """`learn_rows` with a label for each row, which Dask computes together with the row."""
    weights = _beside(X, weights, "sample_weight")
    y = _beside(X, y, "y")
    rows: AnyRows
    if is_partitioned(X):
        declared = ItemArguments.of(
            column_names(header_of(X)), levels, missing_values, find_unordered, n_clusters
        )
        table = Partitions(X, Reader(declared.names, declared.names), weights, y)
        columns = table.columns(declared.needs_order)
        scales, rows = _encoded(table, columns, infer_scales(columns, declared))
        y = table.y
    else:
        scales, codes = learn_scales(X, levels, missing_values, find_unordered, n_clusters)
        rows = Rows(codes, check_weights(weights, len(codes)))
    return Intake(scales, _typed(rows, weights, weight_type), y)


def learn_rows(
    X: TableLike,
    weights: ArrayLike | None,
    levels: Levels,
    missing_values: MissingValues,
    weight_type: str = "frequency",
    find_unordered: FindUnordered | None = None,
) -> tuple[Scales, AnyRows]:
    """The table's scales, inferred from all of it where `levels` does not give them, and rows."""
    read = learn_labelled_rows(
        X, None, weights, levels, missing_values, weight_type, find_unordered
    )
    return read.scales, read.rows


def _reader(X: TableLike, scales: Scales, owner: str) -> Reader:
    return Reader(scales.names, column_names(scales.items_of(header_of(X), owner)))


def read_labelled_rows(
    X: TableLike,
    y: LabelsLike | None,
    weights: ArrayLike | None,
    scales: Scales,
    owner: str,
    weight_type: str = "frequency",
) -> Intake:
    """`read_rows` with a label for each row, which Dask computes together with the row."""
    weights = _beside(X, weights, "sample_weight")
    y = _beside(X, y, "y")
    if is_partitioned(X):
        table = Partitions(X, _reader(X, scales, owner), weights, y)
        columns = table.columns([False] * len(scales.names))
        _, rows = _encoded(table, columns, scales)
        y = table.y
    else:
        codes = scales.encode(X, owner)
        rows = Rows(codes, check_weights(weights, len(codes)))
    return Intake(scales, _typed(rows, weights, weight_type), y)


def read_rows(
    X: TableLike,
    weights: ArrayLike | None,
    scales: Scales,
    owner: str,
    weight_type: str = "frequency",
) -> AnyRows:
    """New rows on known scales. `owner` is what errors call the model."""
    return read_labelled_rows(X, None, weights, scales, owner, weight_type).rows


def answer_rows(
    X: TableLike,
    question: Callable[[Codes], np.ndarray],
    scales: Scales,
    owner: str,
    names: Sequence[Hashable] | None = None,
) -> RowResults:
    """An answer for each row: an array, or a lazy collection if `X` is Dask's.

    A Dask DataFrame's columns get the `names`, which by default are those of probabilities.
    """
    if is_dask(X):
        return answer_lazily(X, _reader(X, scales, owner), scales, question, names)
    return read_rows(X, None, scales, owner).by_row(question)
