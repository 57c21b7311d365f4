"""The profile plot: a line for each cluster over the items."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from fastord.base.arguments import check_choice, check_count
from fastord.data.argument_types import Items, TableLike
from fastord.inference.bootstrap_intervals import Bootstrap
from fastord.mixture.estimator import OrdinalMixture
from fastord.plot import canvas
from fastord.plot.answers import SOLID_ANSWERS, choose_items, level_proportions, title_clusters
from fastord.plot.grid import row_height
from fastord.plot.item_rows import ItemRows
from fastord.plot.legends import LINE_SAMPLE, Footer
from fastord.plot.lettering import LABEL_SIZE, SMALL_SIZE, Lettering
from fastord.plot.naming import ShownItems
from fastord.plot.profile_values import Point, ValueAxis, interval_ends, plan_points, values_at
from fastord.plot.stems import Group, Keyed, group_by_stem
from fastord.reporting.item_names import ItemNames
from fastord.reporting.text import one_line

_ORIENTATIONS = ["auto", "horizontal", "vertical"]
_MANY_POINTS = 30  # these get small markers
_TICK_LINES = 4
_OVERHANG = 0.04  # of the value axis, at each end, so that no marker is cut
_VISIBLE = 0.005  # of the value axis
_DODGE = 0.5  # of an item's place, over which the clusters' intervals lie side by side

# In inches.
_LEAST_WIDTH = 4.6
_WIDTH_FOR_EACH = 0.17  # point
_COMFORTABLE_WIDTH = 6.5  # up to this, points get more room than they need
_COMFORTABLE_EACH = 0.45
_HEIGHT = 3.2
_TICK_WIDTH = 1.1
_LEAST_TICK_WIDTH = 0.85
_TALL = 5  # axes that are taller have the values' labels at the top too
_DODGE_EACH = 0.07  # of a row, for each cluster's interval


class _Profiles(NamedTuple):
    """What to draw for each [cluster, point]."""

    values: np.ndarray  # NaN where too few answered
    thin: np.ndarray
    ends: np.ndarray | None  # [low or high, cluster, point]
    fitted: np.ndarray | None  # the values that the intervals belong to, if those are others


def _groups(points: list[Point], shown: ShownItems) -> list[Group]:
    """The points' labels. A nominal item's name heads its categories, as a stem would."""
    groups = []
    for nominal, run in itertools.groupby(points, _nominal_place):
        if nominal is None:
            groups += group_by_stem(shown.names[point.place] for point in run)
        else:
            groups.append(Group(shown.names[nominal], [one_line(point.category) for point in run]))
    return groups


def _nominal_place(point: Point) -> int | None:
    return None if point.category is None else point.place


def _whole_names(points: list[Point], shown: ShownItems) -> list[str]:
    return [
        shown.names[point.place] + ("" if point.category is None else f": {point.category}")
        for point in points
    ]


def _draw_profiles(
    ax: Axes, profiles: _Profiles, places: np.ndarray, groups: np.ndarray, is_vertical: bool
) -> list[Line2D]:
    """Draw the lines, with a break between `groups[point]`, and return them."""

    def xy(along: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (values, along) if is_vertical else (along, values)

    n_clusters = len(profiles.values)
    breaks = np.flatnonzero(np.diff(groups)) + 1
    size = 4 if len(places) > _MANY_POINTS else 5.5
    dodge = 0 if profiles.ends is None else _DODGE / n_clusters
    lines = []
    for cluster, values in enumerate(profiles.values):
        style = canvas.style_of(cluster)
        along = places + dodge * (cluster - (n_clusters - 1) / 2)
        broken = xy(np.insert(along, breaks, np.nan), np.insert(values, breaks, np.nan))
        lines += ax.plot(*broken, markersize=size, linewidth=1.4, **style._asdict())
        marks = {"color": style.color, "linestyle": "none", "markersize": size}
        if (thin := profiles.thin[cluster]).any():
            hollow = {"marker": style.marker, "markerfacecolor": "white", "zorder": 3}
            ax.plot(*xy(along[thin], values[thin]), **marks, **hollow)
        has_value = ~np.isnan(values)
        if profiles.ends is not None:
            draw_bars = ax.hlines if is_vertical else ax.vlines
            low, high = profiles.ends[:, cluster, has_value]
            draw_bars(along[has_value], low, high, color=style.color, linewidth=0.9)
        if profiles.fitted is not None:
            dashes = xy(along[has_value], profiles.fitted[cluster, has_value])
            ax.plot(*dashes, marker="|" if is_vertical else "_", **marks)
    return lines


def _limits(axis: ValueAxis) -> tuple[float, float]:
    overhang = _OVERHANG * np.ptp(axis.ticks)
    return axis.ticks[0] - overhang, axis.ticks[-1] + overhang


def _draw_horizontal(
    ax: Axes, axis: ValueAxis, names: list[str], width: float, shown: ShownItems
) -> float:
    """Set up axes with the items along x, and return the inches left of them."""
    canvas.name_columns(ax, names, width / len(names))
    labels = Lettering().labels(axis.labels, _TICK_WIDTH, _TICK_LINES)
    ax.set_yticks(axis.ticks, labels)
    ax.set(xlim=(-0.5, len(names) - 0.5), ylim=_limits(axis), xlabel=shown.note)
    ax.set_ylabel(Lettering().paragraph(axis.title, _HEIGHT))
    ax.grid(axis="y", color=canvas.GRID)
    return Lettering().width(labels)


def _draw_vertical(ax: Axes, axis: ValueAxis, rows: ItemRows, shown: ShownItems) -> None:
    """Set up axes with the items down y."""
    rows.draw(ax)
    width = rows.width - rows.margin
    tick_width = width / len(axis.ticks)
    labels = Lettering(SMALL_SIZE).labels(axis.labels, tick_width, _TICK_LINES)
    is_wordy = Lettering(LABEL_SIZE).width(axis.labels) > tick_width
    is_tall = rows.height > _TALL
    ax.set_xticks(axis.ticks, labels)
    ax.tick_params("x", labelsize=SMALL_SIZE if is_wordy else LABEL_SIZE, labeltop=is_tall)
    ax.set(xlim=_limits(axis), ylabel=shown.note)
    ax.set_xlabel(Lettering().paragraph(axis.title, width))
    ax.grid(color=canvas.GRID)


def _explain(profiles: _Profiles, intervals: Bootstrap | None, is_observed: bool) -> list[str]:
    notes = ["Points are observed values." if is_observed else "Points are fitted values."]
    if intervals is not None:
        notes[0] += f" Bars are {100 * intervals.confidence_level:g}% bootstrap intervals"
        notes[0] += "." if profiles.fitted is None else " of the fitted ones, which dashes mark."
    if profiles.thin.any():
        notes.append(f"A hollow point rests on fewer than {SOLID_ANSWERS} answers.")
    if np.isnan(profiles.values).any():
        notes.append("A point is left out where too few of the cluster answered.")
    return notes


def means(
    model: OrdinalMixture,
    X: TableLike | None = None,
    *,
    sample_weight: ArrayLike | None = None,
    top: int | None = None,
    intervals: Bootstrap | None = None,
    items: Items = None,
    item_names: ItemNames = None,
    names: Iterable[object] | None = None,
    orientation: str = "auto",
    ax: Axes | None = None,
) -> Axes:
    """Plot each cluster's mean level over the items as a line: the profile plot.

    Levels count as equally spaced. If the items' scales differ in length, each runs from 0 to 1.
    A yes/no item shows the probability of its higher level. A nominal item has no mean, and shows
    the probability of each category. A point that rests on fewer than 30 answers is hollow, and
    there is none where too few of a cluster answered, as in the summary.

    Parameters
    ----------
    model : OrdinalMixture
        A fitted mixture.
    X : array, DataFrame, memmap or Dask collection, default=None
        Show the means of these answers, where each row counts in a cluster by its probability of
        belonging there. By default the means are the model's.
    sample_weight : array of shape (n_rows,), default=None
        The weights of `X`.
    top : int, default=None
        Show the probability of so many of the highest levels, in place of the mean: 2 for "agree"
        or "strongly agree". An item's lowest level never counts.
    intervals : Bootstrap, default=None
        The result of `inference.bootstrap` for this model, whose clusters may since have been
        relabelled. It gives each fitted value a percentile interval.
    items : list, default=None
        The items to show, in order, by name or position. By default all, or the 60 that part the
        clusters most.
    item_names : dict or list, default=None
        Short names: a mapping from item to text, or one text for each of the model's items.
    names : list, default=None
        A name for each cluster. By default the model's `cluster_names_`, if it has any.
    orientation : {"auto", "horizontal", "vertical"}, default="auto"
        Whether the lines run across or down. By default they run down if the items' names are long.
    ax : matplotlib Axes, default=None
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from fastord import OrdinalMixture, datasets, plot
    >>> model = OrdinalMixture(2, random_state=0).fit(datasets.load_aeres())
    >>> plot.means(model).get_ylabel()
    'mean level'
    >>> plot.means(model, top=2).get_ylabel()
    'probability of “A” or “A+”'
    """
    shown = choose_items(model, items, item_names)
    orientation = check_choice(orientation, "orientation", _ORIENTATIONS)
    points, axis = plan_points(model, shown, None if top is None else check_count(top, "top", 1))
    proportions, of_items = level_proportions(model, X, sample_weight, shown.positions)
    support = of_items.of_items([point.place for point in points])
    values = np.where(support.too_few(), np.nan, values_at(points, proportions))
    ends = None if intervals is None else interval_ends(intervals, model, shown, points)
    fitted = values_at(points, model.probabilities_[:, shown.positions])
    marks_fitted = ends is not None and (abs(fitted - values) > _VISIBLE * np.ptp(axis.ticks)).any()
    profiles = _Profiles(values, support.thin(), ends, fitted if marks_fitted else None)
    titles = title_clusters(model, names, support).joined(", ")

    groups = _groups(points, shown)
    whole_names = _whole_names(points, shown)
    room = canvas.room_of(ax)
    is_wordy = not canvas.fit_under_columns(whole_names)
    is_vertical = orientation == "vertical" or (orientation == "auto" and is_wordy)
    notes = [*_explain(profiles, intervals, X is not None), *axis.notes]
    if is_vertical:
        tick_width = min(Lettering().width(axis.labels), _LEAST_TICK_WIDTH)
        width = max(_LEAST_WIDTH, tick_width * len(axis.ticks))
        pitch = max(row_height(len(points)), 0 if ends is None else _DODGE_EACH * len(values))
        rows = ItemRows.of(groups, pitch, width, room)
        with canvas.drawing(ax, width, rows.height) as ax:
            lines = _draw_profiles(ax, profiles, rows.positions, rows.groups, is_vertical)
            _draw_vertical(ax, axis, rows, shown)
            _finish(Footer(ax, rows.margin, rows.width), lines, titles, notes)
        return ax

    keyed = Keyed.of(whole_names)
    comfortable = np.clip(_COMFORTABLE_EACH * len(points), _LEAST_WIDTH, _COMFORTABLE_WIDTH)
    width = max(float(comfortable), _WIDTH_FOR_EACH * len(points))
    numbers = np.repeat(np.arange(len(groups)), [len(group.endings) for group in groups])
    with canvas.drawing(ax, width, _HEIGHT) as ax:
        lines = _draw_profiles(ax, profiles, np.arange(len(points)), numbers, is_vertical)
        margin = _draw_horizontal(ax, axis, keyed.names, min(width, room), shown)
        _finish(Footer(ax, margin, min(margin + width, room)), lines, titles, keyed.notes + notes)
    return ax


def _finish(footer: Footer, lines: list[Line2D], titles: list[str], notes: list[str]) -> None:
    footer.ax.set_axisbelow(True)
    footer.legend_in_rows(lines, titles, LINE_SAMPLE)
    footer.notes(notes)
