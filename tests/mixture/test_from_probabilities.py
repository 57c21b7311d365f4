import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import fastord
from fastord import OrdinalMixture
from tests.conftest import unchecked

SHARES = [0.6, 0.4]
LEVELS = {"trust": ["low", "some", "high"], "votes": ["no", "yes"]}
BY_ITEM = {"trust": [[0.7, 0.2, 0.1], [0.1, 0.3, 0.6]], "votes": [[0.8, 0.2], [0.25, 0.75]]}
FRAMES = {item: pd.DataFrame(BY_ITEM[item], columns=own) for item, own in LEVELS.items()}
LONG = pd.concat({item: frame.T for item, frame in FRAMES.items()}, names=["item", "level"])
PEOPLE = pd.DataFrame({"votes": ["yes", "no", None], "trust": ["high", "some", "low"]})
JOINT = SHARES * np.array([[0.1 * 0.2, 0.6 * 0.75], [0.2 * 0.8, 0.3 * 0.25], [0.7, 0.1]])
BY_BAYES = JOINT / JOINT.sum(axis=1, keepdims=True)
RAGGED = [[BY_ITEM[item][k] for item in LEVELS] for k in range(2)]


def given(probabilities, weights=SHARES, **arguments):
    return OrdinalMixture.from_parameters(weights, probabilities=probabilities, **arguments)


@pytest.mark.parametrize(
    ("probabilities", "levels"),
    [
        (LONG, None),
        (LONG.T, None),
        (LONG.sort_index(), LEVELS),
        (pd.read_csv(io.StringIO(LONG.to_csv())), None),
        (FRAMES, None),
        (BY_ITEM, LEVELS),
        ({**BY_ITEM, "votes": [0.2, 0.75]}, LEVELS),
        (RAGGED, LEVELS),
        (np.array([[trust, [*votes, 0]] for trust, votes in RAGGED]), LEVELS),
    ],
)
def test_a_published_model_scores_new_people_by_bayes_rule(probabilities, levels):
    model = given(probabilities, levels=levels)
    assert_allclose(model.predict_proba(PEOPLE), BY_BAYES)
    assert [own.tolist() for own in model.levels_] == list(LEVELS.values())
    assert model.n_parameters_ == 1 + 2 * (2 + 1)
    assert not hasattr(model, "cluster_names_")


def test_yes_no_items_need_only_the_probability_of_a_yes():
    model = given(pd.DataFrame({"a": [0.9, 0.2], "b": [0.6, 0.5]}), levels=[0, 1])
    likelihood = 0.6 * 0.9 * 0.4 + 0.4 * 0.2 * 0.5
    assert model.score(pd.DataFrame({"a": [1], "b": [0]})) == pytest.approx(np.log(likelihood))


def test_rounded_numbers_are_rescaled_and_a_zero_rules_nobody_out():
    printed = [[[0.33, 0.33, 0.33], [1, 0, 0]], [[0, 0.5, 0.51], [0.2, 0.8, 0]]]
    model = given(printed, [0.67, 0.34], levels=3)
    assert_allclose(model.weights_, [0.67 / 1.01, 0.34 / 1.01])
    assert_allclose(model.probabilities_[0, 0], 1 / 3)
    assert np.isfinite(model.score_samples([[1, 2], [1, 3]])).all()


def test_labelled_clusters_become_names_and_are_matched_by_label():
    model = given(LONG.set_axis(["wary", "keen"], axis=1), pd.Series({"keen": 0.4, "wary": 0.6}))
    assert model.cluster_names_ == ["wary", "keen"]
    assert_allclose(model.predict_proba(PEOPLE), BY_BAYES)
    swapped = {
        "trust": FRAMES["trust"].set_axis(["wary", "keen"]),
        "votes": FRAMES["votes"].set_axis(["wary", "keen"]).iloc[::-1],
    }
    assert_allclose(given(swapped).predict_proba(PEOPLE), BY_BAYES)


def test_a_series_of_shares_is_matched_to_numbered_clusters_in_any_order():
    assert_allclose(given(LONG, pd.Series({1: 0.4, 0: 0.6})).predict_proba(PEOPLE), BY_BAYES)
    assert_allclose(given(LONG[[1, 0]], pd.Series(SHARES)).predict_proba(PEOPLE), BY_BAYES[:, ::-1])


@pytest.mark.parametrize("names", [None, ["b", "a"]])
def test_a_summarys_tables_and_a_file_give_the_model_back(names, tmp_path):
    levels = {"z": [False, True], "a": [0, 1, 2], "m": [0.5, 1.5], "q": ["x", "y"]}
    model = OrdinalMixture.from_parameters(SHARES, [[1, 2, 1, 1], [2, 3, 2, 2]], 0.6, levels=levels)
    summary = model.relabel([1, 0], names).summary()
    given(summary.probabilities, summary.clusters["share"]).save(tmp_path / "model.json")
    copy = fastord.load(tmp_path / "model.json")
    X, _ = model.sample(20, random_state=0)
    assert_allclose(copy.predict_proba(X), model.predict_proba(X)[:, ::-1])
    assert_frame_equal(copy.summary().probabilities, summary.probabilities)
    assert repr(copy.levels_[1:]) == repr(model.levels_[1:])


@unchecked
def test_a_fit_can_start_at_given_probabilities_and_an_item_can_be_nominal():
    model = given(LONG, family={"trust": "nominal"}, warm_start=True, random_state=0)
    X, _ = model.sample(200)
    before = model.score(X)
    assert model.fit(X).score(X) >= before
    assert model.families_ == ["nominal", "multinomial"]


@pytest.mark.parametrize(
    ("probabilities", "arguments", "message"),
    [
        (100 * LONG, {}, "'trust', whose sum is 100.*Divide percentages"),
        (LONG.iloc[1:], {}, "Cluster 0 .*'trust', whose sum is 0.3"),
        (LONG.replace(0.75, np.nan), {}, "Cluster 1 .*'votes'"),
        ([[[1.1, -0.1]], [[0.5, 0.5]]], {}, "from 0 to 1"),
        (LONG.replace(0.75, "<.01"), {}, "'votes' are not a table of numbers"),
        (LONG, {"weights": [0.5, 0.3, 0.2]}, r"for 2 cluster\(s\), but weights has 3"),
        (LONG, {"weights": [0.6, 0.3]}, "with sum 1"),
        (LONG.set_axis(list("ab"), axis=1), {"weights": pd.Series(SHARES, list("ac"))}, "alike"),
        (LONG, {"levels": {"votes": ["nay", "aye"]}}, "Use the same in both"),
        (BY_ITEM, {"levels": 3}, "'votes' has 2 probabilities, but 3 levels"),
        (pd.concat([LONG, LONG.iloc[:1] * 0]), {}, "repeats a value"),
        ([[0.2, 0.4], [0.9, 0.7]], {}, "list its no and then its yes"),
        (LONG, {"family": "god"}, "one of .'multinomial', 'nominal'."),
        (0.5, {}, "clusters × items × levels"),
        ({}, {}, "no items"),
    ],
)
def test_probabilities_that_are_not_a_model_are_refused(probabilities, arguments, message):
    with pytest.raises(ValueError, match=message):
        given(probabilities, **arguments)


@pytest.mark.parametrize("arguments", [{}, {"modes": [[1], [2]], "probabilities": LONG}])
def test_it_takes_modes_or_probabilities_and_not_both(arguments):
    with pytest.raises(TypeError, match="either modes and precisions, or probabilities"):
        OrdinalMixture.from_parameters(SHARES, **arguments)
