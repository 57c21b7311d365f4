"""The plot of a mixture of item response models."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtr

from fastord.base.arguments import check_count
from fastord.base.estimator import check_fitted, fitted_scales
from fastord.data.argument_types import Items
from fastord.item_response.estimator import ItemResponseMixture
from fastord.plot.grid import drawing_grid, rule_columns
from fastord.plot.level_colours import LEVEL_COLOURS, places_on_scale
from fastord.plot.naming import ClusterTitles, ShownItems, name_clusters
from fastord.reporting.item_names import ItemNames

_MOST_ITEMS = 12
_REACH = 3.0  # of a panel, in the trait's standard deviations on each side
_TRAIT_VALUES = np.linspace(-_REACH, _REACH, 121)
_TICKS = np.array([-_REACH, 0, _REACH])
_TICK_LABELS = ["−3", "0", "3"]

# The panels share one pair of axes, in a grid of unit cells whose y runs downwards.
_PANEL_WIDTH = 0.9
_PANEL_HEIGHT = 0.86

# In inches.
_CELL_WIDTH = 2.2
_CELL_HEIGHT = 0.75


def _strongest_items(model: ItemResponseMixture, trait: int) -> list[int]:
    """The positions of the items that load most on the trait, in the table's order."""
    strengths = model.weights_ @ abs(model.loadings_[..., trait])
    return sorted(np.argsort(-strengths, kind="stable")[:_MOST_ITEMS].tolist())


def _curves(model: ItemResponseMixture, cluster: int, item: int, trait: int) -> np.ndarray:
    """The probability [level, value] of each level at each of `_TRAIT_VALUES`."""
    loadings = model.loadings_[cluster, item]
    slope = loadings[trait]
    noise = np.sqrt(1 + (loadings**2).sum() - slope**2)  # the other traits join it
    means = slope * _TRAIT_VALUES - model.difficulties_[cluster, item]
    bounds = np.concatenate([[-np.inf], model.thresholds_[item], [np.inf]])
    return np.diff(ndtr((bounds[:, None] - means) / noise), axis=0)


def _across(column: int, trait_values: np.ndarray) -> np.ndarray:
    """The x of these values of the trait, in a column of panels."""
    return column + trait_values * _PANEL_WIDTH / (2 * _REACH)


def _draw_panel(ax: Axes, column: int, row: float, curves: np.ndarray) -> None:
    x = _across(column, _TRAIT_VALUES)
    floor = row + _PANEL_HEIGHT / 2
    ax.fill_between(x[[0, -1]], floor, floor - _PANEL_HEIGHT, color="#F7F7F7", linewidth=0)
    n_levels = len(curves)
    colours = LEVEL_COLOURS(places_on_scale(np.arange(n_levels), n_levels))
    for curve, colour in zip(curves, colours, strict=True):
        ax.plot(x, floor - _PANEL_HEIGHT * curve, color=colour)


def response_curves(
    model: ItemResponseMixture,
    *,
    trait: int = 0,
    items: Items = None,
    item_names: ItemNames = None,
    names: Iterable[object] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot each level's probability against a trait, in a panel for each cluster and item.

    A panel runs from −3 to 3 and from 0 to 1.

    Parameters
    ----------
    model : ItemResponseMixture
        A fitted mixture of item response models.
    trait : int, default=0
        The trait to show, from 0. The others are integrated out.
    items : list, default=None
        The items to show, in order, by name or position. By default all, or the twelve that load
        most on the trait.
    item_names : dict or list, default=None
        Short names: a mapping from item to text, or one text for each of the model's items.
    names : list, default=None
        A name for each cluster. By default the model's `cluster_names_`, if it has any.
    ax : matplotlib Axes, default=None
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    check_fitted(model, ItemResponseMixture)
    n_clusters, _, n_traits = model.loadings_.shape
    trait = check_count(trait, "trait", 0, most=n_traits - 1)
    scales = fitted_scales(model)
    chosen = _strongest_items(model, trait) if items is None else scales.find(items)
    shown = ShownItems.of(scales, chosen, item_names)
    titles = ClusterTitles.of(name_clusters(model, n_clusters, names), model.weights_)
    with drawing_grid(ax, shown, titles, _CELL_WIDTH, _CELL_HEIGHT) as grid:
        for cluster in range(n_clusters):
            for row, item in zip(grid.rows.positions, chosen, strict=True):
                _draw_panel(grid.ax, cluster, row, _curves(model, cluster, item, trait))
        ticks = np.array([_across(cluster, _TICKS) for cluster in range(n_clusters)])
        rule_columns(grid.ax, ticks, _TICK_LABELS)
        grid.ax.set_xlabel(f"trait {trait}")
        grid.notes.append("A curve is a level's probability, and a panel runs from 0 to 1.")
    return grid.ax
