"""Reading each row's group, and refusing groups that are too small to compare."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fastord.data.argument_types import LabelsLike, TableLike
from fastord.data.merge_and_sample import count_distinct
from fastord.data.messages import InputError
from fastord.data.rows import Rows
from fastord.inference.columns import read_categories
from fastord.inference.group_tests import Groups
from fastord.inference.sampling_design import effective_count
from fastord.inference.study import Study
from fastord.inference.variables import read_variables

# Resamples of a group with fewer vary too little. With three schools a true null is rejected a
# fifth of the time, and with ten weighted rows half of the time.
_LEAST_UNITS = 5
_LEAST_WEIGHTED_ROWS = 30


class NamedGroups(NamedTuple):
    """What `read_groups` found."""

    groups: Groups
    labels: pd.Index
    design_df: float  # of a variance of the differences between them


def _too_small(name: Hashable, label: Hashable, fault: str) -> InputError:
    remedy = "Merge it with another, or give its rows NaN to leave them out."
    return InputError(f"The group {label!r} has {fault}.", remedy, item=name, value=label)


def _refuse_small_group(study: Study, rows: np.ndarray, name: Hashable, label: Hashable) -> None:
    if (distinct := count_distinct(study.rows.take(rows), study.n_clusters)) < study.n_clusters:
        fault = f"{distinct} distinct row(s) with answers, too few for {study.n_clusters} clusters"
        raise _too_small(name, label, fault)
    n_cases = study.rows.take(rows).total_weight if study.by_case else len(rows)
    if not study.is_simple and n_cases < _LEAST_WEIGHTED_ROWS:
        fault = f"{n_cases:.0f} cases, and with weights or a design it needs {_LEAST_WEIGHTED_ROWS}"
        raise _too_small(name, label, fault)
    weights = _weights_of_units(study, rows)
    if weights is not None and len(weights) < _LEAST_UNITS:
        fault = (
            f"rows in only {len(weights)} sampling unit(s), and its variance needs {_LEAST_UNITS}"
        )
        raise _too_small(name, label, fault)


def _weights_of_units(study: Study, rows: np.ndarray) -> np.ndarray | None:
    """What some rows weigh in each sampling unit that has any of them. None without `psu`."""
    if study.sampling is None or not study.sampling.has_psu:
        return None
    weights = np.bincount(study.sampling.unit_of_row[rows], study.rows.each_weight()[rows])
    return weights[weights > 0]


def _design_df(study: Study, members: list[np.ndarray]) -> float:
    """Welch's degrees of freedom, since a group with few units brings most of the variance."""
    by_group = [_weights_of_units(study, rows) for rows in members]
    n_units = np.array([max(effective_count(own), 2) for own in by_group if own is not None])
    if len(n_units) == 0:
        return study.df
    return min(study.df, (1 / n_units).sum() ** 2 / (1 / n_units**2 / (n_units - 1)).sum())


def read_groups(study: Study, X: TableLike, given: LabelsLike) -> NamedGroups:
    """The groups, and their labels. Rows that are in none lose their weight."""
    variables = read_variables(given, "groups", X, study, read_categories)
    if len(variables.columns) > 1:
        raise ValueError(
            f"groups has {len(variables.columns)} columns. Join them into one label for each row."
        )
    variable = variables.columns[0]
    labels, indicators = variable.indicators(variables.used)
    if len(labels) < 2:
        fault = f"{variable.name!r} is {labels[0]!r} in all rows."
        raise InputError(fault, "Pass two groups or more.", item=variable.name, value=labels[0])
    # Rows with no answers stay, so that n in the criteria is the model's own.
    rows = Rows(study.rows.codes, study.rows.each_weight() * indicators.any(axis=1))
    members = [np.flatnonzero(column * rows.weights) for column in indicators.T]
    study = replace(study, rows=rows)
    for label, own in zip(labels, members, strict=True):
        _refuse_small_group(study, own, variable.name, label)
    index = pd.Index(labels, name="group", tupleize_cols=False)
    return NamedGroups(Groups(study, members), index, _design_df(study, members))
