"""The plot of a choice among models."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fastord.base.arguments import check_choice
from fastord.coclustering.selection import BlockSelection
from fastord.coclustering.selection_table import SIZES
from fastord.data.messages import kind_of
from fastord.mixture.selection import Selection
from fastord.plot import canvas
from fastord.plot.legends import LINE_SAMPLE, Footer
from fastord.plot.naming import wrap_names

_SIZE_TITLES = {  # the other numbers in a selection's table are measures
    "n_components": "clusters",
    "n_row_clusters": "row clusters",
    "n_column_clusters": "column clusters",
}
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


def _curves(choice: Selection | BlockSelection) -> tuple[str, dict[str, pd.DataFrame]]:
    """The column of the table that runs along the plot, and each curve's label and rows."""
    if isinstance(choice, Selection):
        return "n_components", dict(list(choice.table.groupby("family", sort=False)))
    table = choice.table
    prefix = ""
    if "family" in table and table["family"].nunique() > 1:
        family = table["family"].iloc[list(choice.models.values()).index(choice.best)]
        table = table[table["family"] == family]
        prefix = f"{family}, "
    along, across = SIZES if table["n_row_clusters"].nunique() > 1 else SIZES[::-1]
    noun = _SIZE_TITLES[across].removesuffix("s")
    return along, {f"{prefix}{count} {noun}(s)": rows for count, rows in table.groupby(across)}


def selection(
    choice: Selection | BlockSelection, criterion: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot a criterion against the number of clusters, a curve for each family.

    Co-clusterings get a curve for each number of column clusters, in the winner's family.

    Parameters
    ----------
    choice : Selection or BlockSelection
        The result of `fastord.select` or `fastord.select_blocks`. A ring marks its `best`.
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
    if not isinstance(choice, Selection | BlockSelection):
        raise TypeError(
            f"Expected the result of fastord.select or select_blocks, not {kind_of(choice)}."
        )
    measures = [name for name in choice.table.select_dtypes("number") if name not in _SIZE_TITLES]
    is_by_elbow = choice.criterion == "elbow"
    usual = "bic" if is_by_elbow else choice.criterion  # an elbow is seen in BIC's curve
    column = check_choice(criterion or usual, "criterion", measures)
    along, curves = _curves(choice)
    points = dict(zip(choice.models, choice.table[[along, column]].to_numpy(float), strict=True))
    width = min(_WIDTH, canvas.room_of(ax).width)
    with canvas.drawing(ax, _WIDTH, _HEIGHT) as ax:
        entries = []
        for series, (label, rows) in enumerate(curves.items()):
            style = canvas.style_of(series)._asdict()
            entries += ax.plot(rows[along], rows[column], label=label, **style)

        best = next(key for key, model in choice.models.items() if model is choice.best)
        label = "chosen at the elbow" if is_by_elbow else f"chosen by {choice.criterion.upper()}"
        ring = {"markersize": 15, "fillstyle": "none", "color": "black"}
        entries += ax.plot(*points[best], "o", label=label, **ring)
        if choice.elbow is not None and choice.elbow != best:
            square = {"markersize": 13, "fillstyle": "none", "color": "#666666"}
            entries += ax.plot(*points[choice.elbow], "s", label="gains level off", **square)
        ax.set(
            xlabel=_SIZE_TITLES[along], ylabel=_AXIS_TITLES.get(column, column.replace("_", " "))
        )
        ax.margins(0.07)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.yaxis.set_major_formatter("{x:,.10g}")
        labels = wrap_names([entry.get_label() for entry in entries])
        Footer(ax, 0, width).legend_in_rows(entries, labels, LINE_SAMPLE)
    return ax
