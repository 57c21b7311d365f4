"""The table of a selection of co-clusterings, and how it is printed."""

import numpy as np
import pandas as pd
from scipy.special import softmax

from fastord.base.elbow import elbow_ratios, has_tiny_cluster
from fastord.base.findings import Finding
from fastord.coclustering.estimator import OrdinalCoclustering, certainty_of, criteria_of
from fastord.fitting.plan import SearchResult
from fastord.reporting.render import Section
from fastord.reporting.report import Form, table_section

SIZES = ["n_row_clusters", "n_column_clusters"]

_MOST_SHOWN = 10
_SHORT_HEADERS = {  # so that the table fits a terminal
    "n_row_clusters": "rows",
    "n_column_clusters": "columns",
    "n_parameters": "params",
    "n_reversed": "reversed",
    "relative_entropy": "entropy",
    "smallest_share": "smallest",
}
_FORMS: dict[str, Form] = {
    "probability": ".3f",
    "params": ",d",
    "reversed": ",d",
    "entropy": ".3f",
    "smallest": ".3f",
    "found": str,
    "checks": str,
}


def table_row(
    name: str, model: OrdinalCoclustering, found: SearchResult, findings: list[Finding]
) -> dict[str, object]:
    """All that one fit tells by itself. `name` is its family's."""
    return {
        "family": name,
        "n_row_clusters": model.n_row_clusters,
        "n_column_clusters": model.n_column_clusters,
        "lower_bound": model.lower_bound_,
        "log_likelihood": model.log_likelihood_,
        "n_parameters": model.n_parameters_,
        **({"n_reversed": len(model.reversed_items_)} if model.reverse_items else {}),
        **criteria_of(model),
        "relative_entropy": certainty_of(model).relative_entropy,
        "smallest_share": model.row_weights_.min(),
        "n_best": found.n_best,
        "n_searches": found.n_climbs,
        "tiny_cluster": has_tiny_cluster(model.row_weights_),
        "checks": ", ".join(dict.fromkeys(finding.check for finding in findings)),
    }


def whole_table(rows: list[dict[str, object]], cv_scores: list[float]) -> pd.DataFrame:
    """The rows, with the columns that compare them."""
    table = pd.DataFrame(rows)
    after_criteria = table.columns.get_loc("relative_entropy")
    table.insert(after_criteria, "probability", softmax(-table["bic"].to_numpy() / 2))
    if cv_scores:
        table.insert(after_criteria, "cv", cv_scores)
    table.insert(table.columns.get_loc("checks"), "elbow", np.nan)
    ranked = table.sort_values(["n_parameters", "log_likelihood"], ascending=[True, False])
    for _, own in ranked.drop_duplicates(["family", "n_parameters"]).groupby("family"):
        ratios = elbow_ratios(own["n_parameters"].to_numpy(), own["log_likelihood"].to_numpy())
        table.loc[own.index, "elbow"] = ratios
    return table


def best_fits_section(table: pd.DataFrame, criterion: str, verdict: str) -> Section:
    """The best few fits. Columns that the table of an earlier release lacks are left out."""
    shown = table.sort_values(criterion, ascending=criterion not in ("cv", "elbow"), kind="stable")
    shown["found"] = shown["n_best"].astype(str) + "/" + shown["n_searches"].astype(str)
    shown = shown.rename(columns=_SHORT_HEADERS)
    if "checks" in shown and not shown["checks"].head(_MOST_SHOWN).any():
        del shown["checks"]
    measures = [criterion, "bic"] if criterion == "elbow" else [criterion]
    forms: dict[str, Form] = dict.fromkeys(measures, ",.1f")
    forms |= {name: form for name, form in _FORMS.items() if name in shown}
    keys = [name for name in ("family", "rows", "columns") if name in shown]
    note = "probability: by BIC, that this is the right model, if one of these is"
    note = note if "probability" in shown else ""
    return table_section(verdict, shown.set_index(keys), forms, note, _MOST_SHOWN)
