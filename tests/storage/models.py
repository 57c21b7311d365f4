"""Small fitted models of every estimator, and all that can be asked of one."""

import dataclasses
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

import fastord

QUICK = {"n_init": 1, "n_swaps": 0, "random_state": 0}
SHORT_CHAINS = {"n_chains": 2, "n_draws": 8, "n_burn_in": 5, "thin": 1, "random_state": 0}
METHODS = (
    "predict",
    "predict_proba",
    "predict_log_proba",
    "score_samples",
    "transform",
    "impute",
    "icl",
    "bic",
)


def _answers():
    rng = np.random.default_rng(0)
    side = np.arange(24) % 2
    ranks = np.clip(2 * side[:, None] + rng.integers(-1, 2, (24, 4)), 0, 2)
    table = pd.DataFrame(
        {
            "q1": ranks[:, 0] + 1,
            "q2": np.where(np.arange(24) == 3, np.nan, ranks[:, 1] + 1),
            "q3": np.array(["low", "medium", "high"])[ranks[:, 2]],
            "q4": ranks[:, 3] > 0,
        },
        index=[f"person {row}" for row in range(24)],
    )
    return table, np.array(["left", "=right"])[side], rng.normal(size=(24, 3)).round(2)


ANSWERS, CLASSES, _NUMBERS = _answers()
POINTS = pd.DataFrame(_NUMBERS, columns=["x", "y", "z"])
UNFITTED = {
    "ConsensusClustering": fastord.ConsensusClustering(
        2, estimator=fastord.OrdinalMixture(2, **QUICK), n_members=3, random_state=0
    ),
    "ItemResponseMixture": fastord.ItemResponseMixture(2, evidence=False, **SHORT_CHAINS),
    "KSubspaces": fastord.KSubspaces(2, [0, 2], n_init=1, random_state=0),
    "OrdinalClassifier": fastord.OrdinalClassifier(2, family={"q3": "nominal"}, **QUICK),
    "OrdinalCoclustering": fastord.OrdinalCoclustering(2, 2, **QUICK),
    "OrdinalMixture": fastord.OrdinalMixture(2, family={"q1": "dispersion"}, **QUICK),
    "OrdinalScores": fastord.OrdinalScores("ridit"),
}


def fixture_of(name):
    """A file of format 2 from such a model. It is never to be regenerated."""
    return Path(__file__).with_name("format-2") / f"{name}.json"


def table_for(model):
    return POINTS if isinstance(model, fastord.KSubspaces) else ANSWERS


def quietly_fitted(model, X=None, y=CLASSES, **params):
    """Such small tables and short chains earn warnings, which are not what is tested here."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return model.fit(table_for(model) if X is None else X, y, **params)


@cache
def fitted(name):
    return quietly_fitted(UNFITTED[name])


def reloaded(model, folder):
    model.save(folder / "model.json")
    return fastord.load(folder / "model.json")


def exactly(value):
    """Plain values that are equal only if the types, the shapes and all bits are."""
    if isinstance(value, BaseEstimator):
        return type(value), exactly(value.get_params(deep=False))
    if dataclasses.is_dataclass(value):
        return exactly(vars(value))
    if isinstance(value, pd.DataFrame):
        return exactly([list(value.index), {name: value[name].to_numpy() for name in value}])
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, exactly(value.ravel().tolist())
    if isinstance(value, dict):
        return {name: exactly(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return type(value), [exactly(entry) for entry in value]
    return repr(value.item() if isinstance(value, np.generic) else value)


def public_state(model):
    return exactly({name: value for name, value in vars(model).items() if name[0] != "_"})


def results(model, X):
    """What every method gives."""
    methods = {name: getattr(model, name, None) for name in METHODS}
    found = {name: method(X) for name, method in methods.items() if callable(method)}
    for name in "summary", "get_feature_names_out":
        if hasattr(model, name):
            found[name] = getattr(model, name)()
    if hasattr(model, "sample"):
        found["sample"] = model.sample(5, random_state=0)
        found["score"] = model.score(X)
    return found
