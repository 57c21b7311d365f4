"""Choosing the number of clusters and the family."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import softmax

from fastord.base import arguments
from fastord.base.candidates import Candidates, auto_items, expand_auto, name_candidates
from fastord.base.elbow import (
    SHORTEST_TELLING_GRID,
    elbow_ratios,
    has_tiny_cluster,
    sharpest_elbow,
)
from fastord.base.estimator import learn_table
from fastord.base.findings import Finding, report
from fastord.base.grids import check_criterion, check_grid, lowest_row, warn_about_n, warn_at_edge
from fastord.base.settings import refuse_too_many_clusters
from fastord.data.argument_types import TableLike
from fastord.data.messages import recording
from fastord.families.protocol import FamilyLike
from fastord.kernels.threads import thread_limit
from fastord.mixture.checks import NO_EVIDENCE, NOT_IDENTIFIED
from fastord.mixture.estimator import OrdinalMixture, fit_of, keep_fit, settings_of
from fastord.mixture.fit import MixtureFit
from fastord.mixture.freer_family import with_freer_check
from fastord.mixture.grid import fit_grids
from fastord.mixture.recipe import Recipe
from fastord.mixture.selection_sections import PENALISED, selection_sections
from fastord.mixture.training import TrainingTable
from fastord.reporting.render import Section
from fastord.reporting.report import Report

__all__ = ["Selection", "select"]


@dataclass(frozen=True, repr=False, eq=False)
class Selection(Report):
    """What `select` found, to print or to show in a notebook.

    Attributes
    ----------
    table : DataFrame
        A row for each `family` and `n_components`: `log_likelihood`, `n_parameters`, `aic`, `bic`,
        `sabic`, `icl`, `caic`, `awe`, `cv` if that is the criterion, `relative_entropy`,
        `smallest_share`, and `n_best`, which is how many of the `n_searches` reached this
        log-likelihood. `probability` is exp(−BIC/2) over its sum in the table: roughly that of the
        model's being the right one, if one of them is. `tiny_cluster` marks a share below 5%.
        `elbow` is the gain per parameter up to this fit over the gain beyond it, and NaN off the
        convex hull. `checks` names the checks that the fit has failed.
    models : dict
        The fitted models by `(family, n_components)`, in the table's order.
    best : OrdinalMixture
        The one that the criterion prefers.
    criterion : str
        The name of that criterion.
    elbow : tuple or None
        The key in `models` of the fit at which the gains level off, if there is one. Unless that
        is the criterion, it takes five numbers of clusters to tell.
    """

    table: pd.DataFrame
    models: dict[tuple[str, int], OrdinalMixture]
    best: OrdinalMixture
    criterion: str
    elbow: tuple[str, int] | None = None

    def _sections(self) -> Iterator[Section]:
        return selection_sections(self.table, self.criterion, self._verdict())

    def _verdict(self) -> str:
        family, k = next(key for key, model in self.models.items() if model is self.best)
        chooser = "The elbow rule" if self.criterion == "elbow" else self.criterion.upper()
        verdict = f"{chooser} prefers {k} cluster(s) of the family {family}."
        if failed := _failed_checks(fit_of(self.best)):
            verdict += f" That fit fails the check(s): {failed}."
        elif self.elbow is not None and self.elbow != (family, k):
            elbow_family, elbow_k = self.elbow
            verdict += f" The gains of {elbow_family} level off at {elbow_k}."
        return verdict


def _failed_checks(fit: MixtureFit) -> str:
    """Their names, each once."""
    return ", ".join(dict.fromkeys(finding.check for finding in fit.findings))


def _table_row(name: str, fit: MixtureFit) -> dict[str, object]:
    assert fit.training is not None
    assert fit.review is not None
    certainty = fit.training.certainty
    return {
        "family": name,
        "n_components": fit.n_clusters,
        "log_likelihood": certainty.log_likelihood,
        "n_parameters": fit.n_parameters,
        **certainty.criteria(fit.n_parameters),
        "relative_entropy": certainty.relative_entropy,
        "smallest_share": fit.weights.min(),
        "n_best": fit.review.n_best,
        "n_searches": fit.review.n_searches,
        "tiny_cluster": has_tiny_cluster(fit.weights),
    }


def _table(fits: dict[tuple[str, int], MixtureFit], cv_scores: list[float]) -> pd.DataFrame:
    table = pd.DataFrame([_table_row(name, fit) for (name, _), fit in fits.items()])
    after_criteria = table.columns.get_loc(PENALISED[-1]) + 1
    table.insert(after_criteria, "probability", softmax(-table["bic"].to_numpy() / 2))
    if cv_scores:
        table.insert(after_criteria, "cv", cv_scores)
    by_family = table.groupby("family", sort=False)
    table["elbow"] = np.concatenate(
        [
            elbow_ratios(own["n_parameters"].to_numpy(), own["log_likelihood"].to_numpy())
            for _, own in by_family
        ]
    )
    return table


def _eligible(
    table: pd.DataFrame, fits: list[MixtureFit], training: TrainingTable, is_auto: bool
) -> pd.DataFrame:
    """The rows that may win: all but those that a check rules out, unless that leaves none.

    Items that no row links rule out nothing. One cluster would then always win, with no warning.
    """
    fatal = {NOT_IDENTIFIED}
    if is_auto and (table["n_components"] == 1).any():
        fatal.add(NO_EVIDENCE)

    def is_fatal(finding: Finding) -> bool:
        return finding.check in fatal and not training.is_about_linkage(finding)

    sound = [not any(map(is_fatal, fit.findings)) for fit in fits]
    return table[sound] if any(sound) else table


def select(
    X: TableLike,
    n_components: int | Iterable[int] = range(1, 9),
    family: FamilyLike | Iterable[FamilyLike] = "bos",
    criterion: str = "bic",
    sample_weight: ArrayLike | None = None,
    *,
    cv: int = 5,
    **params: Any,
) -> Selection:
    """Fit a mixture for each number of clusters and each family, and pick the best.

    The table is encoded once. Neighbouring numbers of clusters start one another, so that without
    `smoothing` the log-likelihood never falls as they grow. A fit that is not identified is not
    chosen, and a winner at the edge of the grid gets a warning.

    Parameters
    ----------
    X : array, DataFrame, memmap or Dask collection
        Rows × items, as for `OrdinalMixture.fit`.
    n_components : int or iterable of int, default=range(1, 9)
        The numbers of clusters to try. Start at 1, so that "no clusters" is among the answers.
    family : str, family object, mapping or list of these, default="bos"
        The candidates. "auto" is the one to start with: it compares "bos", "god", "adjacent",
        "dispersion" and "multinomial", less those that coincide on the table. A mapping, or a list
        within the list, gives a family for each item; the table calls such candidates "mixed 1",
        "mixed 2", and so on. Items whose entry is "auto" take each family in turn.
    criterion : {"bic", "aic", "sabic", "icl", "caic", "awe", "cv", "elbow"}, default="bic"
        "sabic" is the sample-size-adjusted BIC, "caic" the consistent AIC, "awe" the approximate
        weight of evidence, and "cv" the cross-validated log-likelihood.
        "elbow" takes BIC's family, and the number of clusters at which its gains level off most
        sharply, with no tiny cluster. For these last two, higher is better.
    sample_weight : array of shape (n_rows,), default=None
        Frequencies, or sampling weights with `weight_type="sampling"`. They count in every column.
    cv : int, default=5
        The number of folds for "cv". All candidates share them.
    **params
        Further arguments of `OrdinalMixture`, such as `levels` and `random_state`.

    Returns
    -------
    Selection
        The `table` of all fits, the `models`, and the `best` of them.

    Warns
    -----
    FitWarning
        For each check that the winner fails. The table has those of the other fits.

    Examples
    --------
    >>> import fastord
    >>> grades = fastord.datasets.load_aeres()
    >>> choice = fastord.select(grades, range(1, 7), "auto", random_state=0)
    >>> choice.best.family, choice.best.n_components
    ('adjacent', 3)
    """
    ks = check_grid(n_components, "n_components")
    n_folds = arguments.check_count(cv, "cv", 2)
    named = name_candidates(family)
    with recording() as warnings:
        choice = select_among(X, ks, named, criterion, sample_weight, params, n_folds)
    call = {"n_components": ks, "family": list(named.values()), "criterion": criterion}
    if criterion == "cv":
        call["cv"] = n_folds
    recipe = Recipe.of(call | params, warnings, has_weights=sample_weight is not None)
    for key, model in choice.models.items():
        member = "best" if model is choice.best else f"models[{key!r}]"
        keep_fit(model, replace(fit_of(model), recipe=replace(recipe, member=member)))
    return choice


def select_among(
    X: TableLike,
    ks: list[int],
    named: Candidates,
    criterion: str,
    sample_weight: ArrayLike | None,
    params: dict[str, Any],
    n_folds: int = 5,
) -> Selection:
    """`select`, for candidates that have their names already."""
    check_criterion(criterion, len(ks))
    template = OrdinalMixture(**params)
    if not isinstance(template.init, str):
        raise ValueError("Starting labels suit one number of clusters only. Give init by name.")
    scales, given = learn_table(template, X, sample_weight, list(named.values()))
    training = TrainingTable.of(scales, given, template.weight_type)
    refuse_too_many_clusters(ks[-1], training.rows, given.n_rows)
    warn_about_n(given, training.rows, criterion)
    candidates = expand_auto(named, scales)
    settings = {
        name: settings_of(OrdinalMixture(family=family, **params), scales)
        for name, family in candidates.items()
    }

    with thread_limit(template.n_threads):
        folded = n_folds if criterion == "cv" else 0
        fits, cv_scores = fit_grids(settings, ks, training, folded, bool(template.verbose))
        table = _table(fits, cv_scores)
        is_auto = any(any(auto_items(family, scales)) for family in named.values())
        eligible = _eligible(table, list(fits.values()), training, is_auto)
        by_bic = lowest_row(eligible["bic"])
        elbow = sharpest_elbow(eligible, by_bic)
        if criterion == "elbow":
            row = by_bic if elbow is None else elbow
        else:
            row = lowest_row(-eligible["cv"] if criterion == "cv" else eligible[criterion])
        name, k = list(fits)[row]
        siblings = [fits[name, other] for other in ks]
        fits[name, k] = with_freer_check(fits[name, k], siblings, settings[name], training)

    table["checks"] = [_failed_checks(fit) for fit in fits.values()]
    models = {}
    for key, fit in fits.items():
        models[key] = OrdinalMixture(fit.n_clusters, family=candidates[key[0]], **params)
        keep_fit(models[key], fit)
    report(fits[name, k].findings)
    is_short = len(ks) < SHORTEST_TELLING_GRID
    is_told = criterion == "elbow" or not is_short
    elbow_key = list(fits)[elbow] if elbow is not None and is_told else None
    if all(finding.check != NO_EVIDENCE for finding in fits[name, k].findings):
        # An elbow lies between two other fits, so only BIC's choice can be at an edge. On a short
        # grid that matters to the elbow too, which may lie beyond.
        chooser = "bic" if criterion == "elbow" else criterion
        _, at_edge = list(fits)[by_bic if criterion == "elbow" and is_short else row]
        advised = None if elbow_key is None or is_short else elbow_key[1]
        warn_at_edge("n_components", at_edge, ks, chooser, advised)
    return Selection(table, models, models[name, k], criterion, elbow_key)
