"""The summary of a mixture of item response models."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fastord.data.scales import Scales
from fastord.item_response.fit import ItemResponseFit
from fastord.reporting.cluster_names import ClusterNames, cluster_index
from fastord.reporting.indexes import product_index
from fastord.reporting.item_names import ItemNames, item_index
from fastord.reporting.render import Section
from fastord.reporting.report import Report, table_section

_MOST_ROWS_SHOWN = 30  # of each table
_MIXING_FORMS = {"r_hat": ".3f", "ess": ",.0f"}
_FIT_FORMS = {"n": ",.0f", "log_likelihood": ",.1f", "log_evidence": ",.1f", "error": ".2f"}
_POSTERIOR_FORMS = {"mean": ".2f", "low": ".2f", "high": ".2f"}


@dataclass(frozen=True, repr=False, eq=False)
class TraitSummary(Report):
    """What `ItemResponseMixture.summary` gives.

    Attributes
    ----------
    statistics : DataFrame
        One row: `n`, `log_likelihood`, `log_evidence`, its `error`, the worst `r_hat` and `ess`.
    weights, difficulties, loadings, thresholds : DataFrame
        Each parameter's posterior `mean`, `std`, central interval from `low` to `high`, `r_hat` and
        `ess`. A threshold is named after the level below it; the first is zero, and is left out.
    confidence_level : float
        The posterior probability of each interval.
    """

    statistics: pd.DataFrame
    weights: pd.DataFrame
    difficulties: pd.DataFrame
    loadings: pd.DataFrame
    thresholds: pd.DataFrame
    confidence_level: float

    def _sections(self) -> Iterator[Section]:
        fit = self.statistics.set_axis(pd.Index(["item response mixture"], name="model"))
        yield table_section("Fit", fit, _FIT_FORMS | _MIXING_FORMS)
        tables = {
            "Weights": self.weights,
            "Difficulties": self.difficulties,
            "Loadings": self.loadings,
            "Thresholds": self.thresholds,
        }
        forms = _POSTERIOR_FORMS | _MIXING_FORMS
        for name, table in tables.items():
            if len(table):
                title = f"{name}, with {100 * self.confidence_level:g}% intervals"
                yield table_section(title, table, forms, most=_MOST_ROWS_SHOWN)


def _threshold_index(scales: Scales, items: pd.Index) -> pd.MultiIndex:
    """The free thresholds, each named after its item and the level that ends at it."""
    pairs = []
    for item, levels in zip(items, scales.levels, strict=True):
        pairs += [(item, level) for level in levels[1:-1].tolist()]
    return pd.MultiIndex.from_tuples(pairs, names=["item", "level"])


def _posterior_table(
    fit: ItemResponseFit, name: str, index: pd.Index, confidence_level: float
) -> pd.DataFrame:
    """A row for each parameter of one kind in the draws."""
    if name not in fit.draws:  # items of two levels have no free thresholds
        columns = ["mean", "std", "low", "high", "r_hat", "ess"]
        return pd.DataFrame(index=index, columns=columns, dtype=float)
    pooled = fit.draws[name].reshape(-1, len(index))
    tail = (1 - confidence_level) / 2
    low, high = np.quantile(pooled, [tail, 1 - tail], axis=0)
    return pd.DataFrame(
        {
            "mean": pooled.mean(axis=0),
            "std": pooled.std(axis=0, ddof=1),
            "low": low,
            "high": high,
            "r_hat": fit.r_hats[name].ravel(),
            "ess": fit.effective_sizes[name].ravel(),
        },
        index,
    )


def summarise(
    fit: ItemResponseFit, confidence_level: float, names: ClusterNames, item_names: ItemNames
) -> TraitSummary:
    """The summary of a fit, with central intervals of that probability."""
    n_clusters, _, n_traits = fit.means.loadings.shape
    clusters = cluster_index(n_clusters, names)
    items = item_index(fit.scales.names, item_names)
    traits = pd.RangeIndex(n_traits, name="trait")
    by_item = product_index(clusters, items)
    by_trait = product_index(clusters, items, traits)
    by_level = _threshold_index(fit.scales, items)
    statistics = {
        "n": fit.n_cases,
        "log_likelihood": fit.log_likelihood,
        "log_evidence": fit.evidence.log_evidence,
        "error": fit.evidence.error,
        "r_hat": fit.worst_r_hat,
        "ess": fit.least_effective_size,
    }
    return TraitSummary(
        statistics=pd.DataFrame([statistics]),
        weights=_posterior_table(fit, "weights", clusters, confidence_level),
        difficulties=_posterior_table(fit, "difficulties", by_item, confidence_level),
        loadings=_posterior_table(fit, "loadings", by_trait, confidence_level),
        thresholds=_posterior_table(fit, "thresholds", by_level, confidence_level),
        confidence_level=confidence_level,
    )
