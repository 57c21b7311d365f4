"""What the selections share: the numbers of clusters to try, and warnings about the choice."""

from collections.abc import Iterable
from itertools import islice

import numpy as np
import pandas as pd

from fastord.base.arguments import check_choice, check_count
from fastord.data.limits import MAX_CLUSTERS
from fastord.data.merge_and_sample import sample
from fastord.data.messages import Argument, InputError, InputWarning, Wording, warn_caller
from fastord.data.rows import AnyRows
from fastord.fitting.certainty import SAMPLE_ROWS

CRITERIA = ("bic", "aic", "sabic", "icl", "caic", "awe", "cv", "elbow")
_TIE = 1e-8  # of a criterion; the floors under probabilities make differences of about 1e-9
_PROBE_ROWS = 1000  # of a large table, enough to tell a few per cent of blank rows
_MANY_BLANK = 0.05  # fewer blank rows hardly move a criterion
_SABIC_FREE = 22  # SABIC's penalty, ln((n + 2) / 24), is positive only for a larger n


def check_grid(values: int | Iterable[int], name: str) -> list[int]:
    """The rising numbers of a grid, from one or several."""
    most = 10 * MAX_CLUSTERS  # an iterator may never end
    listed = list(islice(values, most)) if isinstance(values, Iterable) else [values]
    if not listed:
        raise ValueError(f"{name} is empty. Give the numbers to try, such as range(1, 9).")
    return sorted({check_count(k, f"Each of {name}", 1) for k in listed})


def check_criterion(criterion: str, n_sizes: int) -> None:
    """Refuse a criterion that is unknown, or that cannot choose among `n_sizes` of a model."""
    check_choice(criterion, "criterion", CRITERIA)
    if criterion == "elbow" and n_sizes < 3:
        fault = Argument("criterion", "elbow"), f" has only {n_sizes} number(s) of clusters to try."
        raise InputError(fault, "Give three or more, since an elbow lies between two others.")


def lowest_row(losses: pd.Series) -> int:
    """The first row that ties with the lowest. Several families are one model with one cluster."""
    return int(losses.index[np.isclose(losses, losses.min(), rtol=_TIE, atol=0)][0])


def warn_at_edge(
    name: str, k: int, grid: list[int], criterion: str, elbow: int | None = None
) -> None:
    """Warn if the winner `k` may have a better neighbour that was not tried.

    `elbow` is the number of clusters at which the gains level off, if they do.
    """
    at_top = k == grid[-1]
    at_bottom = k == grid[0] and k > 1
    if len(grid) > 1 and (at_top or at_bottom):
        where = f", at the edge of the grid {grid[0]}..{grid[-1]}."
        fault = f"{criterion.upper()} prefers ", Argument(name, k), where
        remedy: Wording = f"Try {'more' if at_top else 'fewer'} clusters: they may be better still."
        if at_top and elbow is not None:
            remedy = (
                "Try more clusters, but on most real batteries it never turns. Then choose where "
                f"the gains level off, which is at {elbow} clusters here: ",
                Argument("criterion", "elbow"),
                ".",
            )
        warn_caller(InputWarning(fault, remedy, value=k))


def _blank_share(rows: AnyRows) -> float:
    if rows.n_rows <= SAMPLE_ROWS:
        probe = rows.in_memory()
    else:
        probe = sample(rows, _PROBE_ROWS, np.random.default_rng(0))
    return np.average(probe.codes.blank(), weights=probe.weights)


def share_if_many_blank(rows: AnyRows, counts: np.ndarray) -> float:
    """The share of rows with no answers, or 0 if they are few. `counts` are the rows' own."""
    best_answered = counts.sum(axis=(0, 2)).max() / rows.total_weight
    if 1 - best_answered < _MANY_BLANK / 2:  # that spares a look at the rows, whatever the rounding
        return 0.0
    blank = float(_blank_share(rows))
    return blank if blank >= _MANY_BLANK else 0.0


def warn_about_n(given: AnyRows, merged: AnyRows, criterion: str) -> None:
    """Warn if the criterion's n is not the number of respondents."""
    blank = _blank_share(merged)
    if blank >= _MANY_BLANK and criterion != "cv":
        warn_caller(
            f"{blank:.0%} of the rows have no answers, yet count in n, ICL and the entropy. "
            "Leave them out, or give them sample_weight 0."
        )
    n = given.total_weight
    if criterion == "sabic" and n <= _SABIC_FREE:
        fault = f"SABIC charges nothing for parameters at n = {n:g}."
        warn_caller(InputWarning(fault, ("Use ", Argument("criterion", "bic"), ".")))
