"""A file that is not as it was saved gets a clear error, or else gives a sound model."""

import copy
import json
import sys
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fastord
from fastord.base.estimator import LatentClassEstimator, view_of
from fastord.storage.model_file import write_model
from tests.storage.models import UNFITTED, fixture_of, results, table_for

each_estimator = pytest.mark.parametrize("name", UNFITTED)
JUNK = [
    *(None, True, -1, 0, 1, 2, 3, 300, 10**30, 0.5, -0.5, 1e300, "", "x", "0.5"),
    *([], [[]], [1, 1], {}, {"x": 1}, {"tuple": [1]}, {"float": "nan"}, {"float": "inf"}),
]
GONE = object()


@cache
def _content_of(name):
    return json.loads(fixture_of(name).read_text())["model"]


def forged(name, place, value, folder):
    """A file with one field changed, or `GONE`, and a checksum that matches."""
    content = parent = copy.deepcopy(_content_of(name))
    *steps, last = place
    for step in steps:
        parent = parent[step]
    if value is GONE:
        del parent[last]
    else:
        parent[last] = value(parent[last]) if callable(value) else value
    write_model(content, path := Path(folder) / "forged.json", f"fastord.{name}")
    return path


@each_estimator
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-9], "cut short"),
        (lambda text: text.replace('"arguments": {', '"arguments": {"a": 1,'), "edited"),
        (lambda text: text.replace('"format_version": 2', '"format_version": 3'), "Upgrade"),
        (lambda text: text.replace('"fastord.', '"fastord.Later', 1), "Upgrade"),
        (lambda text: text.replace('"fastord.', '"sklearn.', 1), "not a fastord model"),
    ],
)
def test_a_cut_edited_newer_or_foreign_file_is_refused(name, change, message, tmp_path):
    (path := tmp_path / "model.json").write_text(change(fixture_of(name).read_text()))
    with pytest.raises(ValueError, match=message):
        fastord.load(path)


@each_estimator
def test_no_file_passes_for_that_of_another_estimator(name, tmp_path):
    for other in UNFITTED.keys() - {name}:
        write_model(_content_of(name), path := tmp_path / "model.json", f"fastord.{other}")
        with pytest.raises(ValueError, match="not a valid model"):
            fastord.load(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editors_layout_and_encoding_change_nothing(encoding, tmp_path):
    document = json.loads(fixture_of("OrdinalScores").read_text())
    text = json.dumps(document, indent="\t", sort_keys=True)
    (path := tmp_path / "model.json").write_text(text, encoding, newline="\r\n")
    assert fastord.load(path).means_.tolist() == document["model"]["means"]


def test_nothing_that_a_file_names_is_imported(tmp_path):
    place = "arguments", "estimator", "format"
    with pytest.raises(ValueError, match="must name an estimator"):
        fastord.load(forged("ConsensusClustering", place, "colorsys.rgb_to_hls", tmp_path))
    write_model(_content_of("KSubspaces"), path := tmp_path / "model.json", "fastord.__main__")
    with pytest.raises(ValueError, match="does not know"):
        fastord.load(path)
    assert "fastord.__main__" not in sys.modules


def reverse(listed):
    return listed[::-1]


@pytest.mark.parametrize(
    ("name", "place", "value", "message"),
    [
        ("OrdinalMixture", ["items", 0, "modes", 0], 4, "modes must hold numbers from 1 to 3"),
        ("OrdinalMixture", ["items", 0, "modes", 0], 1.5, "array of whole numbers, of size 2"),
        ("OrdinalMixture", ["items", 0, "levels"], [1, 2, 3, 4], "of size 2 × 4"),
        ("OrdinalMixture", ["weights"], ["0.5", "0.5"], "array of numbers"),
        ("OrdinalMixture", ["weights"], [1 / 2001] * 2001, "at most 2,000"),
        ("OrdinalMixture", ["cluster_names"], ["a"], "2 different texts"),
        ("OrdinalMixture", ["fit", "converged"], "false", "true or false"),
        ("OrdinalMixture", ["fit"], GONE, "model.fit is missing"),
        ("OrdinalMixture", ["arguments", "depth"], 1, "unknown 'depth'"),
        ("OrdinalMixture", ["arguments", "levels"], {"range": [0, 10**12, 1]}, "no known type"),
        ("OrdinalCoclustering", ["column_labels"], reverse, "one number of levels"),
        ("OrdinalCoclustering", ["column_labels"], [0, 0, 0, 0], "every column cluster an item"),
        ("OrdinalCoclustering", ["row_labels", 0], 2, "from 0 to 1, not 2"),
        ("OrdinalClassifier", ["cluster_classes"], reverse, "rise from 0 to 1"),
        ("OrdinalClassifier", ["weights"], [0.25] * 4, "sum to 1"),
        ("OrdinalClassifier", ["classes", "labels"], ["a", "a"], "2 different labels"),
        ("OrdinalClassifier", ["classes", "dtype"], "U1", "be of the type U1"),
        ("OrdinalClassifier", ["classes", "dtype"], "U99999999", "be of the type"),
        ("OrdinalClassifier", ["classes", "dtype"], "V8", "a type of labels"),
        ("ItemResponseMixture", ["items", 0, "thresholds"], reverse, "must rise"),
        ("ItemResponseMixture", ["locations", 0, 0], 7, "agree with the model's parameters"),
        ("ItemResponseMixture", ["quadrature", "clusters", 0], 2, "from 0 to 1, not 2"),
        ("ItemResponseMixture", ["posterior", "draws", "loadings", 0, 0, 0, 0], [9], "means"),
        ("OrdinalScores", ["items", 0, "scores"], [0.5], "of size 3"),
        ("KSubspaces", ["subspaces", 1, "components", 0], [0, 0, 0], "orthonormal"),
        ("KSubspaces", ["feature_names"], ["x"], "be 3 texts"),
        ("ConsensusClustering", ["labels", 0], 10**15, "every cluster a row"),
        ("ConsensusClustering", ["row_stability"], [1], "of size 24"),
    ],
)
def test_an_inconsistent_field_is_named(name, place, value, message, tmp_path):
    with pytest.raises(ValueError, match=f"forged.json is not a valid model: .*{message}"):
        fastord.load(forged(name, place, value, tmp_path))


def assert_sound(model):
    """The tables that the kernels index fit the scales, and every method runs."""
    X = table_for(model)
    if isinstance(model, LatentClassEstimator):
        view = view_of(model)
        n_levels = view.scales.n_levels
        shape = len(view.mixture.weights), len(n_levels), n_levels.max()
        assert view.mixture.probabilities.shape == shape
        assert_allclose(view.mixture.probabilities.sum(axis=2), 1, rtol=1e-4)
        X = view.scales.decode(np.arange(4)[:, None] % n_levels)
        assert_allclose(model.predict_proba(X).sum(axis=1), 1)
    elif isinstance(model, fastord.OrdinalScores):
        assert [len(scores) for scores in model.scores_] == [len(scale) for scale in model.levels_]
        return
    elif isinstance(model, fastord.KSubspaces):
        X = X.to_numpy()
    results(model, X)


def check_forgery(name, place, value, folder):
    try:
        model = fastord.load(forged(name, place, value, folder))
    except ValueError as error:
        message = str(error)
    else:
        if place[0] != "arguments":  # those are checked when they are used, as any model's are
            with warnings.catch_warnings(action="ignore"):
                assert_sound(model)
        return
    assert "forged.json is not a valid model" in message


CHANGES = [
    *JUNK,
    GONE,
    lambda value: [value],
    lambda value: value[:-1] if isinstance(value, list) else value,
    lambda value: value + value[-1:] if isinstance(value, list) else value,
    lambda value: value[::-1] if isinstance(value, list) else value,
]


@pytest.mark.slow
@each_estimator
@given(st.randoms(use_true_random=True), st.sampled_from(CHANGES))
def test_any_forged_field_gives_an_error_or_a_sound_model(tmp_path_factory, name, random, change):
    place = []
    part = _content_of(name)
    while isinstance(part, dict | list) and part and (not place or random.random() < 0.8):
        place.append(random.choice(list(part) if isinstance(part, dict) else range(len(part))))
        part = part[place[-1]]
    check_forgery(name, place, change, tmp_path_factory.getbasetemp())


@each_estimator
@given(st.floats(0, 1), st.integers(0, 9), st.binary(max_size=3))
def test_damaged_bytes_are_refused_or_change_nothing(tmp_path_factory, name, where, length, patch):
    content = fixture_of(name).read_bytes()
    at = int(where * len(content))
    damaged = content[:at] + patch + content[at + length :]
    (path := tmp_path_factory.getbasetemp() / "damaged.json").write_bytes(damaged)
    try:
        fastord.load(path)
    except ValueError as error:
        message = str(error)
    else:
        assert json.loads(damaged)["model"] == _content_of(name)
        return
    assert "damaged.json" in message
