"""A selection's table of fits, the choice among them, and its result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

import numpy as np
import pandas as pd
from scipy.special import softmax

from fastord.base.elbow import (
    SHORTEST_TELLING_GRID,
    elbow_ratios,
    has_tiny_cluster,
    sharpest_elbow,
)
from fastord.base.findings import Finding
from fastord.base.grids import lowest_row, warn_at_edge
from fastord.mixture.checks import NO_EVIDENCE, NOT_IDENTIFIED
from fastord.mixture.fit import Training
from fastord.mixture.selection_sections import PENALISED, selection_sections
from fastord.mixture.training import TrainingTable
from fastord.reporting.render import Section
from fastord.reporting.report import Report

__all__ = ["Selection"]

_Model = TypeVar("_Model")


class Fit(Protocol):
    """What a selection needs of a fit, with or without traits."""

    @property
    def weights(self) -> np.ndarray: ...

    @property
    def n_parameters(self) -> int: ...

    @property
    def training(self) -> Training | None: ...

    @property
    def findings(self) -> tuple[Finding, ...]: ...


@dataclass(frozen=True, repr=False, eq=False)
class Selection(Report, Generic[_Model]):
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
        convex hull. `checks` names the checks that the fit has failed. If traits were tried,
        `n_traits` counts them, and such a model's `family` is like "1 trait".
    models : dict
        The fitted models by `(family, n_components)`, in the table's order.
    best : OrdinalMixture or ItemResponseMixture
        The one that the criterion prefers.
    criterion : str
        The name of that criterion.
    elbow : tuple or None
        The key in `models` of the fit at which the gains level off, if there is one. Unless that
        is the criterion, it takes five numbers of clusters to tell.
    """

    table: pd.DataFrame
    models: dict[tuple[str, int], _Model]
    best: _Model
    criterion: str
    elbow: tuple[str, int] | None = None

    def _sections(self) -> Iterator[Section]:
        return selection_sections(self.table, self.criterion, self._verdict())

    def _verdict(self) -> str:
        family, k = next(key for key, model in self.models.items() if model is self.best)
        table = self.table
        row = table[(table["family"] == family) & (table["n_components"] == k)].iloc[0]
        chooser = "The elbow rule" if self.criterion == "elbow" else self.criterion.upper()
        kind = "with" if row.get("n_traits") else "of the family"
        verdict = f"{chooser} prefers {k} cluster(s) {kind} {family}."
        if failed := row.get("checks"):
            verdict += f" That fit fails the check(s): {failed}."
        elif self.elbow is not None and self.elbow != (family, k):
            elbow_family, elbow_k = self.elbow
            verdict += f" The gains of {elbow_family} level off at {elbow_k}."
        return verdict


def failed_checks(fit: Fit) -> str:
    """Their names, each once."""
    return ", ".join(dict.fromkeys(finding.check for finding in fit.findings))


def _table_row(name: str, fit: Fit) -> dict[str, object]:
    assert fit.training is not None
    review = fit.training.review
    assert review is not None
    certainty = fit.training.certainty
    return {
        "family": name,
        "n_components": len(fit.weights),
        "log_likelihood": certainty.log_likelihood,
        "n_parameters": fit.n_parameters,
        **certainty.criteria(fit.n_parameters),
        "relative_entropy": certainty.relative_entropy,
        "smallest_share": fit.weights.min(),
        "n_best": review.n_best,
        "n_searches": review.n_searches,
        "tiny_cluster": has_tiny_cluster(fit.weights),
    }


def tabulate(fits: Mapping[tuple[str, int], Fit], cv_scores: list[float]) -> pd.DataFrame:
    """A row for each fit, by family and K, without its checks."""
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
    table: pd.DataFrame, fits: Sequence[Fit], training: TrainingTable, is_auto: bool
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


@dataclass(frozen=True)
class Choice:
    """What a criterion makes of a selection's table. Fits go by family and K."""

    criterion: str
    ks: list[int]
    best: tuple[str, int]
    by_bic: tuple[str, int]
    elbow: tuple[str, int] | None  # None also if the grid is too short to tell

    @classmethod
    def of(
        cls,
        table: pd.DataFrame,
        fits: Sequence[Fit],
        training: TrainingTable,
        criterion: str,
        is_auto: bool,
    ) -> Self:
        """The choice among `fits`, which are the rows of `table`."""
        keys = list(zip(table["family"].tolist(), table["n_components"].tolist(), strict=True))
        ks = sorted({k for _, k in keys})
        eligible = _eligible(table, fits, training, is_auto)
        by_bic = lowest_row(eligible["bic"])
        elbow = sharpest_elbow(eligible, by_bic)
        if criterion == "elbow":
            row = by_bic if elbow is None else elbow
        else:
            row = lowest_row(-eligible["cv"] if criterion == "cv" else eligible[criterion])
        is_told = criterion == "elbow" or len(ks) >= SHORTEST_TELLING_GRID
        elbow_key = keys[elbow] if elbow is not None and is_told else None
        return cls(criterion, ks, keys[row], keys[by_bic], elbow_key)

    def warn_at_edge(self, winner: Fit) -> None:
        """Warn if a better number of clusters may lie beyond those tried."""
        if any(finding.check == NO_EVIDENCE for finding in winner.findings):
            return
        # An elbow lies between two other fits, so only BIC's choice can be at an edge. On a short
        # grid that matters to the elbow too, which may lie beyond.
        is_short = len(self.ks) < SHORTEST_TELLING_GRID
        by_elbow = self.criterion == "elbow"
        _, at_edge = self.by_bic if by_elbow and is_short else self.best
        advised = None if self.elbow is None or is_short else self.elbow[1]
        warn_at_edge(
            "n_components", at_edge, self.ks, "bic" if by_elbow else self.criterion, advised
        )
