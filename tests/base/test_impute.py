from decimal import Decimal

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastord import OrdinalMixture, datasets
from tests import twins

LABELS = ["low", "mid", "high"]


def two_camps(levels, **params):
    """One cluster gives the lowest of three levels to both items, and the other the highest."""
    return OrdinalMixture.from_parameters(
        [0.6, 0.4], [[1, 1], [3, 3]], 0.99, "bos", levels, **params
    )


def test_the_mode_is_that_of_the_posterior_predictive_law():
    X, _, model = datasets.make_ordinal(
        500,
        4,
        3,
        levels={0: 5, 1: 3, 2: 7, 3: 2},
        missing_share=0.4,
        random_state=0,
        return_model=True,
    )
    shares = twins.posterior(twins.ranks(model, X), model.weights_, model.probabilities_)[1]
    modes = 1 + np.einsum("ik,kjx->ijx", shares, model.probabilities_).argmax(axis=2)
    assert_array_equal(model.impute(X), np.where(np.isnan(X), modes, X))


def test_draws_follow_the_joint_predictive_law_and_the_seed():
    model = OrdinalMixture.from_parameters([0.5, 0.5], [[1, 1, 1], [3, 2, 3]], 0.6, levels=3)
    X = np.tile([3, np.nan, np.nan], (100_000, 1))
    drawn = model.impute(X, "draw", random_state=0).astype(int) - 1
    laws = model.probabilities_
    joint = np.einsum("k,ka,kb->ab", laws[:, 0, 2] / laws[:, 0, 2].sum(), laws[:, 1], laws[:, 2])
    assert_allclose(np.bincount(drawn[:, 1:] @ [3, 1]) / 100_000, joint.ravel(), atol=0.005)
    assert_array_equal(model.impute(X, "draw", random_state=0) - 1, drawn)


@pytest.mark.parametrize(
    ("levels", "gap", "dtype"),
    [
        ([1, 2, 3], np.nan, float),
        ([1, 2, 3], 99, "uint8"),
        ([1, 2, 3], pd.NA, "Int64"),
        ([0.1, 0.2, 0.3], np.nan, "float32"),
        (LABELS, None, object),
        (LABELS, "n/a", "str"),
        (LABELS, None, pd.CategoricalDtype(LABELS, ordered=True)),
    ],
)
def test_a_frame_keeps_its_index_columns_and_types_and_the_original_is_untouched(
    levels, gap, dtype
):
    def frame(first, second):
        columns = {"b": [levels[2], first], "a": [second, levels[0]]}
        return pd.DataFrame(columns, ["r", "r"], dtype=dtype).assign(note=["x", None])

    X, model = frame(gap, gap), two_camps({"a": levels, "b": levels}, missing_values=[99, "n/a"])
    pd.testing.assert_frame_equal(model.impute(X), frame(levels[0], levels[2]))
    pd.testing.assert_frame_equal(X, frame(gap, gap))


@pytest.mark.parametrize(
    ("levels", "column"),
    [
        (LABELS, [np.nan]),
        (LABELS, pd.Categorical([None], ["low"], ordered=True)),
        ([0.5, 1.0, 1.5], [99]),
        ([100, 200, 300], np.array([99], "uint8")),
        ([1, 2, 3], pd.array([None], "boolean")),
        ([0.5, 1.0, 1.5], pd.arrays.SparseArray([99])),
        ([0.5, 1.0, 1.5], pd.array([None], "int8[pyarrow]")),
        ([0.5, 1.0, 1.5], pd.array([None], pd.ArrowDtype(pa.decimal128(2, 0)))),
        (LABELS, pd.array([None], pd.ArrowDtype(pa.null()))),
    ],
)
def test_a_column_that_cannot_hold_the_level_is_widened(levels, column):
    model = two_camps({"a": levels, "b": levels}, missing_values=99)
    assert model.impute(pd.DataFrame({"a": [levels[2]], "b": column}))["b"].tolist() == [levels[2]]


@pytest.mark.parametrize(
    ("levels", "X"),
    [
        ([1, 2, 3], np.array([[3, 99]], "int8")),
        ([1, 2, 3], np.ma.masked_equal([[3, 7]], 7)),
        ([1, 2, 3], [[3, None]]),
        (LABELS, np.array([["high", "?"]])),
        (LABELS, [["high", None]]),
    ],
)
def test_arrays_and_lists_come_back_as_they_went_in(levels, X):
    filled = two_camps(levels, missing_values=[99, "?"]).impute(X)
    assert type(filled) is type(X)
    assert getattr(filled, "dtype", None) == getattr(X, "dtype", None)
    assert np.ma.asarray(filled).tolist() == [[levels[2]] * 2]


@pytest.mark.parametrize(
    ("levels", "column", "filled"),
    [
        ([1, 2, 3], ["1", None], "3"),
        ([1, 2, 3], ["3 - High", None], "3 - High"),
        ([0.5, 1.0, 1.5], [Decimal(1), None], Decimal("1.5")),
        (["1 - Low", "2", "3 - High"], [1, None], 3),
    ],
)
def test_a_level_is_written_as_the_column_writes_its_answers(levels, column, filled):
    X = pd.DataFrame({"a": [levels[2]] * 2, "b": pd.Series(column, dtype=object)})
    found = two_camps({"a": levels, "b": levels}).impute(X)["b"][1]
    assert (type(found), found) == (type(filled), filled)


@pytest.mark.parametrize("library", ["Arrow", "Polars"])
def test_a_foreign_column_is_widened_past_a_stored_index_and_its_type(library):
    levels = [0.5, 1.0, 1.5]
    frame = pd.DataFrame({"a": 1.5, "b": pd.array([1, None], "Int8")}, pd.Index([7, 4], name="id"))
    table = pa.Table.from_pandas(frame).select(["id", "a", "b"])
    table = table if library == "Arrow" else pl.from_arrow(table)
    filled = two_camps({"a": levels, "b": levels}).impute(table).to_pandas().reset_index()
    assert filled[["id", "a", "b"]].to_numpy().tolist() == [[7, 1.5, 1], [4, 1.5, 1.5]]


def test_a_table_with_no_rows_comes_back_but_still_needs_the_items():
    model, X = two_camps({"a": 3, "b": 3}), pd.DataFrame({"a": [1], "b": [1]})[:0]
    pd.testing.assert_frame_equal(model.impute(X), X)
    with pytest.raises(ValueError, match="lacks the fitted item"):
        model.impute(X[["a"]])


@pytest.mark.parametrize("is_frame", [False, True])
def test_dask_partitions_are_widened_alike_whether_or_not_they_have_gaps(is_frame):
    X = np.array([[1, 1], [1, 99]])
    lazy = dd.from_pandas(pd.DataFrame(X), 2) if is_frame else da.from_array(X, 1)
    filled = two_camps([0.5, 1.0, 1.5], missing_values=99).impute(lazy)
    parts = dask.compute(filled.partitions[0], filled.partitions[1], scheduler="sync")
    for table in filled._meta, *parts:
        assert set(table.dtypes if is_frame else [table.dtype]) == {np.dtype(float)}


@pytest.mark.parametrize("is_frame", [False, True])
def test_dask_partitions_draw_apart_and_the_same_each_time(is_frame):
    X = np.full((200, 2), np.nan)
    lazy = dd.from_pandas(pd.DataFrame(X), 2) if is_frame else da.from_array(X, 100)
    filled = two_camps(3).impute(lazy, "draw", random_state=0)
    first, again = (np.asarray(filled.compute(scheduler="sync")) for _ in range(2))
    assert_array_equal(first, again)
    assert 0.3 < np.mean(first[:100] == first[100:]) < 0.75  # by chance, 0.6² + 0.4²


@pytest.mark.parametrize("table", ["bfi", "big5"])
def test_it_clearly_beats_each_items_most_common_answer(real_table, table):
    X = real_table(table).dropna()
    hidden = np.random.default_rng(0).random(X.shape) < 0.1
    gappy = X.mask(hidden)
    model = OrdinalMixture(8, family="multinomial", n_init=2, n_swaps=0, random_state=0).fit(gappy)
    guesses = model.impute(gappy), gappy.fillna(gappy.mode().iloc[0])
    ours, common = ((guess == X).to_numpy()[hidden].mean() for guess in guesses)
    assert ours > common + 0.05


def test_an_unknown_method_is_refused():
    with pytest.raises(ValueError, match="'mean'"):
        two_camps(3).impute([[1, 1]], "mean")
