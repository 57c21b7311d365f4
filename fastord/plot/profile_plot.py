"""The profile plot: a line for each cluster over the items."""

import itertools
import re
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fastord.base.arguments import check_choice, check_count
from fastord.data.argument_types import Items, TableLike
from fastord.inference.bootstrap_intervals import Bootstrap
from fastord.item_response.clusters import AnyMixture, profiles_of
from fastord.plot import canvas
from fastord.plot.answers import SOLID_ANSWERS, choose_items, level_proportions, title_clusters
from fastord.plot.naming import ShownItems
from fastord.plot.profile_lines import Profiles, draw_across, draw_down
from fastord.plot.profile_values import Point, interval_ends, plan_points, values_at
from fastord.plot.stems import Group, Keyed, group_by_stem
from fastord.reporting.item_names import ItemNames
from fastord.reporting.text import one_line

_ORIENTATIONS = ["auto", "horizontal", "vertical"]
_VISIBLE = 0.005  # of the value axis
_NUMBERED = re.compile(r"(\D+)\d+[a-z]?")  # such as E1 and E2, of one subscale
_LEAST_SUBSCALE = 3  # items


def _nominal_place(point: Point) -> int | None:
    return None if point.category is None else point.place


def _groups(points: list[Point], shown: ShownItems) -> list[Group]:
    """The points' labels. A nominal item's name heads its categories, as a stem would."""
    groups = []
    for nominal, run in itertools.groupby(points, _nominal_place):
        if nominal is None:
            groups += group_by_stem(shown.names[point.place] for point in run)
        else:
            groups.append(Group(shown.names[nominal], [one_line(point.category) for point in run]))
    return groups


def _sections(groups: list[Group]) -> np.ndarray:
    """A number for each point, which changes with the stem and from one subscale to the next."""
    sizes = []
    for _, names in groups:
        subscales = [match[1] for name in names if (match := _NUMBERED.fullmatch(name))]
        runs = [len(list(run)) for _, run in itertools.groupby(subscales)]
        has_subscales = len(subscales) == len(names) and min(runs) >= _LEAST_SUBSCALE
        sizes += runs if has_subscales else [len(names)]
    return np.repeat(np.arange(len(sizes)), sizes)


def _whole_names(points: list[Point], shown: ShownItems) -> list[str]:
    return [
        shown.names[point.place] + ("" if point.category is None else f": {point.category}")
        for point in points
    ]


def _explain(profiles: Profiles, intervals: Bootstrap | None, is_observed: bool) -> list[str]:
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
    model: AnyMixture,
    X: TableLike | None = None,
    *,
    sample_weight: ArrayLike | None = None,
    top: int | None = None,
    intervals: Bootstrap | None = None,
    sort: bool = False,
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
    model : OrdinalMixture or ItemResponseMixture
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
    sort : bool, default=False
        Order the items of each battery by their mean over all clusters. That smooths the zigzag
        which reverse-keyed items give.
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
    probabilities = profiles_of(model).distributions.probabilities[:, shown.positions]
    sections = _sections(_groups(points, shown))
    if sort:
        overall = model.weights_ @ values_at(points, probabilities)
        points = [points[point] for point in np.lexsort((-overall, sections))]

    proportions, of_items = level_proportions(model, X, sample_weight, shown.positions)
    support = of_items.of_items([point.place for point in points])
    values = np.where(support.too_few(), np.nan, values_at(points, proportions))
    fitted = values_at(points, probabilities)
    differs = (abs(fitted - values) > _VISIBLE * np.ptp(axis.ticks)).any()
    profiles = Profiles(
        values=values,
        thin=support.thin(),
        ends=None if intervals is None else interval_ends(intervals, model, shown, points),
        fitted=fitted if intervals is not None and differs else None,
        sections=sections,
        axis=axis,
        titles=title_clusters(model, names, support).joined(", "),
        item_note=shown.note,
    )
    notes = _explain(profiles, intervals, is_observed=X is not None)
    whole_names = _whole_names(points, shown)
    is_wordy = not canvas.fit_under_columns(whole_names)
    if orientation == "vertical" or (orientation == "auto" and is_wordy):
        return draw_down(profiles, _groups(points, shown), notes, ax)
    return draw_across(profiles, Keyed.of(whole_names), notes, ax)
