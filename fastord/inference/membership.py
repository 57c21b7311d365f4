"""Regression of the cluster on covariates, by the four methods of Gudicha and Vermunt (2013)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from fastord.base import arguments
from fastord.data.argument_types import TableLike
from fastord.data.limits import check_numbers
from fastord.inference.assignment import Assignment
from fastord.inference.design import Design, make_design
from fastord.inference.one_step import fit_one_step
from fastord.inference.study import Study
from fastord.inference.three_step import fit_three_step
from fastord.inference.variables import VariablesLike, read_variables
from fastord.inference.wald import Estimates, chi_square_test, normal_intervals
from fastord.mixture.estimator import OrdinalMixture
from fastord.reporting.cluster_names import mention, names_in
from fastord.reporting.indexes import product_index
from fastord.reporting.render import Section
from fastord.reporting.report import Form, Report, p_value, table_section

METHODS = ("naive", "bch", "ml", "one-step")
_MOST_COEFFICIENTS = 2000  # the cost of a Newton step is cubic in them


@dataclass(frozen=True, repr=False, eq=False)
class MembershipRegression(Report):
    """What `regress_membership` found. Coefficients are log-odds against the first cluster.

    To compare with another cluster, put it first with the model's `relabel`.

    Attributes
    ----------
    coefficients, standard_errors : DataFrame
        Terms × clusters, the intercept first. The first cluster's column holds zeros.
    table : DataFrame
        By cluster and term: the `estimate`, its `std_error`, the interval from `low` to `high`,
        the `odds_ratio` and the `pvalue`.
    covariance : DataFrame
        Of the estimates in `table`.
    tests : DataFrame
        By covariate, the Wald `statistic`, `df` and `pvalue` for no effect on any cluster.
    error_matrix : DataFrame
        The classification errors: the probability that a row of each cluster is assigned to each,
        before any covariate.
    model : OrdinalMixture
        The clusters that the coefficients speak of: the given ones or, for "one-step", their refit
        to the rows that have all covariates.
    method, assignment : str
        As they were passed.
    n : float
        The weight of the rows that have answers and all covariates.
    """

    coefficients: pd.DataFrame
    standard_errors: pd.DataFrame
    table: pd.DataFrame
    covariance: pd.DataFrame
    tests: pd.DataFrame
    error_matrix: pd.DataFrame
    model: OrdinalMixture
    method: str
    assignment: str
    n: float
    _sample: str

    def _sections(self) -> Iterator[Section]:
        how = self.method
        if self.method != "one-step":
            how += f", {self.assignment} assignment"
        reference = mention(0, names_in(self.coefficients.columns))
        title = f"Log-odds of each cluster against cluster {reference} ({how}; {self._sample})"
        numbers = ["estimate", "std_error", "low", "high", "odds_ratio"]
        forms: dict[str, Form] = dict.fromkeys(numbers, "#.3g")
        forms["pvalue"] = p_value
        yield table_section(title, self.table, forms)

        forms = {"statistic": ",.2f", "df": "d", "pvalue": p_value}
        yield table_section("Wald tests of no effect", self.tests, forms)


def _check_size(design: Design, n_clusters: int) -> None:
    n_coefficients = (n_clusters - 1) * len(design.terms)
    remedy = "Use fewer covariates, clusters or rows."
    check_numbers(n_coefficients, "The list of coefficients", remedy, _MOST_COEFFICIENTS)
    check_numbers(n_coefficients * len(design.matrix), "This regression", remedy)


def _for_each_cluster(matrix: np.ndarray, n_clusters: int) -> np.ndarray:
    """The matrix that applies `matrix[:, term]` to the coefficients of each cluster from 1."""
    return np.kron(np.eye(n_clusters - 1), matrix)


def _coefficient_table(estimates: Estimates, level: float, index: pd.Index) -> pd.DataFrame:
    table = normal_intervals(estimates, level, index)
    with np.errstate(over="ignore"):  # a covariate in small units can have a huge coefficient
        table["odds_ratio"] = np.exp(estimates.values)
    table["pvalue"] = 2 * stats.norm.sf(abs(table["estimate"] / table["std_error"]))
    return table


def _by_term_and_cluster(column: pd.Series, terms: pd.Index, clusters: pd.Index) -> pd.DataFrame:
    """A column of the coefficient table as terms × clusters, with zeros for cluster 0."""
    values = np.zeros((len(clusters), len(terms)))
    values[1:] = column.to_numpy().reshape(-1, len(terms))
    return pd.DataFrame(values.T, index=terms, columns=clusters)


def _wald_tests(standardised: Estimates, design: Design, n_clusters: int) -> pd.DataFrame:
    """For each covariate, the test that all its coefficients are zero. Units do not matter."""
    tests = []
    for own_terms in design.groups.values():
        selection = np.eye(len(design.terms))[own_terms]
        own = standardised.transformed(_for_each_cluster(selection, n_clusters))
        tests.append(chi_square_test(own))
    return pd.DataFrame(tests, pd.Index(list(design.groups), name="covariate", tupleize_cols=False))


def regress_membership(
    model: OrdinalMixture,
    X: TableLike,
    covariates: VariablesLike,
    method: str = "ml",
    *,
    assignment: str = "modal",
    sample_weight: ArrayLike | None = None,
    confidence_level: float = 0.95,
    verbose: bool = False,
) -> MembershipRegression:
    """Fit the multinomial logistic regression of each row's cluster on `covariates`.

    Parameters
    ----------
    model : OrdinalMixture
        A fitted model with two clusters or more.
    X : array or DataFrame
        The answers. If the model was fitted to them, the standard errors allow for that.
    covariates : DataFrame, Series, array or dict of columns
        A row for each of `X`, and no intercept. Text, booleans and categoricals get a term for
        each category but the first. Rows with a gap are left out, with a warning.
    method : {"ml", "bch", "naive", "one-step"}, default="ml"
        The first three are three-step methods. "naive" takes the assigned clusters for the true
        ones, which shrinks the effects. "ml" and "bch" (Bolck, Croon and Hagenaars) correct for
        the classification errors, with sandwich standard errors over all three steps. "one-step"
        fits the mixture again together with the regression: it is the most precise, but lets the
        covariates change the clusters.
    assignment : {"modal", "proportional"}, default="modal"
        Whether a row goes to its likeliest cluster, or to each by its probability.
    sample_weight : array of shape (n_rows,), default=None
        Frequencies if the model's `weight_type` says so and all are whole; else sampling weights.
    confidence_level : float, default=0.95
        Of the intervals.
    verbose : bool, default=False
        Show a progress bar for "one-step".

    Returns
    -------
    MembershipRegression
        The coefficients with their standard errors, and a Wald test for each covariate.

    See Also
    --------
    compare_outcomes : The other direction: a distal outcome by cluster.

    References
    ----------
    D. W. Gudicha and J. K. Vermunt (2013). Mixture model clustering with covariates using adjusted
    three-step approaches.

    Examples
    --------
    >>> import numpy as np
    >>> from fastord import OrdinalMixture, datasets, inference
    >>> X, clusters = datasets.make_ordinal(400, 6, 2, weights=[0.7, 0.3], random_state=0)
    >>> age = np.random.default_rng(0).normal(40 + 10 * clusters, 10)  # the true slope is 0.1
    >>> model = OrdinalMixture(2, random_state=0).fit(X)
    >>> found = inference.regress_membership(model, X, {"age": age})
    >>> print(found.coefficients.loc["age", 1].round(1))
    0.1
    """
    study = Study.of(model, X, sample_weight)
    study.require_clusters()
    arguments.check_choice(method, "method", METHODS)
    level = arguments.check_confidence(confidence_level)
    assigned = Assignment(study, assignment)
    variables = read_variables(covariates, "covariates", X, study)
    design = make_design(variables.columns, assigned.weights * variables.used)
    _check_size(design, study.n_clusters)

    if method == "one-step":
        refit = fit_one_step(study, design, bool(verbose))
        standardised = refit.estimates
        model = refit.model
    else:
        standardised = fit_three_step(assigned, design, method)

    estimates = standardised.transformed(_for_each_cluster(design.to_original, study.n_clusters))
    terms = pd.Index(design.terms, name="term", tupleize_cols=False)
    index = product_index(study.clusters[1:], terms)
    table = _coefficient_table(estimates, level, index)
    return MembershipRegression(
        coefficients=_by_term_and_cluster(table["estimate"], terms, study.clusters),
        standard_errors=_by_term_and_cluster(table["std_error"], terms, study.clusters),
        table=table,
        covariance=pd.DataFrame(estimates.covariance, index=index, columns=index),
        tests=_wald_tests(standardised, design, study.n_clusters),
        error_matrix=assigned.error_table(),
        model=model,
        method=method,
        assignment=assignment,
        n=float(design.weights.sum()),
        _sample=study.describe(variables.used),
    )
