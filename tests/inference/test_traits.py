"""Inference for an item response mixture, against simulations with a known truth."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

from fastord import FitWarning, ItemResponseMixture, OrdinalMixture, inference
from fastord.base.estimator import view_of
from fastord.item_response.row_scores import RowScores

SLOPE = 1.0
GAP = 2.0


def simulate(n_rows, seed):
    """Two overlapping groups under one trait, a covariate of the group, and an outcome of it."""
    rng = np.random.default_rng(seed)
    age = rng.normal(size=n_rows)
    groups = rng.random(n_rows) < special.expit(SLOPE * age - 0.6)
    latent = 0.6 * np.outer(2 * groups - 1, [1, -1] * 3) + rng.normal(size=(n_rows, 1))
    X = np.digitize(latent + rng.normal(size=latent.shape), [-1, 0, 1])
    return X, age, GAP * groups + rng.normal(size=n_rows)


def fit(X, n_clusters=2):
    params = {"method": "em", "loadings": "shared", "effort": 0.1, "random_state": 0}
    return ItemResponseMixture(n_clusters, **params).fit(X)


@pytest.fixture(scope="module")
def study():
    X, age, income = simulate(3000, 0)
    return fit(X), X, age, income


def test_the_corrected_methods_undo_the_bias_of_misclassification(study):
    model, X, age, income = study
    naive = inference.regress_membership(model, X, {"age": age}, "naive")
    assert naive.coefficients.loc["age", 1] < SLOPE - 0.2
    for method in "ml", "bch":
        found = inference.regress_membership(model, X, {"age": age}, method)
        error = found.standard_errors.loc["age", 1]
        assert abs(found.coefficients.loc["age", 1] - SLOPE) < 3 * error < 0.3
    means = inference.compare_outcomes(model, X, income).estimates["mean"]
    assert_allclose(means, [0, GAP], atol=0.15)


def test_covariates_replace_the_shares_in_a_rows_probabilities(study):
    model, X, age, _ = study
    found = inference.regress_membership(model, X, {"age": age})
    joint = model.predict_proba(X[:9]) / model.weights_
    joint *= special.softmax(np.c_[np.ones(9), age[:9]] @ found.coefficients.to_numpy(), axis=1)
    assert_allclose(found.predict_proba(X[:9], {"age": age[:9]}), joint / joint.sum(1)[:, None])


def test_a_clusters_part_of_a_score_is_the_derivative_of_its_joint_probability(study):
    model, X, *_ = study
    X = np.where(np.eye(6, dtype=bool), np.nan, X[:6])
    codes = view_of(model).encode(X)
    parameters, quadrature = model._means, model._grid
    scores = RowScores(parameters, quadrature, is_shared=True, parallel=False)
    [(_, parts)] = scores.by_cluster(codes)

    def joint(moved):
        clusters = quadrature.clusters(moved, parallel=False)
        return clusters.responsibilities(codes).T * np.exp(clusters.score_rows(codes))

    changes = [
        ("weights", 1, scores.weights[1]),
        ("betas", (1, 2, 0), scores.locations[1, 2]),
        ("betas", (slice(None), 3, 1), scores.loadings[0, 3, 0]),
        ("thresholds", (4, 2), scores.thresholds[4, 1]),
    ]
    for name, position, place in changes:
        moved = parameters.map(np.copy)
        getattr(moved, name)[position] += 1e-6
        slopes = (joint(moved) - joint(parameters)) / 1e-6 / joint(parameters).sum(axis=0)
        assert_allclose(parts[..., place], slopes, atol=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fastord.FitWarning")
def test_residuals_send_a_plain_mixture_to_traits_which_leave_only_a_repeated_item(study):
    X = pd.DataFrame(study[1][:1000])
    plain = inference.residuals(OrdinalMixture(2, random_state=0).fit(X), X, n_resamples=19)
    assert "n_traits=[0, 1]" in " ".join(repr(plain).split())
    sound = inference.residuals(fit(X), X, n_resamples=19)
    assert sound.table["residual"].max() < 2.5 < plain.table["residual"].max()
    assert "trait" not in repr(sound)
    X.loc[:150, 5] = X.loc[:150, 1]
    table = inference.residuals(fit(X), X, n_resamples=19).table
    assert table.index[0] == (1, 5)
    assert table["adjusted_pvalue"].iloc[0] == 0.05


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_what_is_not_offered_for_traits_is_refused(study):
    model, X, age, _ = study
    with pytest.raises(ValueError, match="Use method='ml'"):
        inference.regress_membership(model, X, age, "one-step")
    with pytest.raises(TypeError, match="Expected a fitted OrdinalMixture"):
        inference.bootstrap(model, X)
    sampled = ItemResponseMixture(n_chains=1, n_draws=8, n_burn_in=0, evidence=False).fit(X[:50])
    with pytest.raises(ValueError, match="Fit it with method='em'"):
        inference.residuals(sampled, X[:50])


def test_a_correction_warns_if_the_clusters_overlap_much():
    rng = np.random.default_rng(0)
    groups = rng.random(2000) < 0.35
    latent = 0.3 * np.outer(2 * groups - 1, [1, -1] * 3) + rng.normal(size=(2000, 1))
    X = np.digitize(latent + rng.normal(size=latent.shape), [-1, 0, 1])
    with warnings.catch_warnings(action="ignore"):  # BIC may not tell such clusters apart
        model = fit(X)
    with pytest.warns(FitWarning, match="The clusters overlap much"):
        inference.compare_outcomes(model, X, groups + rng.normal(size=2000))
