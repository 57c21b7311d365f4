"""Filling the gaps of a table, wherever it lives."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import pandas as pd

from fastord.base.fitted import FittedModel
from fastord.data.argument_types import SameTable, TableLike
from fastord.data.dataframes import is_dask
from fastord.data.fill_missing import fill_gaps
from fastord.data.partitions.reading import change_lazily, header_of
from fastord.data.scales import column_names
from fastord.data.table import FrameOrArray, as_frame_or_array, read_table
from fastord.fitting.imputation import Imputed, predict_gaps

_SEEDS = 2**63


def _predict(view: FittedModel, items: FrameOrArray, rng: np.random.Generator | None) -> Imputed:
    """The gaps of a table whose columns are the model's items, and a level for each."""
    if not len(items):
        return Imputed(np.zeros(items.shape, bool), np.zeros(items.shape, np.uint8))
    codes = view.scales.read(read_table(items, view.scales.names)).codes
    return predict_gaps(view.mixture, codes, rng)


def _impute_partition(
    view: FittedModel, columns: list[Hashable], seed: int | None, part: FrameOrArray, position: int
) -> SameTable:
    """One partition, with draws of its own and the types that every other one gets."""
    table = as_frame_or_array(part, needs_rows=False)
    items = table[columns] if isinstance(table, pd.DataFrame) else table
    rng = None if seed is None else np.random.default_rng([seed, position])
    return fill_gaps(part, table, view.scales, *_predict(view, items, rng), by_type=True)


def impute(view: FittedModel, X: TableLike, rng: np.random.Generator | None) -> SameTable:
    """`X` with the likeliest level in each gap, or with a drawn one if there is an `rng`."""
    if is_dask(X):
        columns = column_names(view.scales.items_of(header_of(X), view.name))
        seed = None if rng is None else int(rng.integers(_SEEDS))
        return change_lazily(X, partial(_impute_partition, view, columns, seed))
    table = as_frame_or_array(X, needs_rows=False)
    with view.threads():
        imputed = _predict(view, view.scales.items_of(table, view.name), rng)
    return fill_gaps(X, table, view.scales, *imputed)
