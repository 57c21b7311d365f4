"""What a release offers and what its objects say, as plain JSON values.

`freeze.py` records both with a release, and the tests record them again with today's code.
"""

import argparse
import dataclasses
import inspect
import math
from functools import reduce

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

import fastord
from fastord.cli.parser import make_parser

MODULES = ["datasets", "inference", "kernels", "metrics", "plot"]
ROW_METHODS = [
    "predict",
    "predict_proba",
    "predict_log_proba",
    "score_samples",
    "transform",
    "impute",
    "aic",
    "bic",
    "icl",
]


def plain(value):
    """The value as numbers, text, lists and dicts. NaN becomes None."""
    if isinstance(value, pd.DataFrame):
        columns = {str(name): plain(column.tolist()) for name, column in value.items()}
        return {"index": plain(value.index.tolist()), "columns": columns}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, float):
        return None if math.isnan(value) else value
    if value is None or isinstance(value, str | int):
        return value
    if dataclasses.is_dataclass(value):
        return {name: plain(entry) for name, entry in _public(vars(value)).items()}
    return {"type": type(value).__name__, **plain(_public(vars(value)))}  # an estimator


def _public(attributes):
    return {name: value for name, value in attributes.items() if not name.startswith("_")}


def outputs(stored, X):
    """All that a stored object holds and, if it is a model, says of the table `X`."""
    if isinstance(stored, tuple):
        return plain(stored._asdict())
    found = {"attributes": stored}
    for name in ROW_METHODS:
        if isinstance(stored, BaseEstimator) and callable(getattr(stored, name, None)):
            found[name] = getattr(stored, name)(X)
    if hasattr(stored, "summary"):
        found["summary"] = stored.summary()
    if hasattr(stored, "best"):
        found["best"] = stored.best.predict_proba(X)
    return plain(found)


def find(name):
    """The public object with a dotted name such as "inference.bootstrap"."""
    return reduce(getattr, name.split("."), fastord)


def parameters(function):
    """Each parameter's name, kind and default."""
    function = getattr(function, "py_func", function)  # a compiled kernel
    return [
        {
            "name": parameter.name,
            "kind": parameter.kind.name,
            "default": None if parameter.default is parameter.empty else repr(parameter.default),
        }
        for parameter in inspect.signature(function).parameters.values()
    ]


def public_names():
    """Every public function, class and method, by its dotted name."""
    names = [name for name in fastord.__all__ if name not in MODULES]
    names += [f"{module}.{name}" for module in MODULES for name in find(module).__all__]
    for name in names:
        yield name
        owner = find(name)
        if inspect.isfunction(owner) or hasattr(owner, "py_func"):
            continue
        members = inspect.getmembers(owner, inspect.isroutine)
        yield from (f"{name}.{member}" for member, _ in members if not member.startswith("_"))


def is_ours(function):
    """Whether fastord defines it, and does not inherit it from scikit-learn or SciPy."""
    return str(getattr(function, "__module__", "")).startswith("fastord")


def signatures():
    """The parameters of each public name, or None where they are not ours to promise."""
    found = {}
    for name in public_names():
        function = find(name)
        is_result = dataclasses.is_dataclass(function) or hasattr(function, "_fields")
        promised = is_ours(function) and not is_result and not hasattr(function, "pmf")
        found[name] = parameters(function) if promised else None
    return found


def _options(parser):
    found = {}
    positionals = [action for action in parser._actions if not action.option_strings]
    for position, action in enumerate(positionals):
        found[action.dest] = {"position": position, "required": action.required}
    for action in parser._actions:
        for spelling in action.option_strings:
            found[spelling] = {"action": type(action).__name__, "required": action.required}
    return found


def command_line():
    """Each command's arguments and options, with what they do to their values."""
    parser = make_parser()
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {"": _options(parser)} | {
        name: _options(command) for name, command in commands.choices.items()
    }
