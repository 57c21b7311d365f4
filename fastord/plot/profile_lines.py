"""The profile plot's lines and axes, across or down the page."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fastord.plot import canvas
from fastord.plot.grid import row_height
from fastord.plot.item_rows import ItemRows
from fastord.plot.legends import LINE_SAMPLE, Footer
from fastord.plot.lettering import LABEL_SIZE, SMALL_SIZE, Lettering
from fastord.plot.profile_values import ValueAxis
from fastord.plot.stems import Group, Keyed

_MANY_POINTS = 30  # these get small markers, and taller axes
_TICK_LINES = 4
_OVERHANG = 0.04  # of the value axis, at each end, so that no marker is cut
_DODGE = 0.45  # of an item's place, over which the clusters lie side by side if they must
_SAME_SPOT = 0.001  # of the value axis; yes/no items often put several clusters at 0 or 1
_OFTEN = 0.25  # of the items

# In inches.
_LEAST_WIDTH = 4.6
_WIDTH_FOR_EACH = 0.17  # point
_COMFORTABLE_WIDTH = 6.5  # up to this, points get more room than they need
_COMFORTABLE_EACH = 0.45
_HEIGHT = 3.2
_HEIGHT_FOR_MANY = 4.2
_TICK_WIDTH = 1.1
_LEAST_TICK_WIDTH = 0.95
_TALL = 5  # axes that are taller have the values' labels at the top too
_DODGE_EACH = 0.07  # of an item's place, for each cluster's interval


class Profiles(NamedTuple):
    """What to draw."""

    values: np.ndarray  # [cluster, point]; NaN where too few answered
    thin: np.ndarray  # [cluster, point]
    ends: np.ndarray | None  # [low or high, cluster, point]
    fitted: np.ndarray | None  # the values that the intervals belong to, if those are others
    sections: np.ndarray  # [point]: a line joins only neighbours with the same number
    axis: ValueAxis
    titles: list[str]  # [cluster]
    item_note: str

    @property
    def limits(self) -> tuple[float, float]:
        """Of the value axis."""
        overhang = _OVERHANG * np.ptp(self.axis.ticks)
        return self.axis.ticks[0] - overhang, self.axis.ticks[-1] + overhang

    @property
    def would_hide(self) -> bool:
        """Whether clusters would hide one another's intervals, or many of their points."""
        gaps = np.diff(np.sort(self.values, axis=0), axis=0)
        coincide = (gaps < _SAME_SPOT * np.ptp(self.axis.ticks)).any(axis=0)
        return self.ends is not None or coincide.mean() > _OFTEN

    @property
    def room_for_intervals(self) -> float:
        """The least inches from one point to the next."""
        return 0 if self.ends is None else _DODGE_EACH * len(self.values)


def _draw_lines(
    ax: Axes, profiles: Profiles, places: np.ndarray, is_vertical: bool
) -> list[Line2D]:
    """Draw each cluster's points at these places along the items' axis, and return its line."""

    def xy(along: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (values, along) if is_vertical else (along, values)

    n_clusters = len(profiles.values)
    breaks = np.flatnonzero(np.diff(profiles.sections)) + 1
    size = 4 if len(places) > _MANY_POINTS else 5.5
    dodge = _DODGE / n_clusters if profiles.would_hide else 0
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


def _finish(footer: Footer, lines: list[Line2D], profiles: Profiles, notes: list[str]) -> None:
    footer.ax.set_axisbelow(True)
    footer.legend_in_rows(lines, profiles.titles, LINE_SAMPLE)
    footer.notes([*notes, *profiles.axis.notes])


def draw_across(profiles: Profiles, keyed: Keyed, notes: list[str], ax: Axes | None) -> Axes:
    """With the items along x."""
    axis = profiles.axis
    n_points = len(keyed.names)
    comfortable = np.clip(_COMFORTABLE_EACH * n_points, _LEAST_WIDTH, _COMFORTABLE_WIDTH)
    width = max(float(comfortable), max(_WIDTH_FOR_EACH, profiles.room_for_intervals) * n_points)
    height = _HEIGHT_FOR_MANY if n_points > _MANY_POINTS else _HEIGHT
    labels = Lettering().labels(axis.labels, _TICK_WIDTH, _TICK_LINES)
    margin = Lettering().width(labels)
    whole_width = min(margin + width, canvas.room_of(ax).width)
    with canvas.drawing(ax, width, height) as ax:
        lines = _draw_lines(ax, profiles, np.arange(n_points), is_vertical=False)
        canvas.name_columns(ax, keyed.names, (whole_width - margin) / n_points)
        ax.set_yticks(axis.ticks, labels)
        ax.set(xlim=(-0.5, n_points - 0.5), ylim=profiles.limits, xlabel=profiles.item_note)
        ax.set_ylabel(Lettering().paragraph(axis.title, height))
        ax.grid(axis="y", color=canvas.GRID)
        for last in np.flatnonzero(np.diff(profiles.sections)):
            ax.axvline(last + 0.5, color=canvas.GRID, linewidth=0.8, zorder=0)
        _finish(Footer(ax, margin, whole_width), lines, profiles, keyed.notes + notes)
    return ax


def draw_down(profiles: Profiles, groups: list[Group], notes: list[str], ax: Axes | None) -> Axes:
    """With the items down y."""
    axis = profiles.axis
    n_ticks = len(axis.ticks)
    label_width = Lettering().width(axis.labels)
    width = max(_LEAST_WIDTH, min(label_width, _LEAST_TICK_WIDTH) * n_ticks)
    pitch = max(row_height(len(profiles.sections)), profiles.room_for_intervals)
    rows = ItemRows.of(groups, pitch, width, canvas.room_of(ax))
    tick_width = rows.axes_width / n_ticks
    size = SMALL_SIZE if label_width > tick_width else LABEL_SIZE
    with canvas.drawing(ax, width, rows.height) as ax:
        lines = _draw_lines(ax, profiles, rows.positions, is_vertical=True)
        rows.draw(ax)
        ax.set_xticks(axis.ticks, Lettering(size).labels(axis.labels, tick_width, _TICK_LINES))
        ax.tick_params(axis="x", labelsize=size, labeltop=rows.height > _TALL)
        ax.set(xlim=profiles.limits, ylabel=profiles.item_note)
        ax.set_xlabel(Lettering().paragraph(axis.title, rows.axes_width))
        ax.grid(color=canvas.GRID)
        _finish(Footer(ax, rows.margin, rows.width), lines, profiles, notes)
    return ax
