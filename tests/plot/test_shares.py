import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fastord import OrdinalMixture, datasets, inference, plot
from tests.plot.extents import faults, words


@pytest.fixture(scope="module")
def people():
    X, clusters = datasets.make_ordinal(300, 5, 3, random_state=0)
    rng = np.random.default_rng(0)
    covariates = pd.DataFrame({"$age$": rng.normal(40 + 5 * clusters, 10).round()})
    covariates["town"] = rng.choice(["$a$", "_b", "c"], 300, p=[0.2, 0.6, 0.2])
    covariates["smokes"] = rng.integers(2, size=300)
    model = OrdinalMixture(3, n_swaps=6, random_state=0).fit(X).relabel(names=["x", "y", "z"])
    return inference.regress_membership(model, X, covariates), covariates


def test_a_number_gets_curves_over_its_range_with_the_others_held_at_typical_values(people):
    regression, covariates = people
    ax = plot.shares(regression)
    ages = ax.lines[0].get_xdata()
    assert (ages[0], ages[-1]) == (covariates["$age$"].min(), covariates["$age$"].max())
    held = {"town": "_b", "smokes": covariates["smokes"].mean()}
    expected = regression.predict_shares({"$age$": ages, **held})
    assert_allclose([line.get_ydata() for line in ax.lines], expected.T)
    assert "Held fixed: town = _b, smokes = 0." in " ".join(words(ax))
    assert faults(ax) == []


@pytest.mark.parametrize(("name", "values"), [("town", ["$a$", "_b", "c"]), ("smokes", [0, 1])])
def test_categories_get_points_with_their_intervals(people, name, values):
    regression, _ = people
    at = {"$age$": 30, "town": "c", "smokes": 1}
    del at[name]
    ax = plot.shares(regression, name, at=at)
    expected = regression.share_intervals({name: values, **at}).xs("y", level="cluster")
    assert_allclose(ax.lines[1].get_ydata(), expected["estimate"])
    assert_allclose(np.array(ax.collections[1].get_segments())[..., 1], expected[["low", "high"]])
    assert faults(ax) == []


def test_mistakes_are_named(people):
    regression, _ = people
    with pytest.raises(ValueError, match="covariate names 'sex', which is not a covariate"):
        plot.shares(regression, "sex")
    with pytest.raises(ValueError, match=r"at gives 'smokes' the value \[0, 1\]"):
        plot.shares(regression, at={"smokes": [0, 1]})
    with pytest.raises(TypeError, match="regress_membership"):
        plot.shares(regression.model)
