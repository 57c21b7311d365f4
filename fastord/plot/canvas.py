"""What the plots share: axes that get the size they need, and styles. Lengths are in inches."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import ConnectionPatch
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation
from scipy.optimize import isotonic_regression

from fastord.data.messages import kind_of
from fastord.plot.fonts import quiet_glyphs, supply_glyphs
from fastord.plot.lettering import GREY, LABEL_SIZE, POINTS_PER_INCH, Lettering

# Okabe and Ito's colours, which survive colour blindness.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
BLUE = COLOURS[0]
VERMILION = COLOURS[1]
GRID = "#E4E4E4"

# Markers and dashes tell series apart in grey print. The three lists differ in length, so that no
# two of 56 series have both colour and marker in common, and no two of 24 marker and dashes.
_MARKERS = "osD^vP<X"
_DASHES = [(), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (8, 2), (3, 1.2, 1, 1.2, 1, 1.2)]

_LARGEST_SIDE = 60  # of the axes; an image much larger could not be saved
_EDGE = 0.08  # around a figure
_COLUMN_NAME = 1.3  # a longer name is tiring to read upright
_COLUMN_GAP = 0.04
_POINTER = 0.2  # from the axes to a label that had to move
_TICK_PAD = 3.5  # points; Matplotlib's
_USABLE = 0.9  # of each side of a caller's panel

_is_off_screen: ContextVar[bool] = ContextVar("is_off_screen", default=False)


class Style(NamedTuple):
    """How one of several series looks, as the keywords of Matplotlib's `plot`."""

    color: str
    marker: str
    dashes: tuple[float, ...]


def style_of(series: int) -> Style:
    """The style of the series with that number."""
    return Style(
        COLOURS[series % len(COLOURS)],
        _MARKERS[series % len(_MARKERS)],
        _DASHES[series % len(_DASHES)],
    )


class Room(NamedTuple):
    """What a caller's axes have for themselves and their labels."""

    width: float
    height: float


def room_of(ax: Axes | None) -> Room:
    """The room of a caller's axes. A new figure has as much as it needs."""
    if ax is None:
        return Room(math.inf, math.inf)
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, or None, not {kind_of(ax)}.")
    parts = ax.get_position().size
    if (place := ax.get_subplotspec()) is not None:
        n_rows, n_columns = ax.get_gridspec().get_geometry()
        parts = np.array([len(place.colspan) / n_columns, len(place.rowspan) / n_rows])
    return Room(*_USABLE * parts * ax.figure.bbox.size / ax.figure.dpi)


def _make_room_for_labels(ax: Axes) -> None:
    """Enlarge a figure that its axes fill, until it holds all that lies around them."""
    figure = ax.figure
    to_inches = figure.dpi_scale_trans.inverted()
    inner = ax.bbox.transformed(to_inches)
    outer = ax.get_tightbbox().transformed(to_inches).padded(_EDGE)
    figure.set_size_inches(outer.size)
    ax.set_position([*(inner.min - outer.min) / outer.size, *inner.size / outer.size])
    # From here on the layout follows what the caller adds, such as a title.
    ax.set_in_layout(True)
    figure.set_layout_engine("constrained", w_pad=_EDGE, h_pad=_EDGE)


@contextmanager
def off_screen() -> Iterator[None]:
    """A block whose new figures pyplot does not know, so that no window or notebook shows them."""
    token = _is_off_screen.set(True)
    try:
        yield
    finally:
        _is_off_screen.reset(token)


def _new_figure(width: float, height: float) -> Figure:
    if _is_off_screen.get():
        return FigureCanvasAgg(Figure((width, height), layout="none")).figure
    from matplotlib import pyplot  # picks a backend, which a caller's own axes do not need

    return pyplot.figure(figsize=(width, height), layout="none")


@contextmanager
def drawing(ax: Axes | None, width: float, height: float) -> Iterator[Axes]:
    """A block that draws on the caller's axes, or on new ones of that size, labels not counted."""
    is_new = math.isinf(room_of(ax).width)
    if ax is None:
        ax = _new_figure(min(width, _LARGEST_SIDE), min(height, _LARGEST_SIDE)).subplots()
        ax.set_position((0, 0, 1, 1))
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=LABEL_SIZE)
    ax.grid(False)
    with quiet_glyphs():
        yield ax
    for text in ax.findobj(Text):
        text.set_usetex(False)  # TeX would read users' text as commands
    supply_glyphs(ax)
    if is_new:
        _make_room_for_labels(ax)


def top_labels(
    ax: Axes, positions: np.ndarray, labels: list[str], title: str = "", pad: float = _TICK_PAD
) -> None:
    """Write labels above the axes."""
    top = ax.secondary_xaxis("top")
    top.set_xticks(positions, labels, size=LABEL_SIZE)
    top.set_xlabel(title)
    top.tick_params(length=0, pad=pad)
    top.spines[:].set_visible(False)


def fit_under_columns(names: list[str]) -> bool:
    """Whether the names are short enough to stand under the x axis."""
    return Lettering().width(names) <= _COLUMN_NAME


def name_columns(ax: Axes, names: list[str], column_width: float) -> None:
    """Write the names at x = 0, 1, 2 and so on: upright, if they are wider than their columns."""
    labels = Lettering().labels(names, 2 * _COLUMN_NAME, most_lines=1)
    is_crowded = Lettering().width(labels) + _COLUMN_GAP > column_width
    ax.set_xticks(range(len(labels)), labels, rotation=90 if is_crowded else 0)


def spread(wanted: np.ndarray, lengths: np.ndarray, start: float, end: float) -> np.ndarray:
    """The places nearest to the rising `wanted` at which labels of these lengths do not overlap."""
    packed = lengths.cumsum() - lengths / 2
    shifts = isotonic_regression(wanted - packed).x
    return packed + np.clip(shifts, start, max(end - lengths.sum(), start))


def point_to(ax: Axes, middles: np.ndarray, places: np.ndarray, side: str) -> float:
    """Join labels that `spread` has moved to what they name, on the "top" or "left" side.

    Returns the points by which the labels must stand off the axes.
    """
    if np.allclose(middles, places):
        return _TICK_PAD
    is_top = side == "top"
    edge = ax.get_xaxis_transform() if is_top else ax.get_yaxis_transform()
    outwards = (0, _POINTER) if is_top else (-_POINTER, 0)
    beyond = edge + ScaledTranslation(*outwards, ax.figure.dpi_scale_trans)
    for middle, place in zip(middles, places, strict=True):
        ends = [(middle, 1), (place, 1)] if is_top else [(0, middle), (0, place)]
        ax.add_artist(
            ConnectionPatch(*ends, edge, beyond, color=GREY, linewidth=0.6, in_layout=False)
        )
    return _POINTER * POINTS_PER_INCH + _TICK_PAD


def evenly(count: int, most: int) -> np.ndarray:
    """At most `most` evenly spaced positions among `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
