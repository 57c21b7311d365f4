"""Axes with a row for each item, and a column around x = k for each cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Polygon

from fastord.plot import canvas
from fastord.plot.answers import SOLID_ANSWERS, Support
from fastord.plot.item_rows import ItemRows
from fastord.plot.legends import Footer
from fastord.plot.lettering import GREY, SMALL_SIZE
from fastord.plot.level_legend import LevelLegend
from fastord.plot.naming import ClusterTitles, ShownItems
from fastord.plot.stems import group_by_stem

MOST_WRITTEN = 1500  # cells; more would take long to draw, and nobody would read them
_MOST_STRETCH = 1.3
_FEW_ITEMS = 10  # these get tall rows

# In inches.
_ROW_HEIGHT = 0.22
_TALL_ROW_HEIGHT = 0.32
_TITLE_GAP = 0.15
_LEAST_FOOTER = 3.5  # its width

# In rows.
_HALF_BAR = 0.39
_HALF_THIN_BAR = 0.15


def row_height(n_items: int) -> float:
    """The least inches of a row."""
    return _TALL_ROW_HEIGHT if n_items <= _FEW_ITEMS else _ROW_HEIGHT


class Grid(NamedTuple):
    """The axes, their rows, and the notes that will stand under them."""

    ax: Axes
    rows: ItemRows
    notes: list[str]
    thickness: float  # of bars, against the usual; a tall legend stretches the rows, but not them

    def bars(
        self, lefts: np.ndarray, lengths: np.ndarray, colours: np.ndarray | str, thin: np.ndarray
    ) -> None:
        """Bars [cluster, row, part] as one artist, since thousands of patches draw slowly."""
        halves = self.thickness * np.where(thin, _HALF_THIN_BAR, _HALF_BAR)[:, :, None, None]
        corner_x = lefts[..., None] + np.multiply.outer(lengths, [0, 1, 1, 0])
        corner_y = self.rows.positions[:, None, None] + halves * np.array([-1, -1, 1, 1])
        corners = np.stack(np.broadcast_arrays(corner_x, corner_y), axis=-1).reshape(-1, 4, 2)
        bars = PolyCollection(corners, facecolors=colours, linewidths=0)
        self.ax.add_collection(bars, autolim=False)

    def write(self, x: float, row: int, text: str, **style: object) -> None:
        """Write in a cell."""
        usual = {"ha": "center", "va": "center", "size": SMALL_SIZE, "in_layout": False}
        self.ax.text(x, self.rows.positions[row], text, **usual | style)

    def explain_few_answers(self, support: Support) -> None:
        """Say why some cells are empty and some bars thin."""
        too_few = support.too_few()
        if too_few.sum() <= MOST_WRITTEN:
            for cluster, row in np.argwhere(too_few):
                self.write(cluster, row, "(few answers)", color=GREY)
        if support.thin().any():
            self.notes.append(f"A thin bar rests on fewer than {SOLID_ANSWERS} answers.")


@contextmanager
def drawing_grid(
    ax: Axes | None, shown: ShownItems, titles: ClusterTitles, column_width: float, pitch: float
) -> Iterator[Grid]:
    """A block that fills a grid with cells of that size. The legend and notes follow it."""
    n_clusters = len(titles.names)
    width = column_width * n_clusters
    room = canvas.room_of(ax)
    rows = ItemRows.of(group_by_stem(shown.names), pitch, width, room)
    footer_width = min(max(rows.width, _LEAST_FOOTER), room.width)
    legend = LevelLegend.of(shown, footer_width)
    height = max(rows.height, legend.height)
    with canvas.drawing(ax, width, height) as ax:
        rows.draw(ax)
        ax.set_xlim(-0.5, n_clusters - 0.5)
        ax.set_ylabel(shown.note)
        title_width = rows.axes_width / n_clusters - _TITLE_GAP
        canvas.top_labels(ax, np.arange(n_clusters), titles.joined("\n", title_width))
        ax.spines["bottom"].set_visible(False)
        grid = Grid(ax, rows, [], min(1, _MOST_STRETCH * rows.height / height))
        yield grid
        footer = Footer(ax, rows.margin, footer_width)
        legend.draw(footer)
        footer.notes(grid.notes)


def rule_columns(ax: Axes, ticks: np.ndarray, labels: list[str]) -> None:
    """Give each column an axis of its own, with ticks [cluster, tick] that have these labels."""
    ax.set_xticks(ticks.ravel(), labels * len(ticks), size=SMALL_SIZE)
    line = {"color": "black", "linewidth": 0.8, "clip_on": False}
    for first, last in ticks[:, [0, -1]]:
        ax.add_artist(Polygon([(first, 0), (last, 0)], transform=ax.get_xaxis_transform(), **line))
