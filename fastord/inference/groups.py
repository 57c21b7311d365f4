"""Measurement invariance: whether known groups have the same clusters, and in the same shares."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from fastord.base import arguments
from fastord.data.argument_types import LabelsLike, Seed, TableLike
from fastord.data.limits import check_numbers
from fastord.data.merge_and_sample import count_distinct
from fastord.data.messages import InputError
from fastord.data.rows import Rows
from fastord.inference.columns import read_categories
from fastord.inference.group_comparison import GroupComparison
from fastord.inference.group_search import GroupSearch, recovery, search_groups
from fastord.inference.group_tests import Groups, Statistics
from fastord.inference.parameter_tables import by_level, level_values
from fastord.inference.resampling import Resamples
from fastord.inference.smooth_pvalues import smooth_pvalues
from fastord.inference.study import Study
from fastord.inference.variables import read_variables
from fastord.inference.wald import holm
from fastord.mixture.estimator import OrdinalMixture, fit_of

_LEAST_RESAMPLES = 10  # for a mean and a spread worth having

# A cluster's probabilities in a group with fewer cases are mostly noise, and would be the largest
# difference of every item.
_LEAST_CASES = 10

_MODELS = pd.Index(["free", "items tied", "both tied"], name="model")
_TESTS = pd.Index(["invariance", "equal shares"], name="test")


def _read_groups(study: Study, X: TableLike, given: LabelsLike) -> tuple[Groups, pd.Index]:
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
    for label, own in zip(labels, members, strict=True):
        if (distinct := count_distinct(rows.take(own), study.n_clusters)) < study.n_clusters:
            raise InputError(
                f"The group {label!r} has {distinct} distinct row(s) with answers, which is too "
                f"few for {study.n_clusters} clusters.",
                "Merge it with another, or give its rows NaN to leave them out.",
                item=variable.name,
                value=label,
            )
    index = pd.Index(labels, name="group", tupleize_cols=False)
    return Groups(replace(study, rows=rows), members), index


def _count_parameters(study: Study, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of the three models, and how many more each item has if it is free.

    A group that never answers an item has no parameters for it.
    """
    n_answering = np.count_nonzero(counts.sum(axis=(1, 3)), axis=0)
    of_items = np.maximum(n_answering - 1, 0) * np.array(fit_of(study.model).n_free)
    both_tied = study.model.n_parameters_
    items_tied = both_tied + (len(counts) - 1) * (study.n_clusters - 1)
    return np.array([items_tied + of_items.sum(), items_tied, both_tied]), of_items


def _model_table(study: Study, search: GroupSearch, n_parameters: np.ndarray) -> pd.DataFrame:
    fits = search.best_free, search.nested.items_tied, search.nested.both_tied
    table = pd.DataFrame({"log_likelihood": [fit.log_likelihood for fit in fits]}, _MODELS)
    table["n_parameters"] = n_parameters
    criteria = [study.criteria(*row) for row in table.itertuples(index=False)]
    return table.join(pd.DataFrame(criteria, _MODELS)[["aic", "bic"]])


def _pvalues(
    groups: Groups, search: GroupSearch, df: Statistics, resamples: Resamples
) -> Statistics:
    """Simulation is the more exact, but knows nothing of a design, or of the weights' causes."""
    study = groups.study
    draw = groups.simulated if study.is_simple else groups.centred
    resampled = resamples.map(partial(draw, search.nested), "Resamples")
    observed = search.nested.statistics()
    invariance, shares, items = zip(*resampled, strict=True)
    return Statistics(
        invariance=float(smooth_pvalues(observed.invariance, invariance, df.invariance, study.df)),
        shares=float(smooth_pvalues(observed.shares, shares, df.shares, study.df)),
        items=smooth_pvalues(observed.items, items, df.items, study.df),
    )


def _test_table(study: Study, models: pd.DataFrame, pvalues: Statistics) -> pd.DataFrame:
    statistics = np.maximum(-2 * np.diff(models["log_likelihood"]), 0)
    df = -np.diff(models["n_parameters"])
    nominal = stats.chi2.sf(statistics, df) if study.is_simple else np.full(2, np.nan)
    # The shares have few parameters, all well determined, so for them that law is good.
    of_shares = nominal[1] if study.is_simple else pvalues.shares
    columns = {
        "statistic": statistics,
        "df": df,
        "pvalue": np.where(df > 0, [pvalues.invariance, of_shares], np.nan),
        "nominal_pvalue": nominal,
    }
    return pd.DataFrame(columns, _TESTS)


def _widest_gaps(study: Study, search: GroupSearch, labels: pd.Index) -> pd.DataFrame:
    """For each item, where two groups' probabilities lie furthest apart."""
    free = search.nested.free
    cases = free.counts.sum(axis=3, keepdims=True) / study.effective_weight
    probabilities = np.ma.masked_where(
        np.broadcast_to(cases < _LEAST_CASES, free.counts.shape), free.parameters.probabilities
    )
    gaps = (probabilities.max(axis=0) - probabilities.min(axis=0)).filled(0)
    items = np.arange(len(study.items))
    flat = gaps.transpose(1, 0, 2).reshape(len(items), -1).argmax(axis=1)
    clusters, levels = np.unravel_index(flat, (study.n_clusters, gaps.shape[2]))
    by_group = probabilities[:, clusters, items, levels]
    places = {
        "cluster": study.clusters[clusters],
        "level": level_values(study.view.scales)[items, levels],
        "highest": labels[by_group.argmax(axis=0)],
        "lowest": labels[by_group.argmin(axis=0)],
    }
    table = pd.DataFrame({name: np.asarray(own, object) for name, own in places.items()})
    table.insert(0, "difference", gaps[clusters, items, levels])
    table.loc[table["difference"] == 0, list(places)] = "-"
    return table.set_axis(study.items)


def compare_groups(
    model: OrdinalMixture,
    X: TableLike,
    groups: LabelsLike,
    *,
    sample_weight: ArrayLike | None = None,
    psu: LabelsLike | None = None,
    strata: LabelsLike | None = None,
    n_resamples: int = 99,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> GroupComparison:
    """Test whether known groups, such as countries, have the same clusters and the same shares.

    Shares can be compared only if a cluster means the same in every group, which is called
    measurement invariance. So the model is fitted with its items free in each group, with them tied
    and the shares free, and with both tied, and each step is tested.

    Parameters
    ----------
    model : OrdinalMixture
        Fitted to `X`, all groups together.
    X : array or DataFrame
        The table of the fit.
    groups : Series or array of shape (n_rows,)
        Each row's group. Numbers are labels too. Rows with none are left out, with a warning.
    sample_weight : array of shape (n_rows,), default=None
        That of the fit.
    psu, strata : array of shape (n_rows,), default=None
        Each row's primary sampling unit, such as its school, and its stratum, in a complex sample.
    n_resamples : int, default=99
        The number of resamples that show how large the statistics get by chance.
    random_state : int, Generator or RandomState, default=None
        By default the model's.
    n_jobs : int, default=None
        Processes for the resamples, as in scikit-learn. It does not change the result.
    verbose : bool, default=False
        Show progress bars.

    Returns
    -------
    GroupComparison
        The three `models`, the two `tests`, the `items` that differ, and the groups' `shares`.

    See Also
    --------
    regress_membership : The shares by any covariates, if the items are invariant.

    Examples
    --------
    >>> import numpy as np
    >>> from fastord import OrdinalMixture, datasets, inference
    >>> X, _ = datasets.make_ordinal(600, 6, 2, random_state=0)
    >>> country = np.repeat(["Chile", "Peru"], 300)
    >>> X[300:, 4] = 1 + X[:, 4].max() - X[300:, 4]  # one item was translated in reverse
    >>> model = OrdinalMixture(2, random_state=0).fit(X)
    >>> found = inference.compare_groups(model, X, country, n_resamples=19)
    >>> bool(found.tests.loc["invariance", "pvalue"] < 0.05), found.items.index.tolist()[0]
    (True, 4)
    """
    study = Study.of(model, X, sample_weight, psu, strata)
    count = arguments.check_count(n_resamples, "n_resamples", _LEAST_RESAMPLES)
    resamples = Resamples.of(study, count, random_state, n_jobs, verbose)
    study.require_fitted_table()
    grouped, labels = _read_groups(study, X, groups)
    study = grouped.study
    what = f"Fitting {len(labels)} groups"
    check_numbers(len(labels) * model.probabilities_.size, what, "Merge groups.")

    search = search_groups(grouped, resamples)
    n_parameters, df_of_items = _count_parameters(study, search.nested.free.counts)
    models = _model_table(study, search, n_parameters)
    df_of_invariance, df_of_shares = -np.diff(n_parameters)
    df = Statistics(df_of_invariance, df_of_shares, df_of_items)
    pvalues = _pvalues(grouped, search, df, resamples)
    of_items = np.where(df_of_items > 0, pvalues.items, np.nan)
    columns = {
        "statistic": np.maximum(search.nested.statistics().items, 0),
        "pvalue": of_items,
        "adjusted_pvalue": holm(of_items),
    }
    items = pd.DataFrame(columns, study.items).join(_widest_gaps(study, search, labels))

    best = search.best_free
    is_answered = best.counts.sum(axis=(1, 3), keepdims=True) > 0
    free = np.where(is_answered, best.parameters.probabilities, np.nan)
    probabilities = by_level(study, {str(position): own for position, own in enumerate(free)})
    return GroupComparison(
        models=models,
        tests=_test_table(study, models, pvalues),
        items=items.sort_values(["pvalue", "statistic"], ascending=[True, False], kind="stable"),
        shares=pd.DataFrame(search.nested.items_tied.parameters.shares, labels, study.clusters),
        probabilities=probabilities.set_axis(labels, axis=1),
        recovery=pd.DataFrame(recovery(grouped, search.nested), labels, study.clusters),
        n=pd.Series([own.rows.total_weight for own in grouped.studies], labels, name="n"),
        n_resamples=resamples.count,
        _sample=study.describe(study.answering_weights() > 0),
    )
