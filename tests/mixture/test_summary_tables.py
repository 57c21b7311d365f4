import copy
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import fastord
from fastord import OrdinalCoclustering, OrdinalMixture, datasets
from fastord.base.findings import unreported
from tests import twins
from tests.conftest import unchecked

QUICK = {"n_init": 2, "n_swaps": 0, "random_state": 0}
RELEASE = Path(__file__).parents[1] / "release" / "15c1229"
RANKS, _ = datasets.make_ordinal(300, 6, 3, precisions=0.5, missing_share=0.1, random_state=0)
WEIGHTS = np.random.default_rng(0).gamma(3, size=300)


@pytest.fixture(scope="module")
def model():
    with unreported():
        return OrdinalMixture(3, levels=5, **QUICK).fit(RANKS)


def posterior(model, X):
    return twins.posterior(np.nan_to_num(X).astype(int) - 1, model.weights_, model.probabilities_)[
        1
    ]


def test_every_levels_probability_is_listed_under_the_users_labels_in_their_order():
    levels = {"mood": ["sad", "fine", "glad"], "awake": ["no", "yes"], "age": [10, 20, 30, 40]}
    model = OrdinalMixture.from_parameters([0.6, 0.4], [[1, 2, 4], [3, 1, 2]], 0.5, levels=levels)
    table = model.summary().probabilities
    assert table.index.tolist() == [(item, x) for item, own in levels.items() for x in own]
    assert_allclose(table.loc["mood", 1], twins.bos_law(3, 2, 0.5))
    assert table.loc[("awake", "yes"), 0] == pytest.approx(0.75)
    assert table[0].unstack().index.tolist() == list(levels)


@pytest.mark.parametrize("weights", [None, WEIGHTS])
def test_the_classification_matrix_its_odds_and_the_answers_follow_their_definitions(
    model, weights
):
    rows = np.argsort(model.predict(RANKS))[100:]  # so that the clusters' sizes are not the fit's
    w = np.ones(200) if weights is None else weights[rows]
    summary = model.summary(RANKS[rows], None if weights is None else w)
    t = posterior(model, RANKS[rows])
    assigned = t.argmax(axis=1)
    means = np.array([np.average(t[assigned == k], 0, w[assigned == k]) for k in range(3)])
    assert_allclose(summary.classification, means)
    right, shares = means.diagonal(), model.weights_
    assert_allclose(summary.classification_odds, right / (1 - right) / (shares / (1 - shares)))
    assert_allclose(summary.answered, (~np.isnan(RANKS[rows]).T * w) @ t)


def test_a_fit_and_its_file_hold_the_tables_of_the_fitted_rows(model, tmp_path):
    model.save(tmp_path / "model.json")
    loaded = fastord.load(tmp_path / "model.json").summary()
    assert_frame_equal(loaded.classification, model.summary(RANKS).classification)
    assert_allclose(loaded.answered, model.summary(RANKS).answered, rtol=1e-3)


def test_an_older_file_gives_the_odds_and_says_how_to_get_the_matrix(model, tmp_path):
    older = copy.copy(model)
    older._certainty = model._certainty._replace(joint=None)
    older.save(tmp_path / "model.json")
    summary = fastord.load(tmp_path / "model.json").summary()
    assert summary.classification is None
    assert_allclose(summary.classification_odds, model.summary().classification_odds)
    assert "To get it, pass the rows: model.summary(X)" in str(summary)


def test_an_old_pickle_with_two_clusters_has_the_matrix_but_not_the_answers():
    model = pickle.loads((RELEASE / "OrdinalMixture.pickle").read_bytes())
    summary = model.summary()
    whole = model.summary(pd.read_csv(RELEASE / "table.csv")[list("abcde")])
    assert_frame_equal(summary.classification, whole.classification)
    assert summary.answered is None
    assert "For the number of answers behind them, pass the rows" in str(summary)
    assert "pass the rows" not in str(whole)


def test_certain_assignments_and_an_empty_cluster_print_without_nan_or_inf():
    model = OrdinalMixture.from_parameters(
        [0.5, 0.3, 0.2], [[1] * 9, [3] * 9, [2] * 9], 1, levels=3
    )
    summary = model.summary([[1] * 9, [3] * 9])
    assert summary.classification.loc[2].isna().all()
    assert ">9,999" in str(summary)
    assert not {"nan", "inf"} & set(str(summary).split())


@unchecked
def test_a_yes_no_item_shows_its_probability_and_a_longer_scale_its_precision():
    levels = {"smokes": ["No", "Yes"], "mood": 3}
    model = OrdinalMixture.from_parameters([1], [[1, 2]], 0.04, levels=levels)
    assert "No (52%)" in str(model.summary())
    assert "2 (0.04)" in str(model.summary())
    ticks = pd.DataFrame({"a": [0] * 7 + [1] * 3, "b": [0] * 7 + [1] * 3})
    assert "0 (70%)" in str(OrdinalCoclustering(1, 1).fit(ticks).summary())


def test_a_long_table_of_probabilities_prints_its_most_telling_items_and_a_page_has_all():
    modes = np.ones((2, 30), int)
    modes[1, 29] = 5
    names = [f"q{j}." for j in range(30)]
    summary = OrdinalMixture.from_parameters([0.5, 0.5], modes, 0.5, levels=5).summary(
        item_names=names
    )
    printed = str(summary).partition("The probability of each answer")[2]
    assert "12 of the 30 items" in printed
    assert "q29." in printed
    shown = summary.to_html().partition("The probability of each answer")[2]
    assert all(name in shown for name in names)


@unchecked
@pytest.mark.filterwarnings("ignore:.*edge of the grid")
@pytest.mark.parametrize("weight_type", ["frequency", "sampling"])
def test_caic_awe_and_the_models_probabilities_follow_their_definitions(weight_type):
    X = RANKS[:70, :3]
    w = 1 + np.arange(70) % 2
    choice = fastord.select(
        X, [1, 2], ["bos", "god"], "awe", w, weight_type=weight_type, levels=5, **QUICK
    )
    table = choice.table
    n = w.sum() if weight_type == "frequency" else w.sum() ** 2 / (w**2).sum()
    deviance, d = -2 * table["log_likelihood"], table["n_parameters"]
    assert_allclose(table["caic"], deviance + d * (np.log(n) + 1))
    assert_allclose(table["awe"], deviance + 2 * d * (np.log(n) + 1.5))
    evidence = np.exp(-(deviance + d * np.log(n)) / 2)
    assert_allclose(table["probability"], evidence / evidence.sum())
    assert choice.best is list(choice.models.values())[table["awe"].argmin()]
    for shown in str(choice), choice.to_html():
        assert all(f"{value:,.1f}" in shown for value in table["caic"])


@unchecked
@pytest.mark.filterwarnings("ignore:.*edge of the grid")
def test_families_that_are_one_model_are_said_to_share_its_probability():
    choice = fastord.select(RANKS > 2, 1, ["bos", "multinomial"])
    assert_allclose(choice.table["probability"], 0.5, atol=1e-4)
    assert "add up their probabilities" in str(choice)
