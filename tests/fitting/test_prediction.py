"""Prediction, from one row to several blocks of rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastord import OrdinalMixture
from fastord.data.codes import Codes
from fastord.fitting.prediction import Mixture
from fastord.kernels.assignment import likeliest_kernel
from tests import twins

N_ITEMS = 6
THREE_BLOCKS = 300_001  # rows


def model_of(n_clusters, **params):
    """Its first and last clusters are the same, so that many rows are ties."""
    modes = np.random.default_rng(0).integers(1, 6, (n_clusters, N_ITEMS))
    modes[-1] = modes[0]
    weights = np.full(n_clusters, 1 / n_clusters)
    return OrdinalMixture.from_parameters(weights, modes, 0.5, levels=5, **params)


def answers(n_rows):
    return np.random.default_rng(1).integers(1, 6, (n_rows, N_ITEMS), np.uint8)


def test_the_likeliest_cluster_is_the_first_of_the_greatest():
    values = np.random.default_rng(0).integers(3, size=(200, 8)).astype(float)
    likeliest_kernel(8)(values.ravel(), labels := np.empty(200, np.intp))
    assert_array_equal(labels, values.argmax(axis=1))


@pytest.mark.parametrize("n_clusters", [1, 3, 4, 8, 11])
@pytest.mark.parametrize("n_rows", [1, 6, 33, 203])
def test_predict_is_the_argmax_of_predict_proba_with_ties(n_clusters, n_rows):
    model = model_of(n_clusters)
    X = answers(n_rows)
    _, expected = twins.posterior(X.astype(int) - 1, model.weights_, model.probabilities_)
    assert_allclose(model.predict_proba(X), expected, rtol=1e-12)
    assert_array_equal(model.predict(X), model.predict_proba(X).argmax(axis=1))


@pytest.mark.compiled
@pytest.mark.parametrize("method", ["predict", "predict_proba", "score_samples"])
def test_a_long_table_gets_the_same_bits_in_any_container_and_on_any_threads(method):
    X = answers(THREE_BLOCKS)
    alone = getattr(model_of(3, n_threads=1), method)
    expected = alone(X)
    assert_allclose(expected[::9973], alone(X[::9973]), rtol=1e-12)
    for table in X, np.asfortranarray(X), X.astype(int), pd.DataFrame(X.astype(float)):
        assert_array_equal(getattr(model_of(3, n_threads=2), method)(table), expected)


@pytest.mark.compiled
@pytest.mark.parametrize("container", [np.asarray, pd.DataFrame])
def test_one_value_off_the_scale_at_the_end_of_a_long_table_is_named(container):
    X = answers(THREE_BLOCKS)
    X[-1, 4] = 6
    with pytest.raises(ValueError, match="Item 4 holds 6"):
        model_of(3).predict(container(X))


def test_cells_that_change_after_they_were_checked_stay_inside_the_tables():
    model = model_of(3)
    codes = Codes.of_levels(answers(500) - 1, np.full(N_ITEMS, 5), np.zeros(N_ITEMS, bool))
    codes.cells[:] = 255
    found = Mixture(model.weights_, model.probabilities_, False).responsibilities(codes)
    assert_allclose(found, model.predict_proba(np.full((500, N_ITEMS), 5)))


def test_predicting_leaves_nothing_in_the_model_and_follows_its_parameters():
    model = model_of(2)
    before = pickle.dumps(model)
    assert model.predict(answers(1)) == 0
    assert pickle.dumps(model) == before
    model.weights_[:] = 0.1, 0.9
    assert model.predict(answers(1)) == 1
