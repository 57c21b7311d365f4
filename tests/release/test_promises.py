"""Programs and files of a release keep working. A folder here was made by the commit it names."""

import json
import pickle
from pathlib import Path

import pandas as pd
import pytest
from sklearn.base import BaseEstimator, clone

from tests.release import record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/outputs.json"))
PICKLES = [path for release in RELEASES for path in sorted(release.glob("*.pickle"))]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
each_pickle = pytest.mark.parametrize("path", PICKLES, ids=lambda p: f"{p.parent.name}-{p.stem}")


def read(release, name):
    return json.loads((release / f"{name}.json").read_text())


def table_for(stored, release):
    X = pd.read_csv(release / "table.csv")
    return X[list(getattr(stored, "feature_names_in_", X))]


def assert_holds(found, expected, where=""):
    """`found` has all that `expected` has. It may have more fields, but no other values."""
    if isinstance(expected, dict):
        assert set(expected) <= set(found), where
        for name, entry in expected.items():
            assert_holds(found[name], entry, f"{where}.{name}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for position, entry in enumerate(expected):
            assert_holds(found[position], entry, f"{where}[{position}]")
    elif isinstance(expected, float):  # processors round differently
        assert found == pytest.approx(expected, rel=1e-10, abs=1e-12), where
    else:
        assert found == expected, where


def test_the_first_release_is_frozen_with_all_seven_estimators():
    stored = [pickle.loads(p.read_bytes()) for p in PICKLES if p.parent.name == "15c1229"]
    assert len({type(model) for model in stored if isinstance(model, BaseEstimator)}) == 7


@each_pickle
def test_a_released_pickle_holds_and_predicts_what_it_did(path):
    stored = pickle.loads(path.read_bytes())
    assert type(stored).__name__ == path.stem
    found = record.outputs(stored, table_for(stored, path.parent))
    assert_holds(found, read(path.parent, "outputs")[path.stem])


@each_pickle
def test_a_released_pickle_can_be_shown_cloned_and_stored_again(path):
    stored = pickle.loads(path.read_bytes())
    assert repr(stored)
    again = pickle.loads(pickle.dumps(stored))
    assert record.plain(again) == record.plain(stored)
    if isinstance(stored, BaseEstimator):
        assert clone(stored).get_params() == stored.get_params()


@each_release
def test_every_released_call_is_still_accepted_with_the_same_defaults(release):
    for name, released in read(release, "signatures").items():
        function = record.find(name)
        if released is None:
            continue
        current = record.parameters(function)
        required = {parameter["name"] for parameter in released if parameter["default"] is None}
        for parameter in current:
            if parameter["name"] in required:  # it may gain a default, since every call gave it
                parameter["default"] = None
        positional = [parameter for parameter in released if parameter["kind"] in POSITIONAL]
        assert current[: len(positional)] == positional, name
        defaults = {parameter["name"]: parameter["default"] for parameter in current}
        for parameter in released:
            assert defaults.pop(parameter["name"]) == parameter["default"], name
        assert None not in defaults.values(), f"{name} has a new parameter with no default"


@each_release
def test_every_released_option_is_still_accepted_and_no_new_one_is_required(release):
    current = record.command_line()
    for command, released in read(release, "command-line").items():
        assert released.items() <= current[command].items(), command
        added = [option for name, option in current[command].items() if name not in released]
        assert not any(option["required"] for option in added), command
