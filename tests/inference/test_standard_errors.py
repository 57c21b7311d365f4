import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import special, stats

import fastord
from examples.cub import CUB
from fastord import FitWarning, OrdinalMixture
from fastord.inference import bootstrap, information, standard_errors
from fastord.inference.proportions import score_interval
from tests.conftest import unchecked
from tests.inference.by_definition import design_covariance, hessian, jacobian, likelihoods


def parametrised(model):
    """The model's parameters as a vector, and the shares and probabilities of any such vector."""
    if model.family == "bos":
        items = model.precisions_.ravel()

        def tables(vector):
            precisions = vector.reshape(2, -1, 1)
            return fastord.bos.pmf(np.arange(1, 5), 4, model.modes_[..., None], precisions)
    else:
        items = np.log(model.probabilities_[..., 1:] / model.probabilities_[..., :1]).ravel()

        def tables(vector):
            return special.softmax(np.pad(vector.reshape(2, -1, 3), [(0, 0), (0, 0), (1, 0)]), 2)

    return np.r_[model.weights_[0], items], lambda v: (np.array([v[0], 1 - v[0]]), tables(v[1:]))


@pytest.mark.parametrize("kind", ["simple", "weights", "design"])
@pytest.mark.parametrize("family", ["bos", "multinomial"])
def test_standard_errors_are_those_of_the_numerical_hessian_or_its_sandwich(survey, family, kind):
    rng = np.random.default_rng(0)
    w = np.ones(400) if kind == "simple" else rng.uniform(0.5, 2, 400)
    psu, strata = rng.integers(9, size=400), rng.integers(3, size=400)
    design = {"psu": psu, "strata": strata} if kind == "design" else {}
    weights = None if kind == "simple" else w
    model = survey.fit(2, family, weights, tol=1e-13, weight_type="sampling")
    found = standard_errors(model, survey.X, sample_weight=weights, **design)

    at, unpack = parametrised(model)

    def scores(vector):
        shares, tables = unpack(vector)
        return np.log(likelihoods(survey.X, tables) @ shares)

    covariance = np.linalg.inv(-hessian(lambda vector: w @ scores(vector), at, 1e-4))
    if kind != "simple":
        totals = w[:, None] * jacobian(scores, at)
        middle = design_covariance(totals, psu, strata) if design else totals.T @ totals
        covariance = covariance @ middle @ covariance
    gradients = jacobian(lambda v: np.concatenate([part.ravel() for part in unpack(v)]), at)
    expected = np.sqrt((gradients @ covariance @ gradients.T).diagonal())
    assert found.boundary.empty
    assert_allclose(found.weights["std_error"], expected[:2], rtol=0.01)
    assert_allclose(found.probabilities["std_error"], expected[2:], rtol=0.01, atol=1e-5)


def test_one_cluster_has_wilsons_intervals_also_for_a_level_that_nobody_chose():
    X = pd.DataFrame({"q": np.repeat([1, 2, 3, np.nan], [30, 15, 5, 10]), "same": 1})
    model = OrdinalMixture(family="multinomial", levels={"q": 4, "same": 1}).fit(X)
    found = standard_errors(model, X, confidence_level=0.9)
    expected = [stats.binomtest(k, 50).proportion_ci(0.9, "wilson") for k in (30, 15, 5, 0)]
    assert_allclose(found.probabilities[["low", "high"]], [*expected, (1, 1)], atol=1e-4)
    assert found.boundary.index.tolist() == [(0, "q", 4)]
    assert_allclose(found.weights, [[1, 0, 1, 1]])


@given(st.floats(0, 1), st.floats(0.5, 1e6), st.floats(0, 0.1))
def test_an_interval_ends_where_the_estimate_is_just_significant_or_at_0_or_1(p, n, extra):
    for end in score_interval(np.array(p), np.array(n), np.array(extra), 2.0):
        limit = 4 * (end * (1 - end) / n + extra)
        assert 0 <= end <= 1
        assert (p - end) ** 2 <= limit + 1e-9
        assert end in (0, 1) or (p - end) ** 2 == pytest.approx(limit, abs=1e-9)


def test_the_tables_are_shaped_like_the_bootstraps_and_a_frequency_is_a_repeated_row(survey):
    w = np.resize([1, 2, 1, 3], 400)
    model = survey.fit(2, "adjacent", w, tol=1e-12).relabel(names=["b", "a"])
    repeated = survey.X.loc[survey.X.index.repeat(w)]
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        found = standard_errors(model, survey.X, sample_weight=w)
    resampled = bootstrap(model, repeated, n_resamples=2, n_swaps=0)
    for name in "weights", "probabilities":
        table = getattr(found, name)
        assert_frame_equal(table, getattr(standard_errors(model, repeated), name), rtol=1e-6)
        assert_frame_equal(table * 0, getattr(resampled, name) * 0)


@pytest.mark.parametrize(
    "family",
    ["god", "dispersion", "nominal", pytest.param(CUB(), marks=pytest.mark.slow, id="own")],
)
def test_every_family_gets_intervals_around_its_estimates(survey, family):
    found = standard_errors(survey.fit(2, family), survey.X)
    table = pd.concat([found.weights, found.probabilities.drop(found.boundary.index)])
    assert (table.eval("0 <= low < estimate < high <= 1") & (table["std_error"] > 0)).all()


@pytest.fixture(scope="module")
def nearly_all():
    """The small cluster says yes to "f" with probability 0.97, and here all of it does."""
    rng = np.random.default_rng(4)
    small = rng.random((150, 1)) < 0.25
    chances = np.where(small, [0.85] * 5 + [0.97], [0.15] * 5 + [0.3])
    return pd.DataFrame((rng.random((150, 6)) < chances).astype(int), columns=list("abcdef"))


@pytest.mark.parametrize("family", ["multinomial", "bos"])
def test_an_estimate_on_the_boundary_is_flagged_and_its_interval_holds_the_truth(
    nearly_all, family
):
    model = OrdinalMixture(2, family=family, n_swaps=3, random_state=0).fit(nearly_all)
    resampled = bootstrap(model, nearly_all, n_resamples=9, n_swaps=0)
    for found in standard_errors(model, nearly_all), resampled:
        assert found.boundary.index.tolist() == [(1, "f", 0), (1, "f", 1)]
        assert 0.8 < found.probabilities.loc[(1, "f", 1), "low"] < 0.97
        assert "2 of 24 probabilities are on the boundary" in repr(found)
    if family == "bos":  # on two levels, the mode's probability is (1 + precision) / 2
        low = resampled.probabilities.loc[(1, "f", 1), "low"]
        assert resampled.precisions.loc[(1, "f"), "low"] == pytest.approx(2 * low - 1, abs=1e-4)


def test_a_mode_that_could_be_its_neighbour_is_named_and_widens_the_intervals():
    X = pd.DataFrame({"tied": np.repeat([1, 2, 3, 4], [10, 41, 39, 10])})
    X["clear"] = np.repeat([1, 2, 3, 4], [10, 70, 10, 10])
    found = standard_errors(OrdinalMixture().fit(X), X)
    assert found.unsure_modes.tolist() == [(0, "tied")]
    tied = found.probabilities.loc[0, "tied"]
    assert tied["low"][2] < tied["estimate"][3] < tied["estimate"][2] < tied["high"][3]


@unchecked
def test_estimates_that_are_not_identified_get_no_standard_error():
    X = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], [200, 60, 70, 170], axis=0)
    model = OrdinalMixture(2, family="multinomial", n_swaps=0, random_state=0, tol=1e-13).fit(X)
    with pytest.warns(FitWarning, match="not identified"):
        found = standard_errors(model, X)
    assert_allclose(found.weights[["std_error", "low", "high"]], [[np.nan, 0, 1]] * 2)
    with pytest.warns(FitWarning, match="not identified"):
        bootstrap(model, X, n_resamples=2, n_swaps=0)


def test_a_small_cluster_that_overlaps_the_others_gets_a_note(survey, model):
    few = survey._replace(X=survey.X[:150])
    assert "may be too narrow" in standard_errors(few.fit(), few.X).notes[0]
    assert standard_errors(model, survey.X).notes == []
    assert "With other modes" in standard_errors(survey.fit(2, "bos"), survey.X).notes[-1]


def test_other_rows_and_too_large_a_model_are_refused(survey, model, monkeypatch):
    with pytest.raises(ValueError, match="Pass the X and sample_weight of its fit"):
        standard_errors(model, survey.X[:300])
    monkeypatch.setattr(information, "MOST_CELLS", 31)
    with pytest.raises(ValueError, match=r"has 32 probabilities.*Use inference.bootstrap"):
        standard_errors(model, survey.X)


def test_the_shares_of_gss82_have_about_polcas_standard_errors(real_table):
    X = real_table("gss82")
    model = OrdinalMixture(3, family="multinomial", random_state=0).fit(X)
    found = standard_errors(model, X).weights
    assert_allclose(found["std_error"], [0.0455, 0.0519, 0.0351], rtol=0.03)
