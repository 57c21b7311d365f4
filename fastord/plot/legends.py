"""Legends and notes. All lie outside the axes, where they cover nothing. Lengths are in inches."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.offsetbox import AnnotationBbox, TextArea
from matplotlib.transforms import ScaledTranslation

from fastord.plot.lettering import GREY, LABEL_SIZE, POINTS_PER_INCH, SMALL_SIZE, Lettering

_GAP = 0.08
_SPACING = {"handletextpad": 0.5, "columnspacing": 1.2, "borderpad": 0}  # in units of the size
_LONGEST_SIDE_COLUMN = 14  # entries of a legend of clusters

# In units of the size.
SWATCH = 1.4
LINE_SAMPLE = 3.4  # long enough to show a pattern of dashes on each side of a marker


def column_width(labels: Iterable[str], handle: float = SWATCH) -> float:
    """The width of a legend's column, with the space after it."""
    around = handle + _SPACING["handletextpad"] + _SPACING["columnspacing"]
    return Lettering().width(labels) + around * LABEL_SIZE / POINTS_PER_INCH


def _legend(ax: Axes, handles: list[Artist], labels: list[str], **options: object) -> Legend:
    # Some releases of Matplotlib leave out a label that starts with an underscore.
    placeholders = ["label"] * len(labels)
    style = {"frameon": False, "fontsize": LABEL_SIZE, "handlelength": SWATCH, **_SPACING}
    legend = ax.legend(handles, placeholders, loc="upper left", **style | options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return legend


def side_legend(ax: Axes, handles: list[Artist], labels: list[str], **options: object) -> Legend:
    """A legend to the right of the axes. The options are Matplotlib's."""
    options.setdefault("ncols", math.ceil(len(labels) / _LONGEST_SIDE_COLUMN))
    return _legend(ax, handles, labels, bbox_to_anchor=(1, 1), borderaxespad=1, **options)


class Footer(NamedTuple):
    """The space under finished axes, which starts `margin` to their left and is `width` wide."""

    ax: Axes
    margin: float
    width: float

    def _depth(self) -> float:
        """How far the x axis, and a legend under it, reach below the axes."""
        boxes = [self.ax.bbox, self.ax.xaxis.get_tightbbox()]
        legend = self.ax.get_legend()
        if legend is not None and legend.get_window_extent().x0 < self.ax.bbox.x1:
            boxes.append(legend.get_window_extent())
        lowest = min(box.y0 for box in boxes if box is not None)
        return (self.ax.bbox.y0 - lowest) / self.ax.figure.dpi + _GAP

    def legend(self, handles: list[Artist], labels: list[str], **options: object) -> Legend:
        """A legend under the x axis. The options are Matplotlib's."""
        shift = ScaledTranslation(-self.margin, -self._depth(), self.ax.figure.dpi_scale_trans)
        place = {"bbox_to_anchor": (0, 0), "bbox_transform": self.ax.transAxes + shift}
        return _legend(self.ax, handles, labels, borderaxespad=0, **place, **options)

    def legend_in_rows(self, handles: list[Artist], labels: list[str], handle: float) -> Legend:
        """Such a legend, in as many columns as fit. `handle` is the length of its samples."""
        most_columns = max(int(self.width / column_width(labels, handle)), 1)
        n_columns = math.ceil(len(labels) / math.ceil(len(labels) / most_columns))
        by_column = sorted(range(len(labels)), key=lambda entry: entry % n_columns)
        return self.legend(
            [handles[entry] for entry in by_column],
            [labels[entry] for entry in by_column],
            ncols=n_columns,
            handlelength=handle,
        )

    def notes(self, notes: Iterable[str]) -> None:
        """Write each distinct note as a paragraph, under all else."""
        small = Lettering(SMALL_SIZE)
        paragraphs = [small.paragraph(note, self.width) for note in dict.fromkeys(notes) if note]
        if paragraphs:
            text = TextArea("\n".join(paragraphs), textprops={"size": SMALL_SIZE, "color": GREY})
            offset = -self.margin * POINTS_PER_INCH, -self._depth() * POINTS_PER_INCH
            place = {"xycoords": "axes fraction", "boxcoords": "offset points", "pad": 0}
            box = AnnotationBbox(text, (0, 0), offset, box_alignment=(0, 1), frameon=False, **place)
            self.ax.add_artist(box)
