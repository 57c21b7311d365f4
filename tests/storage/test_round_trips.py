"""A loaded model is the saved one, whichever estimator it is."""

import datetime
import json
import os
import pickle
from decimal import Decimal
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, clone
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

import fastord
from fastord import (
    ConsensusClustering,
    ItemResponseMixture,
    KSubspaces,
    OrdinalClassifier,
    OrdinalCoclustering,
    OrdinalMixture,
    OrdinalScores,
)
from fastord.ensembles.estimator import labels_of_fitted_rows
from tests.storage.models import (
    ANSWERS,
    CLASSES,
    POINTS,
    QUICK,
    SHORT_CHAINS,
    UNFITTED,
    exactly,
    fitted,
    fixture_of,
    public_state,
    quietly_fitted,
    reloaded,
    results,
    table_for,
)

RELEASE = Path(__file__).parents[1] / "release" / "15c1229"
BARE = ANSWERS[["q1", "q2"]].to_numpy()
ONE_LEVEL = ANSWERS.assign(q1=1)
YES_NO = ANSWERS[["q4"]].assign(q1=ANSWERS["q1"] > 1)
FEW = {"n_members": 2, "random_state": 0}
each_estimator = pytest.mark.parametrize("name", UNFITTED)


def assert_survives(model, X, folder):
    copy = reloaded(model, folder)
    assert type(copy) is type(model)
    assert vars(copy).keys() == vars(model).keys()
    assert public_state(copy) == public_state(model)
    assert exactly(results(copy, X)) == exactly(results(model, X))
    copy.save(folder / "again.json")
    assert (folder / "again.json").read_bytes() == (folder / "model.json").read_bytes()
    return copy


def test_every_public_estimator_is_among_those_tested():
    public = {name: getattr(fastord, name) for name in fastord.__all__}
    classes = {name: found for name, found in public.items() if isinstance(found, type)}
    assert {name for name in classes if issubclass(classes[name], BaseEstimator)} == set(UNFITTED)


@each_estimator
def test_a_loaded_model_has_the_same_arguments_attributes_and_results_to_the_bit(name, tmp_path):
    assert_survives(fitted(name), table_for(fitted(name)), tmp_path)


@pytest.mark.parametrize(
    ("model", "X"),
    [
        (OrdinalCoclustering(1, 1, "dispersion", levels=range(1, 6), **QUICK), BARE),
        (OrdinalCoclustering(3, {1: 1, 2: 1, 3: 1}, {"q3": "nominal"}, **QUICK), ONE_LEVEL),
        (OrdinalClassifier(n_column_clusters=2, class_prior={"left": 1, "=right": 0}), ANSWERS),
        (ItemResponseMixture(1, 2, **SHORT_CHAINS), ONE_LEVEL),
        (ItemResponseMixture(**SHORT_CHAINS), YES_NO),
        (OrdinalScores(impute=False).set_output(transform="pandas"), ANSWERS),
        (KSubspaces(1, 0, n_init=1), POINTS.to_numpy()),
        (ConsensusClustering(2, n_projections=2, **FEW), POINTS),
        (ConsensusClustering(estimator=KMeans(2, n_init=2), **FEW), POINTS.to_numpy()),
        (ConsensusClustering(estimator=make_pipeline(OrdinalScores(), KMeans(2)), **FEW), BARE),
    ],
    ids=lambda value: type(value).__name__,
)
def test_so_has_one_with_unusual_arguments_or_items(model, X, tmp_path):
    assert_survives(quietly_fitted(model, X), X, tmp_path)


@pytest.mark.parametrize("name", ["OrdinalClassifier", "OrdinalCoclustering", "OrdinalMixture"])
def test_sampling_weights_stay_sampling_weights(name, tmp_path):
    model = clone(UNFITTED[name]).set_params(weight_type="sampling")
    quietly_fitted(model, sample_weight=1 + np.arange(24) % 5)
    assert assert_survives(model, ANSWERS, tmp_path).weight_type == "sampling"


@pytest.mark.parametrize("name", [name for name in UNFITTED if hasattr(UNFITTED[name], "relabel")])
def test_the_clusters_keep_their_order_and_names(name, tmp_path):
    names = ["=1+1", "<b>节俭</b>"]
    model = fitted(name).relabel([1, 0], names)
    assert assert_survives(model, table_for(model), tmp_path).cluster_names_ == names


@each_estimator
def test_a_file_of_format_2_opens_for_good(name):
    model = fastord.load(fixture_of(name))
    assert type(model).__name__ == name
    found = results(model, table_for(model))
    numbers = found.get("predict_proba", found.get("transform"))
    numbers = model.row_stability_ if numbers is None else numbers
    # The first rows' results before the model was saved. Processors round differently.
    before = json.loads(fixture_of("outputs").read_text())[name]
    assert_allclose(numbers[: len(before)], before, rtol=1e-9, atol=1e-12)


@each_estimator
def test_a_pickle_of_the_release_can_be_saved(name, tmp_path):
    model = pickle.loads((RELEASE / f"{name}.pickle").read_bytes())
    X = pd.read_csv(RELEASE / "table.csv")
    X = X[list(getattr(model, "feature_names_in_", X))]
    assert exactly(results(reloaded(model, tmp_path), X)) == exactly(results(model, X))


@pytest.mark.parametrize(
    "labels",
    [
        np.array([3, 200], np.uint8),
        np.array([2**63 + 1, 0], np.uint64),
        np.array([1, 2], np.float32),
        np.array([True, False]),
        np.array(["1", "二"], "U9"),
        np.array(["a", "b"], np.dtypes.StringDType()),
        np.array([b"a", b"\xff"]),
        np.array(["2020-01-01", "2021-01-01"], "datetime64[ns]"),
        np.array([1, 2], "timedelta64[D]"),
        np.array([1, "1"], object),
        np.array([Decimal(1), datetime.date(2020, 1, 1)]),
        np.fromiter([("a", 1), ("a", 2)], object),
        np.asarray(pd.cut([1, 9], [0, 5, np.inf])),
    ],
    ids=repr,
)
def test_a_classifiers_labels_keep_their_types(labels, tmp_path):
    model = OrdinalClassifier().fit(BARE, np.tile(labels, 12))
    assert exactly(reloaded(model, tmp_path).predict(BARE)) == exactly(model.predict(BARE))


def test_a_prior_by_numbered_labels_keeps_its_labels(tmp_path):
    model = OrdinalClassifier(class_prior=pd.Series([0.9, 0.1], [1, 0])).fit(BARE, [0, 1] * 12)
    refitted = reloaded(model, tmp_path).fit(BARE, [0, 1] * 12)
    assert refitted.class_prior_.tolist() == [0.1, 0.9]


class Shares:
    name = "dispersion"  # as a built-in one is

    def fit(self, counts):
        return counts / counts.sum(axis=2, keepdims=True)

    def n_parameters(self, n_clusters, m):
        return n_clusters * (m - 1)


@pytest.mark.parametrize(
    "model",
    [
        OrdinalClassifier(family=Shares()),
        OrdinalCoclustering(family=Shares(), **QUICK),
        ConsensusClustering(estimator=OrdinalMixture(2, family=Shares(), **QUICK), **FEW),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_family_of_ones_own_still_predicts_and_is_asked_for_by_a_new_fit(model, tmp_path):
    copy = reloaded(reloaded(quietly_fitted(model), tmp_path), tmp_path)
    assert exactly(results(copy, ANSWERS)) == exactly(results(model, ANSWERS))
    with pytest.raises(ValueError, match=r"your own 'dispersion'.*Set family to that object"):
        copy.fit(ANSWERS, CLASSES)


def test_a_generator_is_saved_as_no_seed(tmp_path):
    model = KSubspaces(random_state=np.random.default_rng(0)).fit(POINTS)
    assert reloaded(model, tmp_path).random_state is None


@pytest.mark.parametrize(
    "estimator",
    [
        AgglomerativeClustering(),
        type("Mine", (KSubspaces,), {})(),
        make_pipeline(KMeans(2), memory="cache"),
    ],
)
def test_an_estimator_that_is_code_is_refused_with_a_remedy_that_works(estimator, tmp_path):
    model = ConsensusClustering(estimator=KMeans(2), **FEW).fit(POINTS)
    with pytest.raises(ValueError, match=r"argument estimator=.*set_params\(estimator=None\)"):
        model.set_params(estimator=estimator).save(tmp_path / "model.json")
    assert (reloaded(model.set_params(estimator=None), tmp_path).labels_ == model.labels_).all()


def test_a_subclass_opens_as_its_parent_unless_it_has_more_arguments(tmp_path):
    class Plain(OrdinalScores):
        pass

    class Scaled(OrdinalScores):
        def __init__(self, factor=2):
            super().__init__()
            self.factor = factor

    assert type(reloaded(Plain().fit(BARE), tmp_path)) is OrdinalScores
    with pytest.raises(ValueError, match=r"lacks the argument\(s\) \['factor'\].*pickle"):
        Scaled().fit(BARE).save(tmp_path / "model.json")


def test_an_ensemble_knows_its_rows_order_though_its_file_names_nobody(tmp_path):
    model = reloaded(fitted("ConsensusClustering"), tmp_path)
    assert "person" not in (tmp_path / "model.json").read_text()
    for X in ANSWERS, ANSWERS.reset_index(drop=True):
        assert labels_of_fitted_rows(model, X) is model.labels_
    with pytest.raises(ValueError, match="with its rows in order"):
        labels_of_fitted_rows(model, ANSWERS[::-1])


@each_estimator
def test_a_failed_save_leaves_the_earlier_file_whole(name, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError("No space left on device")

    (path := tmp_path / "model.json").write_text("earlier")
    with pytest.raises(NotFittedError):
        clone(UNFITTED[name]).save(path)
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        fitted(name).save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_file_that_would_not_open_is_not_written(tmp_path):
    model = OrdinalClassifier().fit(ANSWERS, CLASSES)
    model.class_prior_ = np.array([0.5, 0.9])
    with pytest.raises(ValueError, match=r"Cannot save .*class_prior must hold shares that sum"):
        model.save(tmp_path / "model.json")
    assert not list(tmp_path.iterdir())


@each_estimator
def test_a_file_is_strict_json_that_names_its_estimator(name, tmp_path):
    fitted(name).save(tmp_path / "model.json")
    document = json.loads((tmp_path / "model.json").read_text("ascii"), parse_constant=pytest.fail)
    assert (document["format"], document["format_version"]) == (f"fastord.{name}", 2)


@pytest.mark.parametrize("module", ["fastord.mixture.estimator", "fastord.models.mixture"])
def test_load_is_still_where_it_was(module):
    assert import_module(module).load is fastord.load
