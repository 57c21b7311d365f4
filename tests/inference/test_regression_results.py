import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import special, stats

import fastord
from fastord import FitWarning, OrdinalMixture, datasets
from fastord.inference import compare_outcomes, regress_membership
from fastord.inference.wald import holm
from tests.conftest import ROOT, TABLES
from tests.inference.by_definition import jacobian, likelihoods


@pytest.fixture(scope="module")
def one_step(survey, model):
    return regress_membership(model, survey.X, survey.covariates, "one-step")


@pytest.fixture(scope="module")
def three():
    """Three named clusters, with their table and a covariate."""
    X, clusters = datasets.make_ordinal(500, 6, 3, random_state=0)
    model = OrdinalMixture(3, n_swaps=6, random_state=0).fit(X).relabel(names=["a", "b", "c"])
    return model, X, {"z": np.random.default_rng(0).normal(0.3 * clusters)}


def test_the_one_step_model_has_its_likelihood_criteria_and_posteriors(survey, one_step):
    dummies = pd.get_dummies(survey.covariates, drop_first=True, dtype=float)
    prior = special.softmax(np.c_[np.ones(400), dummies] @ one_step.coefficients.to_numpy(), 1)
    joint = prior * likelihoods(survey.X, one_step.model.probabilities_)
    log_likelihood = np.log(joint.sum(axis=1)).sum()
    assert one_step.log_likelihood == pytest.approx(log_likelihood)
    assert one_step.n_parameters == 2 * 4 * 3 + 4
    assert one_step.aic == pytest.approx(-2 * log_likelihood + 2 * 28)
    assert one_step.bic == pytest.approx(-2 * log_likelihood + 28 * np.log(400))
    assert_allclose(one_step.predict_shares(survey.covariates), prior)
    posterior = joint / joint.sum(axis=1, keepdims=True)
    assert_allclose(one_step.predict_proba(survey.X, survey.covariates), posterior)
    assert_allclose(one_step.probabilities["estimate"], one_step.model.probabilities_.ravel())


def test_three_steps_have_no_likelihood(survey, model):
    found = regress_membership(model, survey.X, survey.covariates)
    assert (found.log_likelihood, found.bic, found.probabilities) == (None, None, None)


def test_the_model_without_its_covariates_says_so_until_it_is_fitted_again(
    survey, one_step, tmp_path
):
    one_step.model.relabel([1, 0]).save(tmp_path / "model.json")
    for model in one_step.model, fastord.load(tmp_path / "model.json"):
        for ask in model.bic, model.predict, model.predict_proba, model.score, model.score_samples:
            with pytest.warns(FitWarning, match=r"covariates \['age', 'region'\], but leaves them"):
                ask(survey.X)
        assert "leaves them out" in model.summary().notes[0]
    assert model.fit(survey.X).bic(survey.X) > 0


def test_new_covariates_are_matched_by_name_and_by_category(survey, one_step):
    wanted = pd.DataFrame({"age": [30, 50], "region": "south"}, index=["young", "old"])
    shares = one_step.predict_shares(wanted)
    intercept, age, _, south = one_step.coefficients[1]
    assert_allclose(shares[1], special.expit(intercept + south + age * wanted["age"]))
    assert shares.index.tolist() == ["young", "old"]
    reordered = wanted.astype({"region": pd.CategoricalDtype(["south", "x", "east"])})
    for same in [
        {"region": "south", "age": [30, 50], "other": 1},
        reordered.iloc[:, ::-1],
        pl.DataFrame({"age": [30, 50], "region": ["south"] * 2}),
        wanted.to_numpy(),
    ]:
        assert_allclose(one_step.predict_shares(same), shares)
    blank = pd.DataFrame(np.nan, range(2), survey.X.columns)
    assert_allclose(
        one_step.predict_proba(blank, {"age": 30, "region": "south"}), shares[:1].values[[0, 0]]
    )


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"age": 30}, r"no values for \['region'\]"),
        ({"age": 30, "region": "west"}, "category 'west', which no row of the fit had"),
        ({"age": "old", "region": "east"}, "'age' was a number in the fit, but is 'old'"),
        ({"age": np.inf, "region": "east"}, "'age' is inf"),
        ({"age": [1, 2], "region": ["east"] * 3}, r"has shape \(2,\)"),
    ],
)
def test_bad_new_covariates_are_refused_by_name(one_step, values, message):
    with pytest.raises(ValueError, match=message):
        one_step.predict_shares(values)


def test_covariates_that_do_not_match_the_rows_are_refused_and_a_gap_gets_nan(survey, one_step):
    with pytest.raises(ValueError, match="has 1 rows, but X has 400"):
        one_step.predict_proba(survey.X, survey.covariates[:1])
    with pytest.raises(ValueError, match="in different orders"):
        one_step.predict_proba(survey.X, survey.covariates[::-1])
    with pytest.warns(UserWarning, match=r"1 row\(s\) have no value for \['region'\]"):
        found = one_step.predict_proba(survey.X[:2], {"age": 30, "region": [None, "east"]})
    assert np.isnan(found).tolist() == [[True, True], [False, False]]


@pytest.mark.parametrize("method", ["ml", "one-step"])
def test_a_reference_gives_what_putting_that_cluster_first_would(three, method):
    model, X, z = three
    found = regress_membership(model, X, z, method, reference="c")
    moved = regress_membership(model.relabel(["c", "a", "b"]), X, z, method)
    assert_frame_equal(found.table, moved.table, rtol=1e-4)
    assert_frame_equal(found.tests, moved.tests, rtol=1e-4)
    assert_frame_equal(found.coefficients, moved.coefficients[["a", "b", "c"]], rtol=1e-4)
    assert "against cluster 'c'" in repr(found)
    with pytest.raises(ValueError, match="reference holds 3, which is not one of"):
        regress_membership(model, X, z, reference=3)


def test_the_shares_intervals_are_those_of_the_delta_method(three):
    model, X, z = three
    found = regress_membership(model, X, z, reference=1, confidence_level=0.9)

    def logits(vector):
        log_odds = np.insert(vector.reshape(2, 2) @ [1, 1.5], 1, 0)
        return special.logit(special.softmax(log_odds))

    at = found.table["estimate"].to_numpy()
    gradients = jacobian(logits, at)
    margins = stats.norm.ppf(0.95) * np.sqrt(
        np.diag(gradients @ found.covariance.values @ gradients.T)
    )
    intervals = found.share_intervals({"z": 1.5})
    assert_allclose(intervals["low"], special.expit(logits(at) - margins), rtol=1e-6)
    assert_allclose(intervals["high"], special.expit(logits(at) + margins), rtol=1e-6)


def test_the_interval_beside_an_odds_ratio_is_that_of_the_odds_ratio(one_step):
    table = one_step.table
    assert_allclose(table[["odds_ratio_low", "odds_ratio_high"]], np.exp(table[["low", "high"]]))
    header = repr(one_step).splitlines()[2].split()
    assert header[4:] == ["odds_ratio", "odds_ratio_low", "odds_ratio_high", "pvalue"]


def test_pairwise_differences_of_naive_means_are_those_of_two_samples(three):
    model, X, z = three
    found = compare_outcomes(model, X, z["z"], "naive")
    a, _, c = (z["z"][model.predict(X) == k] for k in range(3))
    row = found.differences.loc["a", "c", "mean"]
    assert row["estimate"] == pytest.approx(a.mean() - c.mean())
    assert row["std_error"] == pytest.approx(np.sqrt(a.var() / len(a) + c.var() / len(c)))
    assert_allclose(found.differences["pvalue"], found.pairs["pvalue"])
    assert_allclose(found.differences["adjusted_pvalue"], holm(found.pairs["pvalue"].to_numpy()))
    of_categories = compare_outcomes(model, X, z["z"] > 0).differences.xs(True, level="value")
    assert_allclose(of_categories["pvalue"], compare_outcomes(model, X, z["z"] > 0).pairs["pvalue"])


def test_a_released_result_prints_and_says_why_it_cannot_predict():
    found = pickle.loads((ROOT / "tests/release/15c1229/MembershipRegression.pickle").read_bytes())
    assert "odds_ratio_low" in repr(found)
    with pytest.raises(ValueError, match="Call regress_membership again"):
        found.predict_shares({"x0": 0})


def test_cheating_on_gpa_has_polcas_fit():
    if not (TABLES / "cheating.csv").exists():
        pytest.skip("cheating.csv is not in FASTORD_TABLES")
    X = pd.read_csv(TABLES / "cheating.csv")
    gpa = X.pop("GPA")
    model = OrdinalMixture(2, family="multinomial", random_state=0).fit(X)
    with warnings.catch_warnings(action="ignore"):  # four students have no GPA
        found = regress_membership(model, X, gpa, "one-step")
    assert (found.log_likelihood, found.bic) == pytest.approx((-429.6384, 916.802), abs=1e-3)
    assert found.coefficients.loc["GPA", 1] == pytest.approx(-0.8425, abs=1e-3)
    assert_allclose(found.model.weights_, [0.8219, 0.1781], atol=1e-4)
