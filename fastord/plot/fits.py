"""The plot of a choice among models."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fastord.base.arguments import check_choice
from fastord.data.messages import kind_of
from fastord.mixture.selection import Selection
from fastord.plot import canvas
from fastord.plot.legends import LINE_SAMPLE, Footer
from fastord.plot.naming import wrap_names

_MODEL_COLUMNS = ["family", "n_components"]  # of a selection's table; the others are measures
_AXIS_TITLES = {
    "aic": "AIC (lower is better)",
    "bic": "BIC (lower is better)",
    "sabic": "SABIC (lower is better)",
    "icl": "ICL (lower is better)",
    "caic": "CAIC (lower is better)",
    "awe": "AWE (lower is better)",
    "probability": "approximate probability of the model",
    "cv": "cross-validated log-likelihood (higher is better)",
    "log_likelihood": "log-likelihood",
    "elbow": "gain before a fit over the gain after it",
}

# In inches.
_WIDTH = 5
_HEIGHT = 3


def selection(choice: Selection, criterion: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot a criterion against the number of clusters, a curve for each family.

    Parameters
    ----------
    choice : Selection
        The result of `fastord.select`. A ring marks its `best`.
    criterion : str, default=None
        A column of `choice.table`. By default the criterion that made the choice.
    ax : matplotlib Axes, default=None
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from fastord import datasets, plot, select
    >>> choice = select(datasets.load_aeres(), range(1, 6), random_state=0)
    >>> plot.selection(choice, "icl").get_ylabel()
    'ICL (lower is better)'
    """
    if not isinstance(choice, Selection):
        raise TypeError(f"Expected the result of fastord.select, not {kind_of(choice)}.")
    measures = choice.table.set_index(_MODEL_COLUMNS).select_dtypes("number")
    is_by_elbow = choice.criterion == "elbow"
    usual = "bic" if is_by_elbow else choice.criterion  # an elbow is seen in BIC's curve
    column = check_choice(criterion or usual, "criterion", list(measures.columns))
    width = min(_WIDTH, canvas.room_of(ax).width)
    with canvas.drawing(ax, _WIDTH, _HEIGHT) as ax:
        entries = []
        for series, (family, rows) in enumerate(choice.table.groupby("family", sort=False)):
            style = canvas.style_of(series)._asdict()
            entries += ax.plot(rows["n_components"], rows[column], label=family, **style)

        best = next(key for key, model in choice.models.items() if model is choice.best)
        label = "chosen at the elbow" if is_by_elbow else f"chosen by {choice.criterion.upper()}"
        ring = {"markersize": 15, "fillstyle": "none", "color": "black"}
        entries += ax.plot(best[1], measures[column].get(best, np.nan), "o", label=label, **ring)
        if choice.elbow is not None and choice.elbow != best:
            square = {"markersize": 13, "fillstyle": "none", "color": "#666666"}
            at_elbow = choice.elbow[1], measures[column][choice.elbow]
            entries += ax.plot(*at_elbow, "s", label="gains level off", **square)
        ax.set(xlabel="clusters", ylabel=_AXIS_TITLES.get(column, column.replace("_", " ")))
        ax.margins(0.07)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.yaxis.set_major_formatter("{x:,.10g}")
        labels = wrap_names([entry.get_label() for entry in entries])
        Footer(ax, 0, width).legend_in_rows(entries, labels, LINE_SAMPLE)
    return ax
