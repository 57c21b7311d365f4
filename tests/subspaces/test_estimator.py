import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score

from fastord import KSubspaces, load, plot
from fastord.cli import main
from fastord.subspaces.alternation import Subspace, SubspaceProblem


def crossing(dimensions, seed, n_features=9, size=150):
    rng = np.random.default_rng(seed)
    bases = [np.linalg.qr(rng.normal(size=(n_features, q)))[0].T for q in dimensions]
    points = np.vstack([rng.normal(size=(size, len(basis))) @ basis for basis in bases])
    return points + rng.normal(0, 0.03, points.shape), np.repeat(range(len(bases)), size)


@pytest.mark.parametrize("affine", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_it_parts_three_planes_that_cross_where_k_means_fails(seed, affine):
    points, truth = crossing([2, 2, 2], seed)
    model = KSubspaces(3, 2, affine=affine, random_state=seed).fit(points + 5 * affine)
    assert adjusted_rand_score(truth, model.labels_) > 0.95
    assert adjusted_rand_score(truth, KMeans(3, random_state=0).fit_predict(points)) < 0.3
    assert model.means_.any() == affine


@pytest.mark.parametrize(("n_features", "size"), [(9, 150), (80, 30)])
def test_each_cluster_has_its_dimension_and_distances_are_those_of_least_squares(n_features, size):
    points, truth = crossing([1, 3], 0, n_features, size)
    model = KSubspaces(2, [1, 3], random_state=0).fit(points)
    assert np.mean(model.labels_ == truth) > 0.95
    parts = zip(model.means_, model.components_, strict=True)
    squares = np.array([np.linalg.lstsq(basis.T, (points - mean).T)[1] for mean, basis in parts])
    assert_allclose(model.transform(points), np.sqrt(squares.T))
    assert_array_equal(model.predict(points), model.labels_)
    assert model.inertia_ == pytest.approx(squares.min(axis=0).sum()) == -model.score(points)


def test_the_objective_never_rises_and_an_emptied_cluster_is_restarted():
    points = np.random.default_rng(0).normal(size=(200, 5))
    start = [Subspace(np.full(5, far), np.eye(5)[:2]) for far in (0.0, 1e3, 2e3)]
    runs = [SubspaceProblem(points, [2] * 3, True).alternate(start, n, 0) for n in range(25)]
    assert set(runs[0].labels) == {0}
    assert all(set(run.labels) == {0, 1, 2} for run in runs[1:])
    assert (np.diff([run.inertia for run in runs]) <= 0).all()


def test_points_that_need_fewer_subspaces_get_a_warning():
    with pytest.warns(ConvergenceWarning, match="hold all points"):
        KSubspaces(3, 1, random_state=0).fit(np.ones((10, 3)))


@pytest.mark.parametrize(
    ("params", "cell", "message"),
    [
        ({"n_dimensions": 3}, 0, "holds every point"),
        ({"n_dimensions": [1]}, 0, "Give one number, or 2"),
        ({"n_dimensions": 0, "affine": False}, 0, "from 1 on"),
        ({}, np.nan, "put OrdinalScores before it"),
        ({}, "Agree", "put OrdinalScores before it"),
        ({}, 1e200, "Scale it"),
    ],
)
def test_bad_input_is_refused_and_leaves_the_fit(params, cell, message):
    points = crossing([1, 1], 0)[0]
    model = KSubspaces(random_state=0).fit(points)
    with pytest.raises(ValueError, match=message):
        model.set_params(**params).fit([[cell, 1, 2], [3, 4, 5], [1, 1, 0]])
    assert_array_equal(model.predict(points), model.labels_)


POINTS = np.random.default_rng(0).normal(size=(60, 3)) * [1, 3, 9]


@pytest.mark.parametrize(
    "names", [["a", "b", "c"], [7, 3, 5], [0, 1, 2], [("x", 1), "b", 2]], ids=str
)
def test_columns_are_matched_by_name_even_after_a_save(names, tmp_path):
    table = pd.DataFrame(POINTS, columns=pd.Index(names, tupleize_cols=False))
    model = KSubspaces(random_state=0).fit(table)
    model.save(tmp_path / "model.json")
    for own in model, load(tmp_path / "model.json"):
        assert_array_equal(own.predict(table.iloc[:, ::-1]), model.labels_)
        assert_allclose(own.transform(table.iloc[:, ::-1]), model.transform(table))
        assert own.score(table.iloc[:, ::-1]) == pytest.approx(-model.inertia_)


def test_further_columns_are_ignored_and_absent_or_repeated_ones_refused():
    table = pd.DataFrame(POINTS, columns=list("abc"))
    model = KSubspaces(random_state=0).fit(table)
    assert_array_equal(model.predict(table.assign(comment="text")), model.labels_)
    maps = (plot.cluster_map(model, own) for own in (table, table.assign(id=np.arange(60) * 100)))
    assert_allclose(*(ax.collections[0].get_offsets() for ax in maps))
    with pytest.raises(ValueError, match=r"lacks the fitted item\(s\) \['b'\]"):
        model.predict(table.rename(columns={"b": "B"}))
    for call in model.predict, model.fit:
        with pytest.raises(ValueError, match="Several columns are named 'a'"):
            call(table[list("abca")])
    with pytest.warns(UserWarning, match="taken in the fitted order"):
        assert_array_equal(model.predict(POINTS), model.labels_)
    assert not hasattr(model.fit(POINTS), "feature_names_in_")


def test_relabel_reorders_and_names_the_subspaces_in_a_file_too(tmp_path):
    table = pd.DataFrame(POINTS, columns=list("abc"))
    model = KSubspaces(3, [0, 1, 2], random_state=0).fit(table)
    order = [2, 0, 1]
    model.relabel(order, ["plane", "point", "line"]).save(tmp_path / "model.json")
    named = load(tmp_path / "model.json")
    assert [len(basis) for basis in named.components_] == order
    assert_allclose(named.transform(table), model.transform(table)[:, order])
    assert_array_equal(np.take(order, named.labels_), model.labels_)

    table.to_csv(tmp_path / "points.csv", index=False)
    paths = (str(tmp_path / name) for name in ("model.json", "points.csv"))
    main(["predict", *paths, "-o", str(tmp_path / "out.csv")])
    written = pd.read_csv(tmp_path / "out.csv")["cluster_name"]
    assert_array_equal(written, np.take(named.cluster_names_, named.labels_))
    assert not hasattr(named.fit(table), "cluster_names_")
