import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fastord
from benchmarks.studies.checks import ORDINAL_FAMILIES, simulate, traits_in_clusters
from fastord import OrdinalMixture
from fastord.base.elbow import elbow_ratios, has_tiny_cluster

pytestmark = pytest.mark.compiled
QUICK = {"n_init": 2, "n_swaps": 4, "random_state": 0}
anywhere_on_the_grid = pytest.mark.filterwarnings("ignore:.*edge of the grid")


@pytest.mark.slow
@pytest.mark.parametrize("family", ORDINAL_FAMILIES)
def test_auto_finds_the_family_and_the_clusters_that_made_the_table(family):
    X = simulate(family, 3000, 10, 3, 6, seed=0)
    best = fastord.select(X, range(1, 5), "auto", **QUICK).best
    assert (best.family, best.n_components) == (family, 3)


@anywhere_on_the_grid
@pytest.mark.parametrize(
    ("m", "tried"),
    [
        (2, ["multinomial"]),
        (3, ["bos", "god", "adjacent", "multinomial"]),
        (4, ORDINAL_FAMILIES),
    ],
)
def test_auto_skips_only_families_that_coincide_with_one_that_it_tries(m, tried):
    X = simulate("multinomial", 1000, 8, 2, m, seed=0)
    table = fastord.select(X, 2, "auto", **QUICK).table.set_index("family")
    assert table.index.tolist() == tried
    assert table["bic"].round(1).is_unique
    for skipped in set(ORDINAL_FAMILIES) - set(tried):
        bic = OrdinalMixture(2, family=skipped, **QUICK).fit(X).bic(X)
        assert bic == pytest.approx(table["bic"]["multinomial"], abs=0.01)


@anywhere_on_the_grid
def test_auto_for_some_items_leaves_the_others_their_own():
    X = simulate("adjacent", 500, 6, 2, 4, seed=0)
    choice = fastord.select(X, 2, [["nominal"] + ["auto"] * 5], **QUICK)
    families = [model.families_ for model in choice.models.values()]
    assert families == [["nominal"] + [family] * 5 for family in ORDINAL_FAMILIES]


def test_a_single_fit_sends_auto_to_select():
    with pytest.raises(ValueError, match=r"Pass it to fastord\.select"):
        OrdinalMixture(family="auto").fit([[1], [2]])


def test_elbow_ratios_are_those_of_the_slopes_on_the_convex_hull():
    ratios = elbow_ratios(np.array([1, 2, 3, 4, 6]), np.array([0.0, 80, 90, 120, 124]))
    assert_allclose(ratios, [np.nan, 80 / 20, np.nan, 20 / 2, np.nan])


def test_a_cluster_is_tiny_below_5_percent_unless_all_are_small():
    assert has_tiny_cluster(np.array([0.951, 0.049]))
    assert not has_tiny_cluster(np.array([0.95, 0.05]))
    assert not has_tiny_cluster(np.full(40, 1 / 40))


@pytest.fixture(scope="module")
def never_turning():
    return pd.DataFrame(traits_in_clusters(3, loading=0.6, spread=1.3, seed=0))


def test_where_bic_never_turns_the_warning_and_the_table_show_the_elbow(never_turning):
    with pytest.warns(UserWarning, match="edge of the grid.*level off, which is at 3"):
        choice = fastord.select(never_turning, range(1, 6), "adjacent", **QUICK)
    assert choice.best.n_components == 5
    assert choice.elbow == ("adjacent", 3)
    assert choice.table["elbow"].idxmax() == 2
    assert "The gains of adjacent level off at 3" in repr(choice)


def test_a_short_grid_gets_no_elbow_but_the_advice_to_try_more(never_turning):
    advice = "BIC prefers n_components=3, at the edge of the grid 1..3. Try more clusters: they"
    with pytest.warns(UserWarning, match=advice):
        choice = fastord.select(never_turning, range(1, 4), "adjacent", **QUICK)
    assert choice.elbow is None
    assert "level off" not in repr(choice)
    with pytest.warns(UserWarning, match=advice):
        fastord.select(never_turning, range(1, 4), "adjacent", "elbow", **QUICK)


def test_the_elbow_is_a_criterion(never_turning):
    choice = fastord.select(never_turning, range(1, 6), "adjacent", "elbow", **QUICK)
    assert choice.best.n_components == 3
    with pytest.raises(ValueError, match="Give three or more"):
        fastord.select(never_turning, [2, 3], criterion="elbow")


def test_the_elbow_finds_no_clusters_where_bic_finds_none():
    X = simulate("adjacent", 1000, 8, 1, 5, seed=0)
    assert fastord.select(X, range(1, 5), "adjacent", "elbow", **QUICK).best.n_components == 1


@pytest.mark.slow
def test_the_elbow_passes_over_a_fit_with_a_tiny_cluster():
    modes = [[1] * 20, [5] * 10 + [1] * 10, [3] * 20]
    truth = OrdinalMixture.from_parameters([0.49, 0.49, 0.02], modes, 0.7, levels=5)
    X, _ = truth.sample(2000, random_state=0)
    choice = fastord.select(X, range(1, 5), criterion="elbow", random_state=0)
    assert choice.table["tiny_cluster"].tolist() == [False, False, True, True]
    assert choice.table["elbow"].idxmax() == 2
    assert choice.best.n_components == 2
    assert "* a tiny cluster" in repr(choice)
