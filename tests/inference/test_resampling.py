from copy import deepcopy

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats
from sklearn.exceptions import NotFittedError
from sklearn.metrics import jaccard_score

from fastord import OrdinalMixture, datasets, inference
from fastord.inference import (
    bivariate_residuals,
    bootstrap,
    likelihood_ratio_test,
    null_distribution,
    residuals,
)
from fastord.inference.resampling import Resamples, simulate
from fastord.inference.study import Study
from tests import twins
from tests.conftest import unchecked

pytestmark = pytest.mark.compiled

ASK = {
    "test": lambda m, X, **k: (
        likelihood_ratio_test(
            OrdinalMixture(family=m.family).fit(X, sample_weight=k.get("sample_weight")), m, X, **k
        ).resamples
    ),
    "bootstrap": lambda m, X, **k: bootstrap(m, X, **k).probabilities,
    "residuals": lambda m, X, **k: residuals(m, X, **k).table,
}


@pytest.mark.parametrize("weights", [None, np.arange(400) % 3, np.linspace(0.5, 2, 400)])
def test_simulated_tables_keep_each_cases_gaps_and_weight(survey, model, weights):
    rows = simulate(Study.of(model, survey.X, weights).merged(), np.random.default_rng(0))
    patterns = (rows.codes.levels() == 4) @ [1, 2, 4, 8], survey.X.isna() @ [1, 2, 4, 8]
    assert_allclose(
        np.bincount(patterns[0], rows.weights, 16), np.bincount(patterns[1], weights, 16)
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ASK)
def test_a_seed_gives_one_result_for_weights_or_repeats_under_a_progress_bar(survey, name, capsys):
    weights = np.arange(400) % 3
    model, repeated = (
        survey.fit(sample_weight=weights),
        survey.X.loc[survey.X.index.repeat(weights)],
    )
    first = ASK[name](model, survey.X, sample_weight=weights, n_resamples=4, random_state=1)
    assert not capsys.readouterr().err
    assert_frame_equal(
        first, ASK[name](model, repeated, n_resamples=4, random_state=1, verbose=True)
    )
    assert "4/4" in capsys.readouterr().err
    assert not first.equals(ASK[name](model, repeated, n_resamples=4, random_state=2))


def test_the_number_of_jobs_changes_nothing(survey, model):
    with parallel_config("threading"):
        found = [bootstrap(model, survey.X, n_resamples=6, n_jobs=n).probabilities for n in (1, 2)]
    assert_frame_equal(*found)


@pytest.mark.slow
def test_the_statistic_and_the_p_value_follow_their_definitions(survey, model):
    larger = survey.fit(3)
    found = likelihood_ratio_test(model, larger, survey.X, n_resamples=12)
    assert found.statistic == pytest.approx(800 * (larger.score(survey.X) - model.score(survey.X)))
    assert found.pvalue == (1 + np.sum(found.resamples["statistic"] >= found.statistic)) / 13
    assert found.resamples["statistic"].min() > 0


def test_a_table_that_a_full_search_could_carry_over_the_bar_gets_one(monkeypatch, survey, model):
    def statistic(smaller, larger, full_search, rng):
        quick, rise = rng.uniform(0, [10, 1])
        return 2 * (quick + rise if full_search else quick)

    monkeypatch.setattr(null_distribution, "_simulated_statistic", statistic)
    resamples = Resamples(300, 0, None, verbose=False, on_threads=False, n_threads=None)
    larger = deepcopy(model)
    larger.log_likelihood_ += 15 / 2
    studies = (Study.of(each, survey.X, None) for each in (model, larger))
    null = null_distribution.NullDistribution(*studies, resamples)
    for count in 10, 120, 300:
        null.extend(count)
    found = null.table()
    exact = np.array(resamples.map(lambda rng: statistic(None, None, True, rng), ""))
    assert_array_equal(found["statistic"] >= 15, exact >= 15)
    assert found["full_search"].mean() < 0.3


def test_models_that_cannot_be_compared_are_refused(survey, model):
    one = survey.fit(1)
    for smaller, larger, message in [
        (model, one, "fewer clusters first"),
        (survey.fit(1, levels=5), model, "Item 'a' has the levels"),
        (OrdinalMixture().fit(survey.X[:300]), model, "smaller has the log-likelihood"),
        (OrdinalMixture().fit(survey.X.iloc[:, ::-1]), model, "different orders"),
    ]:
        with pytest.raises(ValueError, match=message):
            likelihood_ratio_test(smaller, larger, survey.X)


@pytest.mark.slow
@pytest.mark.parametrize("weights", [np.full(400, 4), np.full(400, 4.0001)])
@unchecked
def test_one_clusters_errors_are_binomial_for_cases_and_for_survey_weights(survey, weights):
    found = bootstrap(survey.fit(1, sample_weight=weights), survey.X, sample_weight=weights)
    table = found.probabilities
    proportions = survey.X["a"].value_counts(normalize=True).sort_index()
    n_cases = survey.X["a"].count() * (4 if weights[0] == 4 else 1)
    errors = np.sqrt(proportions * (1 - proportions) / n_cases)
    assert_allclose(table["std_error"][0]["a"], errors, rtol=0.15)
    assert_allclose((table["high"] - table["low"])[0]["a"], 3.92 * errors, rtol=0.25)


@pytest.mark.slow
def test_clusters_of_one_size_are_aligned_and_a_surplus_one_is_unstable():
    X, _ = datasets.make_ordinal(300, 8, 3, precisions=0.7, random_state=0)
    right, surplus = (
        bootstrap(
            OrdinalMixture(k, n_swaps=12, random_state=0).fit(X), X, n_resamples=20, n_swaps=30
        )
        for k in (3, 4)
    )
    assert right.modes["recurrence"].min() == right.stability["recovered"].min() == 1
    assert right.precisions["std_error"].max() < 0.1
    assert surplus.stability["jaccard"].min() < 0.6


def test_tables_speak_in_the_callers_labels():
    X = datasets.load_aeres()
    model = OrdinalMixture(2, family={"PT": "multinomial"}, random_state=0).fit(X)
    found = bootstrap(model, X, n_resamples=3)
    assert found.probabilities["estimate"][1, "EP", "A+"] == model.probabilities_[1, 1, 3]
    assert_array_equal(found.modes["mode"].unstack(0).loc[X.columns], model.summary().modes)
    assert set(found.precisions.index.get_level_values("item")) == {"EP", "SS", "EFS"}


def test_with_one_cluster_a_residual_is_pearsons_test_and_correlation(survey):
    X = survey.X.dropna()
    found = residuals(OrdinalMixture().fit(X), X, items=["d", "b", 0], n_resamples=9)
    for first, second in found.table.index:
        chi2 = stats.chi2_contingency(pd.crosstab(X[first], X[second]))
        expected = [chi2.statistic / chi2.dof, X[first].corr(X[second]), 0.1, 0.1]
        assert_allclose(found.table.loc[first, second], expected)
        assert (
            found.matrix[first][second] == found.matrix[second][first] == pytest.approx(expected[0])
        )


def test_a_residual_counts_the_rows_that_answer_both_items(survey, model):
    weights = np.arange(400) % 3
    X = survey.X
    members = model.predict_proba(X) * weights[:, None]
    both = X[["a", "c"]].notna().all(axis=1)
    counts = [members.T @ (X[[j]].to_numpy() == [1, 2, 3, 4]) for j in "ac"]
    distributions = [count / count.sum(axis=1, keepdims=True) for count in counts]
    expected = np.einsum("k,kx,ky->xy", members[both].sum(axis=0), *distributions)
    observed = pd.crosstab(X["a"], X["c"], weights, aggfunc="sum").to_numpy()
    found = residuals(model, X, sample_weight=weights, n_resamples=2).matrix["a"]["c"]
    assert found == pytest.approx(((observed - expected) ** 2 / expected).sum() / 9)


def test_constant_items_and_items_never_asked_together_have_no_residual(survey):
    X = survey.X.assign(e=1, a=survey.X["a"][:200], b=survey.X["b"][200:])
    table = residuals(OrdinalMixture(2, n_swaps=2, random_state=0).fit(X), X, n_resamples=3).table
    assert_array_equal(table.loc[[("a", "b"), ("c", "e")]], [[0, 0, 1, 1]] * 2)


def everything(survey):
    age = survey.covariates["age"]
    return {
        "likelihood_ratio_test": lambda m, X: likelihood_ratio_test(survey.fit(1), m, X),
        "regress_membership": lambda m, X: inference.regress_membership(m, X, age),
        "compare_outcomes": lambda m, X: inference.compare_outcomes(m, X, age),
        "compare_groups": lambda m, X: inference.compare_groups(m, X, age > 40),
    }


OF_A_MODEL = sorted(
    {name for name in inference.__all__ if name.islower()} - {"likelihood_ratio_tests"}
)


@pytest.mark.parametrize("name", OF_A_MODEL)
def test_the_same_mistake_gets_the_same_error_everywhere(survey, model, name):
    ask = everything(survey).get(name, getattr(inference, name))
    for given, X, kind, message in [
        (OrdinalMixture(2), survey.X, NotFittedError, "not fitted"),
        ("model", survey.X, TypeError, "Expected a fitted OrdinalMixture"),
        (model, survey.X[:0], ValueError, "empty"),
        (model, survey.X.replace(4, 7), ValueError, "7"),
        (model, dd.from_pandas(survey.X, 2), TypeError, "in memory"),
    ]:
        with pytest.raises(kind, match=message):
            ask(given, X)


@unchecked
def test_limits_are_refused_before_the_memory_is_taken(survey, model):
    with pytest.raises(ValueError, match="Lower n_resamples"):
        bootstrap(model, survey.X, n_resamples=10**8)
    with pytest.raises(ValueError, match="Simulating 400,000,000,000 cases"):
        residuals(model, survey.X, sample_weight=10**9)


def test_names_and_labels_stay_text_in_every_result(survey):
    name = "<b>\x1b[31m"
    X = survey.X.rename(columns={"a": name})
    model = OrdinalMixture(2, n_swaps=2, random_state=0).fit(X)
    labels = survey.covariates["region"].replace("south", name).rename(f"{name}?")
    for found in [
        inference.regress_membership(model, X, labels),
        inference.compare_outcomes(model, X, labels),
        inference.select_items(model, X),
        residuals(model, X, n_resamples=2),
        inference.standard_errors(model, X),
        inference.compare_groups(model, X, labels, n_resamples=10),
    ]:
        assert "<b>\\x1b[31m" in repr(found)
        assert "&lt;b&gt;" in found._repr_html_()
        assert "<b>" not in found._repr_html_()


def test_stability_and_intervals_are_those_of_the_resamples_fits(survey, model, monkeypatch):
    runs, refit = [], Study.refit
    monkeypatch.setattr(Study, "refit", lambda *given: runs.append(refit(*given)) or runs[-1])
    found = bootstrap(model, survey.X, n_resamples=19, confidence_level=0.9, n_swaps=0)
    levels, own = twins.ranks(model, survey.X), model.predict(survey.X)
    posteriors = [twins.posterior(levels, run.weights, run.probabilities)[1] for run in runs]
    indices = np.array([jaccard_score(own, p.argmax(axis=1), average=None) for p in posteriors])
    assert_allclose(found.stability["jaccard"], indices.mean(axis=0))
    assert_allclose(found.stability["recovered"], np.mean(indices >= 0.75, axis=0))
    weights = np.array([run.weights for run in runs])  # a twentieth lies beyond each extreme
    assert_allclose(found.weights[["low", "high"]].T, [weights.min(axis=0), weights.max(axis=0)])


def test_adjusted_p_values_of_independent_pairs_are_sidaks():
    values = np.random.default_rng(0).chisquare(4, (20_000, 6))
    chances = np.array([0.005, 0.02, 0.05, 0.1, 0.3, 0.8])
    values[0] = stats.chi2.isf(chances, 4)
    assert_allclose(
        bivariate_residuals._pvalues(values), [chances, 1 - (1 - chances) ** 6], atol=0.015
    )


def test_each_of_two_tied_modes_recurs_about_half_the_time():
    X = np.repeat([[1, 3], [2, 2], [3, 1]], [201, 20, 200], axis=0)
    model = OrdinalMixture(family="multinomial").fit(X)
    found = bootstrap(model, X, n_swaps=0, random_state=0).modes
    assert found["mode"].tolist() == [1, 3]
    assert_allclose(found["recurrence"], 0.5, atol=0.12)
