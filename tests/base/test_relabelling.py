import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.exceptions import NotFittedError

import fastord
from fastord import OrdinalMixture, inference
from fastord.base.cluster_checks import check_surplus
from fastord.base.findings import unreported
from fastord.fitting.certainty import Certainty
from fastord.mixture.estimator import fit_of, keep_fit

ORDER = [2, 0, 1]  # not its own inverse
NAMES = ["wary", "keen", "bored"]  # nor sorted
QUICK = {"n_init": 3, "n_swaps": 0, "random_state": 0}
MODES = [[1, 1, 1, 1, 5, 5, 3], [5, 5, 5, 5, 5, 5, 3], [3, 3, 3, 3, 1, 1, 3]]
TRUTH = OrdinalMixture.from_parameters(
    [0.5, 0.3, 0.2], MODES, 0.6, levels=dict.fromkeys("abcdefg", 5)
)
X, CLUSTERS = TRUTH.sample(300, random_state=0)
X = X.mask(np.random.default_rng(0).random(X.shape) < 0.05)
AGE = pd.Series(np.random.default_rng(0).normal(40 + 5 * CLUSTERS, 10), name="age")


@pytest.fixture(scope="module")
def model():
    return OrdinalMixture(3, init=CLUSTERS, n_swaps=0, random_state=0).fit(X)


@pytest.fixture(scope="module")
def named(model):
    return model.relabel(ORDER, NAMES)


def test_a_relabelled_copy_is_the_same_model_with_its_clusters_in_the_new_order(model, named):
    assert named.cluster_names_ == NAMES
    assert not hasattr(model, "cluster_names_")
    for name in "weights_", "modes_", "precisions_", "probabilities_":
        assert_array_equal(getattr(named, name), getattr(model, name)[ORDER])
    assert_array_equal(np.take(ORDER, named.predict(X)), model.predict(X))
    assert named.bic(X) == pytest.approx(model.bic(X))


@pytest.mark.parametrize("table", ["clusters", "classification", "answered", "distinctive"])
def test_what_it_has_stored_of_its_rows_is_what_the_rows_say(table):
    w = 1.0 + 3 * (CLUSTERS == 2)
    model = OrdinalMixture(3, init=CLUSTERS, n_swaps=0, weight_type="sampling")
    named = model.fit(X, sample_weight=w).relabel(ORDER, NAMES)
    stored, measured = named.summary(), named.summary(X, w)
    assert_frame_equal(getattr(stored, table), getattr(measured, table), rtol=1e-3)
    effects = fit_of(named).training.certainty.design_effects
    assert_array_equal(effects, fit_of(model).training.certainty.design_effects[ORDER])


def test_the_names_stand_for_the_numbers_throughout_a_summary(named):
    summary = named.summary()
    for table in summary.modes, summary.probabilities, summary.answered, summary.classification:
        assert table.columns.tolist() == NAMES
    assert summary.clusters.index.tolist() == NAMES
    assert summary.distinctive["cluster"].unique().tolist() == NAMES
    assert "cluster 0" not in str(summary) + summary.to_html()


def test_names_follow_their_clusters_and_can_be_changed_one_at_a_time(named):
    again = named.relabel(["bored", 0, "keen"])
    assert again.cluster_names_ == ["bored", "wary", "keen"]
    assert_array_equal(again.weights_, named.weights_[[2, 0, 1]])
    assert named.relabel([1, 0, 2], {"wary": "shy"}).cluster_names_ == ["keen", "shy", "bored"]
    assert named.cluster_names_ == NAMES


def test_a_pickle_keeps_the_names_and_a_new_fit_drops_them(named):
    copy = pickle.loads(pickle.dumps(named))
    assert copy.cluster_names_ == NAMES
    copy.set_params(warm_start=True).fit(X)
    assert not hasattr(copy, "cluster_names_")
    assert copy.weights_.tolist() == sorted(copy.weights_, reverse=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"names": ["a", "b"]}, "2 entries, but the model has 3"),
        ({"names": "abc"}, "names is a str"),
        ({"names": {"a", "b", "c"}}, "names is a set"),
        ({"names": ["a", "b", "a "]}, "'a ' twice"),
        ({"names": ["a", " ", "c"]}, "blank name"),
        ({"names": ["a", None, "c"]}, "None, which is not text"),
        ({"names": {0: "a"}}, r"leaves out the cluster\(s\) \[1, 2\]"),
        ({"order": [0, 1]}, "repeats or omits"),
        ({"order": [0, 1, 1]}, "repeats or omits"),
        ({"order": [1, 2, 3]}, "holds 3.* from 0 to 2"),
        ({"order": [-1, 0, 1]}, "holds -1"),
        ({"order": [0.5, 1, 2]}, "holds 0.5"),
        ({"order": [True, False, 2]}, "holds True"),
        ({"order": {0: 1, 1: 0, 2: 2}}, "order is a dict"),
        ({"order": NAMES}, "To name them, pass names="),
    ],
)
def test_bad_orders_and_names_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        TRUTH.relabel(**arguments)


def test_a_model_that_is_not_fitted_has_no_clusters_to_name():
    with pytest.raises(NotFittedError):
        OrdinalMixture(2).relabel(names=["a", "b"])


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("copies", "clusters 'keen' and 'bored' are near copies"),
        ("hollow", "cluster 'bored' has a share"),
        ("heavy", "cluster 'bored' owes its share"),
    ],
)
def test_a_warning_follows_its_cluster_even_through_a_file(model, fault, expected, tmp_path):
    fit = fit_of(model)
    certainty = Certainty(300, -1.0, 0, 0, np.full(3, 100.0), np.ones(3), np.ones(3))
    if fault == "copies":
        fit = replace(fit, distributions=fit.distributions.of_clusters([0, 0, 2]))
    elif fault == "hollow":
        certainty = certainty._replace(assigned=np.array([200.0, 0, 100]))
    else:
        certainty = certainty._replace(design_effects=np.array([1.0, 99, 1]))
    counts = np.full((3, 7, 5), 20.0)
    findings = tuple(check_surplus(fit.weights, fit.distributions.probabilities, certainty, counts))
    review = replace(fit.review, findings=findings)
    faulty = OrdinalMixture(3)
    keep_fit(faulty, replace(fit, training=replace(fit.training, review=review)))

    faulty.relabel([1, 2, 0], ["x 1", "cluster 2", "z"]).save(tmp_path / "model.json")
    loaded = fastord.load(tmp_path / "model.json")
    renamed = loaded.relabel(["cluster 2", "z", "x 1"], NAMES)
    assert expected in renamed.summary().notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ml", "one-step"])
def test_a_regression_is_against_the_first_cluster_and_has_the_names(model, named, method):
    plain = inference.regress_membership(model, X, AGE, method).coefficients
    found = inference.regress_membership(named, X, AGE, method)
    assert_allclose(found.coefficients[NAMES], plain[ORDER].sub(plain[2], axis=0), atol=2e-3)
    assert found.error_matrix.index.tolist() == found.model.cluster_names_ == NAMES
    assert "against cluster 'wary'" in str(found)


def test_outcomes_are_compared_under_the_names(model, named):
    plain, found = (inference.compare_outcomes(own, X, AGE) for own in (model, named))
    assert_allclose(found.estimates.loc[NAMES], plain.estimates.loc[ORDER])
    assert_allclose(found.pairs.loc["wary", "keen"], plain.pairs.loc[0, 2], rtol=1e-5)
    assert found.table["estimate"].unstack().index.tolist() == NAMES
    with pytest.raises(ValueError, match="No row is assigned to cluster 'bored'"):
        inference.compare_outcomes(named, X[named.predict(X) < 2], AGE[named.predict(X) < 2])


@pytest.mark.slow
def test_the_bootstrap_and_the_choice_of_items_keep_the_names(named):
    found = inference.bootstrap(named, X, n_resamples=5, n_swaps=0)
    assert_array_equal(found.weights.loc[NAMES, "estimate"], named.weights_)
    assert (found.stability.loc[NAMES, "jaccard"] > 0.8).all()
    assert found.probabilities.loc[("keen", "a"), "estimate"].idxmax() == 1
    smaller = inference.select_items(named, X).model
    assert smaller.cluster_names_ == NAMES
    assert np.mean(smaller.predict(X[smaller.feature_names_in_]) == named.predict(X)) > 0.95


def test_a_coclustering_relabels_its_row_clusters(tmp_path):
    model = fastord.OrdinalCoclustering(3, 2, **QUICK).fit(X)
    model.relabel(ORDER, NAMES).save(tmp_path / "model.json")
    named = fastord.load(tmp_path / "model.json")
    assert_array_equal(np.take(ORDER, named.row_labels_), model.row_labels_)
    assert_allclose(named.predict_proba(X), model.predict_proba(X)[:, ORDER])
    plain, summary = model.summary(), named.summary(item_names={"a": "Anger"})
    for table in "row_clusters", "modes", "precisions":
        assert_array_equal(getattr(summary, table).loc[NAMES], getattr(plain, table).loc[ORDER])
    assert all(word in str(summary) for word in ["Anger", *NAMES])
    assert not hasattr(named.fit(X), "cluster_names_")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The chains have not mixed")
def test_an_item_response_mixture_relabels_its_draws_and_its_traits(tmp_path):
    model = fastord.ItemResponseMixture(
        3, n_chains=2, n_draws=10, n_burn_in=10, thin=1, evidence=False, random_state=0
    ).fit(X)
    model.relabel(ORDER, NAMES).save(tmp_path / "model.json")
    for named in model.relabel(ORDER, NAMES), fastord.load(tmp_path / "model.json"):
        assert_allclose(named.predict_proba(X), model.predict_proba(X)[:, ORDER])
        assert_allclose(named.transform(X), model.transform(X), atol=1e-12)
        assert_allclose(named.loadings_, model.loadings_[ORDER])
        summary = named.summary(item_names={"a": "Anger"})
        assert_allclose(summary.loadings.loc["wary"], model.summary().loadings.loc[2])
        assert_allclose(summary.thresholds.loc["Anger"], model.summary().thresholds.loc["a"])


def test_a_consensus_relabels_its_rows_and_leaves_out_those_that_it_did():
    table = X.copy()
    table.iloc[0] = np.nan
    with unreported():
        model = fastord.ConsensusClustering(3, n_members=3, random_state=0).fit(table)
    named = model.relabel(ORDER, NAMES)
    assert named.labels_[0] == -1
    assert_array_equal(np.take(ORDER, named.labels_[1:]), model.labels_[1:])
    assert_array_equal(named.cluster_stability_, model.cluster_stability_[ORDER])
