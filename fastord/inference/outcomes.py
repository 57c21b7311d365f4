"""Distal outcomes: the means or proportions, by cluster, of a variable outside the model."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fastord.base import arguments
from fastord.data.argument_types import TableLike
from fastord.data.limits import check_numbers
from fastord.data.messages import Argument, InputError, InputWarning, warn_caller
from fastord.inference.assignment import Assignment
from fastord.inference.study import Study
from fastord.inference.variables import Variable, Variables, VariablesLike, read_variables
from fastord.inference.wald import ChiSquareTest, Estimates, chi_square_test, normal_intervals
from fastord.mixture.estimator import OrdinalMixture
from fastord.reporting.indexes import nested_index, product_index
from fastord.reporting.render import Section
from fastord.reporting.report import Report, p_value, table_section
from fastord.reporting.text import one_line

_NO_VARIANCE = 1e-12  # of a category's indicator, which is then constant but for rounding

# Cochran's rule for a χ² test: no expected count is below 1, and at most a fifth are below 5.
_LEAST_EXPECTED = 1
_SMALL_EXPECTED = 5
_MOST_SMALL = 0.2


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
        The χ² test that all clusters are alike.
    pairs : DataFrame
        The same test for each `first` and `second` cluster, not adjusted for their number.
    outcome : hashable
        The outcome's name.
    method, assignment : str
        As they were passed.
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
    _sample: str

    def _sections(self) -> Iterator[Section]:
        how = f"{self.method}, {self.assignment} assignment; {self._sample}"
        note = (
            f"Test of no difference: {self.statistic:,.2f} on {self.df} df, "
            f"p-value {p_value(self.pvalue)}. See also .pairs."
        )
        title = f"{one_line(self.outcome)} by cluster ({how})"
        yield table_section(title, self.table, dict.fromkeys(self.table, "#.4g"), note)


class _ClusterMeans:
    """The weighted means of `values[row, column]` in each cluster, with their sandwich and tests.

    `values` is one column of numbers, or one of indicators for each category. It is zero in the
    rows that are not `used`.

    Attributes
    ----------
    means : ndarray [cluster, column]
    sizes : ndarray [cluster]
        The weight behind each cluster's means.
    """

    def __init__(
        self, assigned: Assignment, values: np.ndarray, used: np.ndarray, is_bch: bool
    ) -> None:
        self._assigned = assigned
        self._study = assigned.study
        self._values = values
        self._used = used
        self._is_bch = is_bch
        self._weights = assigned.weights * used

        memberships = self._memberships(assigned.errors)
        self.sizes = self._weights @ memberships
        if self.sizes.min() <= 0:
            empty = self._study.mention(self.sizes.argmin())
            raise InputError(
                f"After correction, cluster {empty} has no rows with an outcome.",
                ("Fit fewer clusters, or use ", Argument("method", "naive"), "."),
            )
        self.means = self._flat_means(assigned.errors).reshape(len(self.sizes), -1)
        self._leverages = memberships / self.sizes  # [row, cluster]: a case's part in the mean
        if is_bch:
            self._influence_through_errors = assigned.influence(self._flat_means)
        else:
            self._influence_through_errors = np.zeros((len(used), self.means.size))

    def _memberships(self, errors: np.ndarray) -> np.ndarray:
        """How far each row counts in each cluster, if the classification errors are `errors`."""
        if self._is_bch:
            return self._assigned.bch_weights(errors) * self._used[:, None]
        return self._assigned.assignment_weights * self._used[:, None]

    def _flat_means(self, errors: np.ndarray) -> np.ndarray:
        weights = self._memberships(errors).T * self._weights  # [cluster, row]
        return (weights @ self._values / weights.sum(axis=1, keepdims=True)).ravel()

    def _influence(self, true_means: np.ndarray) -> np.ndarray:
        """How one more case of each row moves the flat means, if these are the true ones."""
        direct = self._leverages[..., None] * (self._values[:, None] - true_means)
        return direct.reshape(len(direct), -1) + self._influence_through_errors

    def covariance(self) -> np.ndarray:
        """That of the flat means."""
        return self._study.sandwich(self._influence(self.means))

    def test(self, clusters: list[int]) -> ChiSquareTest:
        """Test that these clusters are alike, with the variance that they would then have.

        A small cluster's own variance is often near zero, and a Wald test would reject too often.
        """
        n_clusters, n_columns = self.means.shape
        unit_vectors = np.eye(n_clusters)
        against_first = unit_vectors[clusters[1:]] - unit_vectors[clusters[0]]
        contrasts = np.kron(against_first, np.eye(n_columns))
        differences = contrasts @ self.means.ravel()
        if n_columns == 1:
            common_mean = np.average(self.means[clusters], axis=0, weights=self.sizes[clusters])
            covariance = self._study.sandwich(self._influence(common_mean) @ contrasts.T)
            return chi_square_test(Estimates(differences, covariance))

        # Clusters with the same proportions also have the same covariance of the indicators.
        pooled = self._pooled_covariance(clusters)
        covariance = np.kron(self._study.sandwich(self._leverages @ against_first.T), pooled)
        if len(clusters) < n_clusters:  # if all are alike, no classification error matters
            covariance += self._study.sandwich(self._influence_through_errors @ contrasts.T)
        is_free = np.tile(_free_categories(pooled), len(against_first))
        return chi_square_test(Estimates(differences[is_free], covariance[is_free][:, is_free]))

    def _pooled_covariance(self, clusters: list[int]) -> np.ndarray:
        """The covariance of the columns, among the rows that are assigned to these clusters."""
        members = self._assigned.assignment_weights[:, clusters].sum(axis=1)
        return np.cov(self._values.T, aweights=self._weights * members, ddof=0)


def _free_categories(covariance: np.ndarray) -> np.ndarray:
    """Which categories to test: those that vary, but for the first, since proportions sum to 1."""
    varying = np.flatnonzero(covariance.diagonal() > _NO_VARIANCE)
    is_free = np.zeros(len(covariance), bool)
    is_free[varying[1:]] = True
    return is_free


def _only_outcome(variables: Variables) -> Variable:
    """The one variable, which must vary."""
    if len(variables.columns) > 1:
        raise ValueError(f"outcome has {len(variables.columns)} columns. Compare one at a time.")
    variable = variables.columns[0]
    if variable.is_constant(variables.used):
        raise InputError(
            f"{variable.name!r} is the same in all rows.",
            "Pass an outcome that varies.",
            item=variable.name,
        )
    return variable


def _warn_if_sparse(name: Hashable, expected: np.ndarray) -> None:
    """Warn if the numbers of cases that are expected behind the estimates break Cochran's rule."""
    if expected.min() < _LEAST_EXPECTED or np.mean(expected < _SMALL_EXPECTED) > _MOST_SMALL:
        warning = InputWarning(
            f"A cluster's estimate for {name!r} rests on about {expected.min():.1f} cases, so the "
            "intervals and p-values are rough.",
            "Merge rare categories, or fit fewer clusters.",
            item=name,
        )
        warn_caller(warning)


def _pairwise_tests(fit: _ClusterMeans, clusters: pd.Index) -> pd.DataFrame:
    pairs = [list(pair) for pair in combinations(range(len(clusters)), 2)]
    firsts, seconds = np.transpose(pairs)
    index = nested_index(clusters[firsts].rename("first"), clusters[seconds].rename("second"))
    return pd.DataFrame([fit.test(pair) for pair in pairs], index)


def compare_outcomes(
    model: OrdinalMixture,
    X: TableLike,
    outcome: VariablesLike,
    method: str = "bch",
    *,
    assignment: str = "modal",
    sample_weight: ArrayLike | None = None,
    confidence_level: float = 0.95,
) -> OutcomeComparison:
    """Estimate each cluster's mean of a distal outcome, and test whether the clusters differ.

    A distal outcome is a variable that the model has not seen. It is taken to be independent of the
    answers within a cluster.

    Parameters
    ----------
    model : OrdinalMixture
        A fitted model with two clusters or more.
    X : array or DataFrame
        The answers. If the model was fitted to them, the standard errors allow for that.
    outcome : Series or array of shape (n_rows,)
        Numbers get means; text, booleans and categoricals get proportions. Rows with a gap are
        left out, with a warning.
    method : {"bch", "naive"}, default="bch"
        "bch" corrects for the classification errors by the weights of Bolck, Croon and Hagenaars,
        and assumes nothing of the outcome's distribution. "naive" does not correct, which makes
        the clusters look more alike.
    assignment : {"modal", "proportional"}, default="modal"
        Whether a row goes to its likeliest cluster, or to each by its probability.
    sample_weight : array of shape (n_rows,), default=None
        Frequencies if the model's `weight_type` says so and all are whole; else sampling weights.
    confidence_level : float, default=0.95
        Of the intervals.

    Returns
    -------
    OutcomeComparison
        The estimates with sandwich standard errors, and χ² tests of all clusters and of each pair.

    See Also
    --------
    regress_membership : The other direction: the cluster by covariates.

    References
    ----------
    D. W. Gudicha and J. K. Vermunt (2013). Mixture model clustering with covariates using adjusted
    three-step approaches. It describes the BCH weights.

    Examples
    --------
    >>> import numpy as np
    >>> from fastord import OrdinalMixture, datasets, inference
    >>> X, clusters = datasets.make_ordinal(400, 6, 2, weights=[0.7, 0.3], random_state=0)
    >>> income = np.random.default_rng(0).normal(30 + 10 * clusters, 2)
    >>> model = OrdinalMixture(2, random_state=0).fit(X)
    >>> inference.compare_outcomes(model, X, income).estimates["mean"].round().tolist()
    [30.0, 40.0]
    """
    study = Study.of(model, X, sample_weight)
    study.require_clusters()
    arguments.check_choice(method, "method", ("bch", "naive"))
    level = arguments.check_confidence(confidence_level)
    return compare_assigned(Assignment(study, assignment), X, outcome, method, level)


def compare_assigned(
    assigned: Assignment, X: TableLike, outcome: VariablesLike, method: str, level: float
) -> OutcomeComparison:
    """`compare_outcomes` from its second step on. Outcomes that share `assigned` share its cost."""
    study = assigned.study
    is_bch = method == "bch"
    variables = read_variables(outcome, "outcome", X, study)
    variable = _only_outcome(variables)
    used = variables.used
    assigned.require_members(used)
    if is_bch:
        assigned.require_inverse()

    names: list[Hashable] = ["mean"]
    values = variable.values[:, None]
    if variable.categories is not None:
        indicators = variable.indicators(used)
        names = indicators.categories
        values = indicators.columns
    check_numbers(values.size * study.n_clusters, "This comparison", "Use a sample of the rows.")

    # Centred, or an outcome far from zero would lose its digits in the finite differences.
    overall = values[used].mean(axis=0)
    fit = _ClusterMeans(assigned, np.where(used[:, None], values - overall, 0), used, is_bch)
    means = fit.means + overall
    cases = fit.sizes / study.case_weight
    proportions = np.average(values[used], axis=0, weights=assigned.weights[used])
    expected = cases if variable.categories is None else np.outer(cases, proportions)
    _warn_if_sparse(variable.name, expected)

    columns = pd.Index(names, dtype=object, name="value", tupleize_cols=False)
    index = product_index(study.clusters, columns)
    table = normal_intervals(Estimates(means.ravel(), fit.covariance()), level, index)
    std_errors = table["std_error"].to_numpy().reshape(means.shape)
    all_alike = fit.test(list(range(study.n_clusters)))
    return OutcomeComparison(
        estimates=pd.DataFrame(means, study.clusters, columns),
        standard_errors=pd.DataFrame(std_errors, study.clusters, columns),
        table=table,
        statistic=all_alike.statistic,
        df=all_alike.df,
        pvalue=all_alike.pvalue,
        pairs=_pairwise_tests(fit, study.clusters),
        outcome=variable.name,
        method=method,
        assignment=assigned.rule,
        n=float(assigned.weights[used].sum()),
        _sample=study.describe(used),
    )
