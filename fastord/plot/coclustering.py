"""The plot of a co-clustering."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from fastord.base.estimator import check_fitted, view_of
from fastord.coclustering.estimator import OrdinalCoclustering
from fastord.data.argument_types import TableLike
from fastord.plot import canvas
from fastord.plot.naming import ShownItems, name_clusters
from fastord.plot.sorted_table import draw_sorted_table
from fastord.reporting.item_names import ItemNames

_MOST_ITEMS = 2000
_MARK = "(R) "
_REVERSED_NOTE = (
    "Reversed items (R) come last in their column cluster. Colours are the answers as given."
)


def blocks(
    model: OrdinalCoclustering,
    X: TableLike,
    *,
    item_names: ItemNames = None,
    names: Iterable[object] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the table as an image, its rows and items sorted by cluster, with lines between blocks.

    Reversed items are marked (R), come last in their column cluster, and show their own answers.

    Parameters
    ----------
    model : OrdinalCoclustering
        A fitted co-clustering.
    X : array or DataFrame
        Rows of the fitted items. Those with no answers are left out. Of more than 2,000 rows or
        items, that many are shown, evenly spaced in this order.
    item_names : dict or list, default=None
        Short names: a mapping from item to text, or one text for each of the model's items.
    names : list, default=None
        A name for each row cluster. By default the model's `cluster_names_`, if it has any.
    ax : matplotlib Axes, default=None
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    check_fitted(model, OrdinalCoclustering)
    is_reversed = model.reversed_
    order = np.lexsort((is_reversed, model.column_labels_))
    items = order[canvas.evenly(len(order), _MOST_ITEMS)].tolist()
    view = view_of(model)
    shown = ShownItems.of(view.scales, items, item_names)
    shown = shown._replace(marks=np.where(is_reversed[items], _MARK, "").tolist())
    note = _REVERSED_NOTE if is_reversed.any() else ""
    clusters = name_clusters(model, len(model.row_weights_), names, "row cluster")
    block_sizes = np.bincount(model.column_labels_[items])
    return draw_sorted_table(view, X, shown, clusters, ax, block_sizes, note)
