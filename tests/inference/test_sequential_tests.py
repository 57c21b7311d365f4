import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from fastord import datasets, select
from fastord.inference import likelihood_ratio_test, likelihood_ratio_tests, null_distribution


@pytest.fixture(scope="module")
def X():
    return datasets.make_ordinal(120, 5, 2, random_state=0)[0]


@pytest.fixture(scope="module")
def choice(X):
    return select(X, [1, 2, 4], ["bos", "god"], n_init=2, n_swaps=6, random_state=0)


def statistics_are(monkeypatch, draw):
    monkeypatch.setattr(null_distribution, "_simulated_statistic", lambda *given: draw(given[-1]))


@pytest.mark.slow
def test_each_fit_gets_the_test_against_the_next_smaller_of_its_family(X, choice):
    few = {"n_resamples": 4, "random_state": 1}
    found = likelihood_ratio_tests(choice, X, family="god", stop_early=False, **few)
    assert_frame_equal(found[choice.table.columns], choice.table)
    tested = found.dropna(subset="pvalue")
    assert tested[["family", "n_components", "against"]].values.tolist() == [
        ["god", 2, 1],
        ["god", 4, 2],
    ]
    single = likelihood_ratio_test(choice.models["god", 2], choice.models["god", 4], X, **few)
    assert tested.iloc[1][["statistic", "pvalue"]].tolist() == [single.statistic, single.pvalue]


def test_a_test_stops_once_it_cannot_reject_or_is_far_beyond_all_tables(X, choice, monkeypatch):
    log_likelihoods = choice.table["log_likelihood"]
    gain = 2 * (log_likelihoods[2] - log_likelihoods[1])
    statistics_are(monkeypatch, lambda rng: gain + 1)
    found = likelihood_ratio_tests(choice, X, family="bos")[1:3]
    assert found[["pvalue", "n_resamples"]].values.tolist() == [[1 / 40, 39], [1, 10]]


@pytest.mark.parametrize("chance", [0.02, 0.05, 0.08, 0.3])
def test_stopping_early_changes_no_decision(X, choice, monkeypatch, chance):
    log_likelihoods = choice.table["log_likelihood"]
    gain = 2 * (log_likelihoods[2] - log_likelihoods[1])
    statistics_are(monkeypatch, lambda rng: rng.uniform(0, gain / (1 - chance)))
    for seed in range(5):
        early, full = (
            likelihood_ratio_tests(choice, X, family="bos", stop_early=stop, random_state=seed)
            for stop in (True, False)
        )
        assert np.array_equal(early["pvalue"] <= 0.05, full["pvalue"] <= 0.05)
        assert (early["n_resamples"][2] < 199) <= (full["pvalue"][2] > 0.05)
        assert chance < 0.3 or early["n_resamples"][2] < 70


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_resamples": 9}, "Pass n_resamples=19 or more"),
        ({"alpha": 5}, "alpha must be between 0 and 1"),
        ({"family": "adjacent"}, r"family must be one of \['bos', 'god'\]"),
        ({"sample_weight": np.arange(120) % 2}, "Pass the X and sample_weight of its fit"),
    ],
)
def test_mistakes_are_refused_before_any_simulation(X, choice, arguments, message):
    with pytest.raises(ValueError, match=message):
        likelihood_ratio_tests(choice, X, **arguments)


def test_a_model_or_a_single_fit_is_no_selection_to_test(X, choice):
    with pytest.raises(TypeError, match=r"result of fastord\.select"):
        likelihood_ratio_tests(choice.best, X)
    with pytest.raises(ValueError, match="no two numbers of clusters"):
        likelihood_ratio_tests(select(X, 1), X)
