"""Checks of a classifier's labels and of their prior."""

from collections.abc import Collection, Hashable, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn.utils.validation import column_or_1d

from fastord.data.argument_types import LabelsLike
from fastord.data.messages import warn_caller
from fastord.fitting.expectation import Expectation

# The argument `class_prior`: "uniform", or a probability for each class, in order or by label.
ClassPrior: TypeAlias = str | Collection[float] | Mapping[Any, float] | None

_SUM_TOLERANCE = 1e-6  # allows for single precision


def _as_labels(y: LabelsLike) -> np.ndarray:
    """`y` as one dimension, with each label in its own type."""
    values = np.asarray(y)
    if values.dtype.kind in "US":  # NumPy turns NaN and numbers beside text into text
        as_given = np.asarray(y, object)
        if not all(isinstance(label, str | bytes) for label in as_given.ravel()):
            values = as_given
    return values if values.ndim == 1 else column_or_1d(values, warn=True)


def check_classes(y: LabelsLike | None, n_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Each row's class from 0, and the classes: sorted, if they can be."""
    if y is None:
        raise ValueError("The classifier requires y to be passed, but the target y is None.")
    values = _as_labels(y)
    if len(values) != n_rows:
        raise ValueError(f"y has {len(values):,} labels, but X has {n_rows:,} rows. Give one each.")
    if (gaps := pd.isna(values)).any():
        raise ValueError(f"y is missing (NaN) in row {gaps.argmax()}. Leave such rows out.")
    try:
        classes, labels = np.unique(values, return_inverse=True)
    except TypeError:  # labels of several types
        labels, classes = pd.factorize(values)
    for place, label in enumerate(classes.tolist()):
        if isinstance(label, str) and not label.strip():
            raise ValueError(
                f"y is blank in row {(labels == place).argmax()}. Leave such rows out."
            )
        if isinstance(label, complex) or (isinstance(label, float) and not label.is_integer()):
            raise ValueError(
                f"Unknown label type: y holds {label}, so it looks continuous. Cut it into classes "
                "with pandas.cut, or pass the labels as text."
            )
    return labels, classes


def warn_of_unanswered(found: Expectation, classes: np.ndarray, items: list[Hashable]) -> None:
    """Warn of an item that a class never answered: its distribution there is only a guess."""
    answered = found.counts.any(axis=2)
    guessed = np.argwhere(~answered & answered.any(axis=0) & (found.sizes > 0)[:, None])
    if len(guessed):
        label = classes.tolist()[guessed[0, 0]]
        item = items[guessed[0, 1]]
        warn_caller(
            f"No row of class {label!r} answers item {item!r} ({len(guessed):,} such pair(s) in "
            "all), so its distribution there is a guess that sways predictions. Leave such items "
            "out."
        )


def check_prior(prior: ClassPrior, classes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The classes' probabilities, from the argument `class_prior`."""
    if prior is None:
        return sizes / sizes.sum()
    if isinstance(prior, str) and prior == "uniform":
        return (sizes > 0) / np.count_nonzero(sizes)
    names = classes.tolist()
    if isinstance(prior, (Mapping, pd.Series)):
        given = [prior[name] for name in names] if set(prior.keys()) == set(names) else []
    else:
        given = list(prior) if np.asarray(prior, object).ndim == 1 else []
    are_numbers = all(isinstance(value, Real) and float(value) >= 0 for value in given)
    if len(given) != len(names) or not are_numbers or not abs(sum(given) - 1) < _SUM_TOLERANCE:
        raise ValueError(
            f"class_prior is {prior!r}. Give None, 'uniform', or a probability for each of the "
            f"classes {names[:10]}, in that order or by label, with a sum of 1."
        )
    return np.array(given, float) / sum(given)
