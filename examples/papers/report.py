"""What both papers' scripts need to show their results."""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_MARKERS = "osD^vPX"


def options(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--figures", type=Path, default=Path("figures"), help="a folder to draw in")
    parser.add_argument("--quick", action="store_true", help="few samples: only shows that it runs")
    return parser


def table(title: str, header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> None:
    """Print Markdown, a row at a time."""
    print(f"\n{title}\n")
    for cells in header, ["---"] * len(header):
        print("|", " | ".join(map(str, cells)), "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def spread(values: Any, digits: int = 2) -> str:
    """The mean and the standard deviation."""
    return f"{np.mean(values):z.{digits}f} ± {np.std(values, ddof=1):.{digits}f}"


def panels(n_rows: int, n_columns: int, title: str, size: float = 2.6, **shared: bool) -> Any:
    """An array [row, column] of axes in a new figure."""
    figure = Figure((size * n_columns + 0.5, size * n_rows + 0.5), layout="constrained")
    figure.suptitle(title)
    return figure.subplots(n_rows, n_columns, squeeze=False, **shared)


def scatter(ax: Axes, points: np.ndarray, groups: np.ndarray, title: str, sizes: Any = 30) -> None:
    """Points on a map whose axes have no units. Groups count from 0."""
    for group in np.unique(groups):
        inside = groups == group
        style = {"color": COLOURS[group % 7], "marker": _MARKERS[group % 7], "linewidths": 0}
        ax.scatter(*points[inside].T, np.broadcast_to(sizes, len(groups))[inside], **style)
    ax.set(xticks=[], yticks=[])
    ax.set_title(title, fontsize=10)


def save(axes: np.ndarray, folder: Path, name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    axes.flat[0].figure.savefig(folder / f"{name}.png", dpi=90)
    print(f"\nDrew {folder / name}.png")
