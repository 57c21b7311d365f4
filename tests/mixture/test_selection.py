import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special
from sklearn.base import clone

import fastord
from fastord import datasets, model_selection
from fastord.base.grids import CRITERIA
from fastord.families.registry import FAMILIES
from tests import twins
from tests.conftest import unchecked

AERES = datasets.load_aeres()
anywhere_on_the_grid = pytest.mark.filterwarnings("ignore:.*edge of the grid")
QUICK = {"n_init": 2, "n_swaps": 6, "random_state": 0}


@pytest.mark.slow
@pytest.mark.parametrize(("table", "k"), [("aeres", 4), ("arthritis", 3)])
def test_it_picks_the_clusters_that_biernacki_and_jacques_do(real_table, table, k):
    assert fastord.select(real_table(table), range(1, 7), random_state=0).best.n_components == k


@pytest.mark.slow
@pytest.mark.parametrize("family", ["bos", "god"])
def test_it_picks_the_true_family_and_number_of_clusters(family):
    X, _ = datasets.make_ordinal(2000, 8, 3, family=family, random_state=0)
    best = fastord.select(X, range(2, 5), list(FAMILIES), **QUICK).best
    assert (best.family, best.n_components) == (family, 3)


@anywhere_on_the_grid
@unchecked
def test_every_column_follows_its_formula_with_weights():
    X, _ = datasets.make_ordinal(300, 5, 2, precisions=0.3, missing_share=0.1, random_state=0)
    w = np.random.default_rng(0).gamma(1, size=300)
    choice = fastord.select(X, [3, 2], ["god", {0: "adjacent"}], sample_weight=w, **QUICK)
    assert list(choice.models) == [("god", 2), ("god", 3), ("mixed 1", 2), ("mixed 1", 3)]
    for row in choice.table.itertuples():
        model, n = choice.models[row.family, row.n_components], w.sum()
        scores, shares = twins.posterior(
            twins.ranks(model, X), model.weights_, model.probabilities_
        )
        deviance, nu = -2 * w @ scores, model.n_parameters_
        assert row.log_likelihood == pytest.approx(w @ scores)
        assert row.aic == pytest.approx(deviance + 2 * nu)
        assert row.bic == pytest.approx(deviance + nu * np.log(n))
        assert row.sabic == pytest.approx(deviance + nu * np.log((n + 2) / 24))
        assert row.icl == pytest.approx(row.bic - 2 * w @ np.log(shares.max(axis=1)))
        entropy = w @ special.entr(shares).sum(axis=1)
        assert row.relative_entropy == pytest.approx(1 - entropy / n / np.log(row.n_components))
        assert row.smallest_share == pytest.approx(min(w @ shares) / n, abs=1e-3)
        assert 1 <= row.n_best <= row.n_searches


@pytest.mark.slow
@anywhere_on_the_grid
@pytest.mark.parametrize("criterion", CRITERIA)
def test_a_weight_of_two_is_the_row_twice_and_the_criterion_decides(criterion):
    w = np.arange(22) % 4
    choice, repeated = (
        fastord.select(X, [1, 2, 3], "bos", criterion, weights, cv=3, **QUICK)
        for X, weights in ((AERES, w), (AERES.iloc[np.repeat(range(22), w)], None))
    )
    pd.testing.assert_frame_equal(choice.table, repeated.table)
    column = choice.table[criterion]
    assert choice.best.n_components == 1 + (
        column.argmax() if criterion == "cv" else column.argmin()
    )


@pytest.mark.slow
@anywhere_on_the_grid
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("counts", [range(1, 13), [2, 3, 9, 10]])
@unchecked
def test_the_log_likelihood_never_falls_even_with_no_search(family, counts):
    choice = fastord.select(AERES, counts, family, n_init=1, n_swaps=0, random_state=0)
    assert (np.diff(choice.table["log_likelihood"]) > -1e-7).all()


@anywhere_on_the_grid
@pytest.mark.slow
def test_the_log_likelihood_never_falls_when_the_search_sees_only_a_sample():
    X, _ = datasets.make_ordinal(320_000, 12, 1, random_state=0)
    choice = fastord.select(X, [1, 2, 3], n_init=1, n_swaps=1, tol=1e-4, random_state=0)
    assert (np.diff(choice.table["log_likelihood"]) > -1e-6).all()


@pytest.mark.parametrize("weights", [None, np.linspace(0.5, 2, 22)])
@unchecked
def test_leave_one_out_validation_equals_its_definition(weights):
    params = {"family": "multinomial", "smoothing": 0.5}
    found = fastord.select(AERES, 1, criterion="cv", cv=22, sample_weight=weights, **params)
    w, expected = np.ones(22) if weights is None else weights, 0
    for item in AERES:
        for row, level in enumerate(AERES[item]):
            alike = w[AERES[item] == level].sum() - w[row]
            expected += w[row] * np.log((alike + 0.5) / (w.sum() - w[row] + 4 * 0.5))
    assert_allclose(found.table["cv"], expected, rtol=1e-7)


def test_cross_validation_turns_down_clusters_that_are_not_there():
    X, _ = datasets.make_ordinal(300, 10, 2, random_state=0)
    assert fastord.select(X, [1, 2, 6], criterion="cv", **QUICK).best.n_components == 2


@pytest.mark.parametrize(("counts", "side"), [([3, 4], "more"), ([4, 5], "fewer")])
def test_a_winner_at_the_edge_gets_a_warning(counts, side):
    with pytest.warns(UserWarning, match=f"n_components=4, at the edge.*Try {side}") as caught:
        fastord.select(AERES, counts, random_state=0)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("X", "arguments", "message"),
    [
        (AERES.reset_index(drop=True).reindex(range(25)), {}, "12% of the rows have no answers"),
        (AERES, {"sample_weight": np.full(22, 1 / 22)}, "22 rows count as 1 respondents"),
        (AERES, {"criterion": "sabic"}, "SABIC charges nothing"),
    ],
)
def test_it_warns_where_n_would_mislead_the_criterion(X, arguments, message):
    with pytest.warns(UserWarning, match=message):
        fastord.select(X, 1, **arguments)


@pytest.mark.slow
def test_the_table_is_encoded_once_and_the_models_are_ordinary_estimators(monkeypatch):
    calls, learn = [], model_selection.learn_table
    monkeypatch.setattr(model_selection, "learn_table", lambda *a: calls.append(a) or learn(*a))
    choice = fastord.select(AERES, range(3, 6), ["bos", "god"], random_state=0)
    assert len(calls) == 1
    assert clone(choice.best).fit(AERES).bic(AERES) == pytest.approx(choice.table["bic"].min())
    assert "BIC prefers 4 cluster(s) of the family bos" in repr(choice)
    assert "<td>208.5</td>" in choice._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_components": []}, "n_components is empty"),
        ({"n_components": [0, 1]}, "not 0"),
        ({"n_components": [2, 30]}, "n_components=30 is more than"),
        ({"family": []}, "family is empty"),
        ({"family": ["bos", "poisson"]}, "'poisson'"),
        ({"criterion": "dic"}, "'dic'"),
        ({"criterion": "cv", "cv": 23}, "cv=23"),
        ({"init": [0, 1] * 11}, "Give init by name"),
    ],
)
def test_a_bad_grid_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        fastord.select(AERES, **arguments)
