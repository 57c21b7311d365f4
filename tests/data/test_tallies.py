"""Tallies of bytes, and the short cuts by which numbers become bytes."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from fastord.data.table import read_table
from fastord.data.tallies import tally_columns, tally_rows
from tests.conftest import compiled


@pytest.mark.parametrize("tally", [tally_rows, tally_columns])
@pytest.mark.parametrize(
    ("n_rows", "n_items", "n_values"),
    [
        (1, 1, 1),
        (101, 3, 256),
        compiled(70_001, 21, 1),
        compiled(70_001, 21, 5),
        compiled(30_000, 2, 101),
        compiled(600, 5000, 2),
    ],
)
def test_bytes_are_tallied_by_item_even_one_that_comes_only_last(tally, n_rows, n_items, n_values):
    cells = np.random.default_rng(0).integers(n_values, size=(n_rows, n_items), dtype=np.uint8)
    cells[-1, -1] = 255
    assert_array_equal(tally(cells).T, [np.bincount(column, minlength=256) for column in cells.T])


@pytest.mark.parametrize("container", [np.array, np.asfortranarray, pd.DataFrame])
@pytest.mark.parametrize(
    ("dtype", "values"),
    [
        ("i1", [-128, 0, 127]),
        ("i2", [-3, 0, 251]),
        ("i8", [1, 2, 257]),  # 1 and 257 share their last byte
        ("i8", [-999, -900, -745]),
        ("i8", [-(2**63), 0, 2**63 - 1]),
        ("u8", [250, 256, 300]),
        ("f4", [-2, 0, 2.5]),
    ],
)
def test_each_cell_keeps_its_value_as_a_byte(container, dtype, values):
    X = np.array(values, dtype)[np.random.default_rng(0).integers(3, size=(50, 2))]
    table = read_table(container(X), [0, 1])
    for column, cells, given in zip(table.columns, table.cells.T, X.T.tolist(), strict=True):
        meanings = dict(zip(column.cells.tolist(), column.values, strict=True))
        assert [meanings[cell] for cell in cells.tolist()] == given
        assert dict(zip(column.values, column.tallies.tolist(), strict=True)) == Counter(given)
