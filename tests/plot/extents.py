"""Faults of a drawn figure, measured from its artists' extents."""

import itertools

from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.transforms import Bbox

TOUCH = 1  # pixels, by which the boxes of neighbouring lines may overlap


def drawn_texts(figure):
    """The texts that show, which leaves out the ticks beyond an axis's limits."""
    figure.draw_without_rendering()
    hidden = set()
    for axis in figure.findobj(Axis):
        ticks = {*axis.majorTicks, *axis.minorTicks}
        shown = set(axis._update_ticks()) if axis.get_visible() else set()
        hidden.update(label for tick in ticks - shown for label in (tick.label1, tick.label2))
    texts = dict.fromkeys(figure.findobj(Text))
    return [t for t in texts if t.get_visible() and t.get_text().strip() and t not in hidden]


def words(ax):
    """Each text of the figure, on one line."""
    return [" ".join(text.get_text().split()) for text in drawn_texts(ax.figure)]


def overlap(first, second):
    shared = Bbox.intersection(first, second)
    return shared is not None and min(shared.size) > TOUCH


def faults(ax):
    """The texts that run off the figure or cover one another, and a legend that covers the data."""
    # An annotation's own extent would include its line.
    boxes = [(text.get_text(), Text.get_window_extent(text)) for text in drawn_texts(ax.figure)]
    page = ax.figure.bbox.padded(TOUCH)
    found = [
        f"{text!r} is clipped"
        for text, box in boxes
        if not all(page.contains(*corner) for corner in box.corners())
    ]
    for (text, box), (other, other_box) in itertools.combinations(boxes, 2):
        if box.overlaps(other_box) and overlap(box, other_box):
            found.append(f"{text!r} covers {other!r}")
    legend = ax.get_legend()
    if legend is not None and overlap(legend.get_window_extent(), ax.bbox):
        found.append("the legend covers the axes")
    return found
