"""Plots of many nominal categories, and of items that a cluster skipped."""

import numpy as np
import pandas as pd
import pytest

from fastord import OrdinalMixture, plot

QUICK = {"n_init": 1, "n_swaps": 0, "random_state": 0}


def nominal(sizes):
    """A model and its table, whose items have so many categories."""
    rows = np.arange(200)
    X = pd.DataFrame({f"_q{j}": [f"{j}.{i:02}" for i in rows % m] for j, m in enumerate(sizes)})
    return OrdinalMixture(family="nominal").fit(X), X


@pytest.mark.parametrize(
    ("draw", "sizes"),
    [
        (plot.likert, [4, 4, 2, 12]),
        (plot.sorted_data, [30, 3]),
        pytest.param(plot.likert, [12] * 30, marks=pytest.mark.slow),
    ],
)
def test_the_legend_lies_within_the_figure_and_does_not_squeeze_the_axes(draw, sizes):
    ax = draw(*nominal(sizes))
    ax.figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert all(ax.figure.bbox.contains(*corner) for corner in legend.corners())
    assert ax.bbox.height > 0.7 * ax.figure.bbox.height


def test_categories_stand_under_their_item_in_the_colours_of_its_bar():
    ax = plot.likert(*nominal([12, 20]))
    labels = [text.get_text().strip() for text in ax.get_legend().get_texts()]
    colours = [patch.get_facecolor() for patch in ax.get_legend().get_patches()]
    bars = ax.collections[0].get_facecolor().reshape(2, 20, 4)
    first = labels.index("_q0") + 1
    assert labels[first : first + 12] == [f"0.{i:02}" for i in range(12)]
    assert np.allclose(colours[first : first + 12], bars[0, :12])
    second = labels.index("_q1") + 1
    assert labels[second:] == [*(f"1.{i:02}" for i in range(16)), "the other 4"]
    assert np.allclose(colours[second:] + colours[-1:] * 3, bars[1])
    assert len(set(colours[second:])) == 17


@pytest.fixture(scope="module")
def skipping():
    """All but four of the smaller cluster skip "extra", and those give both extremes."""
    truth = OrdinalMixture.from_parameters([0.7, 0.3], [[1] * 7, [4] * 7], 0.6, levels=5)
    ranks, labels = truth.sample(600, random_state=0)
    X = pd.DataFrame(ranks, columns=[*"abcdef", "extra"], dtype=float)
    X.loc[labels == 1, "extra"] = np.r_[1, 1, 5, 5, np.full(labels.sum() - 4, np.nan)]
    return OrdinalMixture(2, **QUICK).fit(X), X


@pytest.mark.parametrize(
    "draw",
    [lambda model, _: plot.profiles(model), lambda model, _: plot.likert(model), plot.likert],
)
def test_a_cell_with_few_answers_says_so_and_has_no_bar(skipping, draw):
    ax = draw(*skipping)
    in_cell = [t.get_text() for t in ax.texts if np.allclose(t.get_position(), (1, 6), atol=0.5)]
    assert in_cell == ["(few answers)"]
    assert [t.get_text() for t in ax.texts].count("(few answers)") == 1
    widths = np.array([np.ptp(path.vertices[:, 0]) for path in ax.collections[0].get_paths()])
    assert np.argwhere(widths.reshape(2, 7, -1).sum(axis=2) == 0).tolist() == [[1, 6]]


def test_few_answers_are_not_named_as_a_misfit(skipping):
    ax = plot.frequencies(*skipping, by_cluster=True)
    fitted, observed = ax.collections[1].get_offsets().T
    worst = abs(fitted - observed).argmax()
    assert worst >= 6 * 5  # a level of "extra"
    assert ax.texts
    assert (fitted[worst], observed[worst]) not in [name.xy for name in ax.texts]
    assert ax.collections[1].get_sizes()[worst] < ax.collections[1].get_sizes()[0]
