"""Means and proportions of an outside variable by cluster."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fastord.data.limits import check_numbers
from fastord.inference.assignment import Assignment
from fastord.inference.study import Study
from fastord.inference.variables import read_variables
from fastord.inference.wald import normal_intervals, wald_test
from fastord.models import arguments
from fastord.models.mixture import OrdinalMixture
from fastord.summaries.labels import one_line
from fastord.summaries.layout import Section
from fastord.summaries.report import Report, p_value, table_section


@dataclass(frozen=True, repr=False, eq=False)
class OutcomeComparison(Report):
    """What `compare_outcomes` found.

    Attributes
    ----------
    estimates, standard_errors : DataFrame
        By cluster, the one column "mean", or the proportion of each category.
    table : DataFrame
        By cluster and that `value`: the `estimate`, its `std_error`, and the interval from `low`
        to `high`. Corrected proportions can stray a little outside 0 to 1.
    statistic, df, pvalue : float, int, float
        The Wald test that all clusters are alike.
    pairs : DataFrame
        The same test for each `first` and `second` cluster, not adjusted for their number.
    outcome : its name
    method, assignment : str
    n : float
        The weight of the rows that have answers and an outcome.
    """

    estimates: pd.DataFrame
    standard_errors: pd.DataFrame
    table: pd.DataFrame
    statistic: float
    df: int
    pvalue: float
    pairs: pd.DataFrame
    outcome: Hashable
    method: str
    assignment: str
    n: float

    def _sections(self) -> Iterator[Section]:
        how = f"{self.method}, {self.assignment} assignment; n = {self.n:,.0f}"
        note = (
            f"Wald test of no difference: {self.statistic:,.2f} on {self.df} df, "
            f"p-value {p_value(self.pvalue)}. See also .pairs."
        )
        title = f"{one_line(self.outcome)} by cluster ({how})"
        yield table_section(title, self.table, dict.fromkeys(self.table, "#.4g"), note)


def _means(
    assigned: Assignment, values: np.ndarray, used: np.ndarray, corrected: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The means [cluster, column] of `values[row, column]`, and their covariance."""
    weights = assigned.weights * used

    def memberships(errors: np.ndarray) -> np.ndarray:
        return assigned.corrected(errors) if corrected else assigned.signs

    def means(errors: np.ndarray) -> np.ndarray:
        shares = memberships(errors).T * weights
        return (shares @ values / shares.sum(axis=1, keepdims=True)).ravel()

    shares = memberships(assigned.errors) * used[:, None]
    if (sizes := weights @ shares).min() <= 0:
        raise ValueError(
            f"After correction, cluster {sizes.argmin()} has no rows with an outcome. Fit fewer "
            "clusters, or use method='naive'."
        )
    found = means(assigned.errors).reshape(len(sizes), -1)
    influence = ((shares / sizes)[..., None] * (values[:, None] - found)).reshape(len(used), -1)
    if corrected:
        influence += assigned.influence(means)
    return found, assigned.study.sandwich(influence)


def compare_outcomes(
    model: OrdinalMixture,
    X: Any,
    outcome: Any,
    method: str = "bch",
    *,
    assignment: str = "modal",
    sample_weight: ArrayLike | None = None,
    confidence_level: float = 0.95,
) -> OutcomeComparison:
    """Each cluster's mean of a variable that the model has not seen, and a test that they differ.

    Parameters
    ----------
    model : OrdinalMixture
    X : array or DataFrame
        The answers. If the model was fitted to them, the standard errors allow for that.
    outcome : Series or array of shape (n_rows,)
        Numbers get means; text, booleans and categoricals get proportions. Rows with a gap are
        left out, with a warning.
    method : {"bch", "naive"}, default="bch"
        "bch" corrects for the errors of assignment, and assumes nothing of the outcome's law.
        "naive" does not, which makes the clusters look more alike.
    assignment : {"modal", "proportional"}, default="modal"
        Whether a row goes to its likeliest cluster, or to each by its probability.
    sample_weight : array of shape (n_rows,), default=None
    confidence_level : float, default=0.95
    """
    study = Study.of(model, X, sample_weight)
    study.require_clusters()
    corrected = arguments.check_choice(method, "method", ("bch", "naive")) == "bch"
    level = arguments.check_confidence(confidence_level)
    assigned = Assignment(study, assignment)
    (variable, *others), used = read_variables(outcome, "outcome", X, assigned.weights)
    if others:
        raise ValueError(f"outcome has {1 + len(others)} columns. Compare one at a time.")
    if np.ptp(variable.values[used]) == 0:
        raise ValueError(f"{variable.name!r} is the same in all rows. Pass an outcome that varies.")
    assigned.require_members(used)
    if corrected:
        assigned.require_inverse()
    names, values = ["mean"], variable.values[:, None]
    if variable.categories is not None:
        names, values = variable.indicators(used)
    check_numbers(values.size * study.n_clusters, "This comparison", "Use a sample of the rows.")
    centre = values[used].mean(axis=0)
    means, covariance = _means(
        assigned, np.where(used[:, None], values - centre, 0), used, corrected
    )

    columns = pd.Index(names, object, name="value", tupleize_cols=False)
    index = pd.MultiIndex.from_product([study.clusters, columns])
    table = pd.DataFrame(normal_intervals((means + centre).ravel(), covariance, level), index)
    free = np.eye(len(names))[-max(len(names) - 1, 1) :]  # proportions sum to 1
    each = np.eye(study.n_clusters)

    def test(differences: np.ndarray) -> dict[str, Any]:
        return wald_test(np.kron(differences, free), means.ravel(), covariance)

    pairs = pd.MultiIndex.from_tuples(combinations(study.clusters, 2), names=["first", "second"])
    errors = table["std_error"].to_numpy().reshape(means.shape)
    return OutcomeComparison(
        pd.DataFrame(means + centre, study.clusters, columns),
        pd.DataFrame(errors, study.clusters, columns),
        table,
        **test(each[1:] - each[0]),
        pairs=pd.DataFrame([test(each[[a]] - each[b]) for a, b in pairs], pairs),
        outcome=variable.name,
        method=method,
        assignment=assignment,
        n=float(assigned.weights[used].sum()),
    )
