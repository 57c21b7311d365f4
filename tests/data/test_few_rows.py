"""The short cut for a few rows, against the reading of a whole table."""

import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from fastord.data.few_rows import ranks_of_few
from fastord.data.scales import learn_scales
from fastord.data.table import read_table

LABELS = ["Never", "Sometimes", "Always"]
SCALES = [
    learn_scales(pd.DataFrame({"a": levels}), {"a": levels}, [99, "skip"]).scales
    for levels in ([1, 2, 3], [0.1, 0.2, 0.3], [False, True], LABELS)
]
COLUMNS = [
    *([value] for value in (1, 4, 2.0, 2.5, 0.1, True, 99, 99.0, np.nan, np.inf, None, 1 + 0j)),
    *([text] for text in ("Never", " never", "Sometiems", "2", "", "N/A", "skip", "Blue")),
    *([value] for value in (Decimal(2), pd.NA, pd.NaT, [1], b"Never")),
    np.array([0.1, np.nan], "f4"),
    np.array([1], "M8[ns]"),
    np.array([1], "m8[ns]"),
    pd.array([3, None], "Int64"),
    pd.array([True, None], "boolean"),
    pd.array(["Always", None], "string"),
    pd.arrays.SparseArray([1, np.nan]),
    pd.Categorical([3, None], [3, 1], ordered=True),
    pd.Categorical([None, False], [False, True]),
    pd.Categorical(["Always", None], ["Always", "Blue"]),
    pd.Categorical(np.array([1], "M8[ns]")),
    pd.Categorical([None]),
]


@pytest.fixture(params=["as it is", "without its private way to the columns"])
def _pandas(request, monkeypatch):
    if request.param != "as it is":
        monkeypatch.setattr(pd.DataFrame, "_iter_column_arrays", None, raising=False)


def outcome(read, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            codes = read(*arguments)
        except (ValueError, TypeError) as error:
            return repr(error)
    return codes.levels().tolist(), codes.has_missing.tolist(), [str(w.message) for w in caught]


def read_whole(scales, X):
    return scales.read(read_table(X, scales.names)).codes


@pytest.mark.usefixtures("_pandas")
@pytest.mark.parametrize("scales", SCALES)
def test_a_few_rows_get_the_levels_warnings_and_errors_of_a_whole_table(scales):
    for column in COLUMNS:
        X = pd.DataFrame({"a": column})
        assert outcome(scales.encode, X, "The model") == outcome(read_whole, scales, X), column


@pytest.mark.usefixtures("_pandas")
def test_levels_gaps_and_missing_codes_take_the_short_cut():
    X = pd.DataFrame({"a": [3, 99], "b": [np.nan, 1.0], "c": pd.Categorical(["Always", None])})
    levels = [np.array([1, 2, 3]), np.array([1, 2]), np.array(LABELS, object)]
    assert ranks_of_few(X, levels, [(99,), (), ()]).tolist() == [[2, 2, 2], [3, 0, 3]]


def test_an_array_of_dates_is_not_taken_for_its_integers():
    assert ranks_of_few(np.array([[1]], "M8[ns]"), [np.array([1, 2])], [()]) is None
