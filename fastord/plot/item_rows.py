"""An axis with a row for each item: wrapped names, under the stems that they share."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from fastord.plot.canvas import Room
from fastord.plot.lettering import LABEL_SIZE, POINTS_PER_INCH, Lettering, count_lines, line_height
from fastord.plot.stems import Group

# The size of names and their most lines, to try in turn until they fit a caller's figure.
_TYPE = [(LABEL_SIZE, 4), (8, 4), (7, 4), (7, 3), (7, 2), (6, 2), (6, 1)]
_MOST_HEADING_LINES = 3
_PART_FOR_NAMES = 0.4  # at most, of the width that a caller's figure has

# In inches.
_NAME_WIDTH = 3.1
_TICK_GAP = 0.08  # between a name and the axes
_LINE_GAP = 0.05  # between two names, for each of their first two lines
_GROUP_GAP = 0.12
_ABOVE_AND_BELOW = 1.1  # the axes: titles, the x axis, a legend and notes


@dataclass(frozen=True)
class ItemRows:
    """Where the rows and headings go. Rows of one line lie at y = 0, 1, 2 and so on, downwards."""

    labels: list[str]
    positions: np.ndarray  # [row]: the y of its middle
    heights: np.ndarray  # [row], in units of y
    groups: np.ndarray  # [row]: its group's number
    headings: dict[float, str]  # by the y of their middles
    rules: list[float]  # the y of each line between groups
    pitch: float  # inches for a unit of y
    margin: float  # inches that the names take, left of the axes
    width: float  # inches of the names and the axes together
    size: float  # of the names

    @classmethod
    def of(cls, groups: list[Group], pitch: float, axes_width: float, room: Room) -> "ItemRows":
        """Rows of at least `pitch` inches, or tighter ones if the room is too low for those."""
        rows = cls._lay_out(groups, pitch, axes_width, room.width, *_TYPE[0])
        for size, n_lines in _TYPE:
            if rows.height <= room.height - _ABOVE_AND_BELOW:
                break
            rows = cls._lay_out(
                groups, line_height(size) + _LINE_GAP, axes_width, room.width, size, n_lines
            )
        return rows

    @classmethod
    def _lay_out(
        cls,
        groups: list[Group],
        pitch: float,
        axes_width: float,
        room: float,
        size: float,
        most_lines: int,
    ) -> "ItemRows":
        plain = Lettering(size)
        name_width = min(_NAME_WIDTH, _PART_FOR_NAMES * room)
        wrapped = [plain.labels(group.endings, name_width, most_lines) for group in groups]
        labels = [label for of_group in wrapped for label in of_group]
        margin = plain.width(labels) + _TICK_GAP
        width = min(margin + axes_width, room)
        stems = list(dict.fromkeys(group.stem for group in groups))
        titles = Lettering(size, "bold").labels(stems, width, _MOST_HEADING_LINES)
        title_of = dict(zip(stems, titles, strict=True))

        def height_of(text: str) -> float:
            n_lines = count_lines([text])
            return (n_lines * line_height(size) + min(n_lines, 2) * _LINE_GAP) / pitch

        heights = np.maximum([height_of(label) for label in labels], 1)
        numbers = np.repeat(np.arange(len(groups)), [len(of_group) for of_group in wrapped])
        positions = heights.cumsum() - heights / 2 - 0.5
        headings = {}
        rules = []
        for number, group in enumerate(groups):
            first = int(np.argmax(numbers == number))
            top = positions[first] - heights[first] / 2
            gap = _GROUP_GAP / pitch if number else 0
            heading = height_of(title_of[group.stem]) if group.stem else 0
            if number:
                rules.append(top + gap / 2)
            if group.stem:
                headings[top + gap + heading / 2] = title_of[group.stem]
            positions[first:] += gap + heading
        return cls(labels, positions, heights, numbers, headings, rules, pitch, margin, width, size)

    @property
    def bottom(self) -> float:
        """The y at which the last row ends."""
        return float(self.positions[-1] + self.heights[-1] / 2)

    @property
    def axes_width(self) -> float:
        """The inches that the names leave to the axes."""
        return self.width - self.margin

    @property
    def height(self) -> float:
        """The inches of the axes."""
        return self.pitch * (self.bottom + 0.5)

    def draw(self, ax: Axes) -> None:
        """Write the names and headings, and set the limits of y."""
        ax.set_yticks(self.positions, self.labels, size=self.size)
        ax.set_ylim(self.bottom, -0.5)
        ax.tick_params(axis="y", length=0, pad=_TICK_GAP * POINTS_PER_INCH)
        ax.spines["left"].set_visible(False)
        beside_axes = {"xycoords": ax.get_yaxis_transform(), "textcoords": "offset points"}
        to_margin = (-self.margin * POINTS_PER_INCH, 0)
        over_grid = {"color": ax.get_facecolor(), "pad": 1}
        style = {"size": self.size, "weight": "bold", "va": "center", "bbox": over_grid}
        for y, heading in self.headings.items():
            ax.annotate(heading, (0, y), to_margin, **beside_axes, **style)
        rule = {"arrowstyle": "-", "color": "#BBBBBB", "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
        for y in self.rules:
            ax.axhline(y, color=rule["color"], linewidth=rule["linewidth"])
            ax.annotate("", (0, y), to_margin, arrowprops=rule, **beside_axes)
