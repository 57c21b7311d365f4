"""Plots of one BOS or GOD distribution."""

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from scipy.stats.distributions import rv_frozen

from fastord.base.arguments import check_choice
from fastord.data.messages import InputError
from fastord.distributions import OrdinalDistribution, bos, count_levels, god
from fastord.kernels.laws import LAWS, log_probabilities
from fastord.plot import canvas
from fastord.plot.legends import side_legend

_DISTRIBUTIONS = {"bos": bos, "god": god}
_MOST_TICKS = 12
_MOST_NAMED_MODES = 12  # of more, the legend names the best and the two ends
_N_PRECISIONS = 300
_HIGHEST_PRECISION = 0.999  # at 1, an answer off the mode has a log-likelihood of −∞
_LIGHTEST_COLOUR = 0.85  # of viridis, whose last yellow is hard to see on white

# Every curve but a unanimous one dives to −∞, so only the region around the top is shown. Its unit
# is the best fit's gain over the least precision.
_SHOWN_BELOW = 2.5
_SHOWN_ABOVE = 0.15
_LEAST_GAIN = 0.1  # for each answer, so that a flat sample gets a region too


def law(distribution: rv_frozen, *, ax: Axes | None = None) -> Axes:
    """Plot the probability of each level of a BOS or GOD distribution.

    Parameters
    ----------
    distribution : frozen distribution
        `fastord.bos` or `fastord.god`, called with one number for each of `m`, `mu` and `pi`.
    ax : matplotlib Axes, default=None
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from fastord import bos, plot
    >>> plot.law(bos(m=5, mu=2, pi=0.4)).get_title()
    'BOS, μ = 2, π = 0.4'
    """
    if not isinstance(getattr(distribution, "dist", None), OrdinalDistribution):
        raise InputError(
            f"Expected a frozen distribution such as fastord.bos(5, 2, 0.4), not {distribution!r}.",
            value=distribution,
        )
    by_position = dict(zip(("m", "mu", "pi"), distribution.args, strict=False))
    shapes = by_position | distribution.kwds
    lowest, highest = distribution.support()
    if np.ndim(highest) or np.isnan(highest):
        raise InputError(
            f"{shapes} is not one valid distribution.",
            "Give single numbers within their ranges.",
            value=shapes,
        )
    levels = np.arange(lowest, highest + 1)
    with canvas.drawing(ax, width=4.3, height=2.4) as ax:
        ax.bar(levels, distribution.pmf(levels), color=canvas.BLUE)
        title = f"{distribution.dist.name.upper()}, μ = {shapes['mu']:g}, π = {shapes['pi']:.3g}"
        ax.set(title=title, xlabel="level", ylabel="probability")
        ax.set_xlim(lowest - 0.6, highest + 0.6)
        ax.xaxis.set_major_locator(MaxNLocator(_MOST_TICKS, integer=True, min_n_ticks=1))
    return ax


def profile_likelihood(
    sample: ArrayLike,
    m: int,
    family: str = "bos",
    *,
    weights: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the log-likelihood of a sample against the precision π, a curve for each mode μ.

    Parameters
    ----------
    sample : array of shape (n_answers,)
        Levels from 1 to `m`, with NaN for no answer.
    m : int
        The number of levels.
    family : {"bos", "god"}, default="bos"
        The family of distributions.
    weights : array of shape (n_answers,), default=None
        Frequencies: weight 2 is the answer twice.
    ax : matplotlib Axes, default=None
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    polynomials = LAWS[check_choice(family, "family", _DISTRIBUTIONS)]
    best = _DISTRIBUTIONS[family].fit(sample, m, weights=weights)
    counts = count_levels(sample, m, weights)
    precisions = np.linspace(polynomials.least_precision, _HIGHEST_PRECISION, _N_PRECISIONS)
    colours = mpl.colormaps["viridis"](np.linspace(0, _LIGHTEST_COLOUR, m))

    with canvas.drawing(ax, width=4.2, height=3.2) as ax:
        lowest_start = np.inf
        for mu, colour in enumerate(colours, start=1):
            modes = np.full(_N_PRECISIONS, mu)
            curve = log_probabilities(polynomials, m, modes, precisions) @ counts
            is_named = m <= _MOST_NAMED_MODES or mu in (1, best.mu, m)
            ax.plot(
                precisions,
                curve,
                color=colour,
                linewidth=2.5 if mu == best.mu else 1.2,
                label=f"μ = {mu}" if is_named else None,
            )
            lowest_start = min(lowest_start, curve[0])
        top = best.log_likelihood
        label = f"best: μ = {best.mu}, π = {best.pi:.2f}"
        ax.plot(best.pi, top, "o", color=canvas.VERMILION, label=label, clip_on=False)

        gain = max(top - lowest_start, _LEAST_GAIN * counts.sum())
        ax.set_ylim(top - _SHOWN_BELOW * gain, top + _SHOWN_ABOVE * gain)
        ax.set_xlim(polynomials.least_precision, 1)
        ax.set(title=family.upper(), xlabel="precision π", ylabel="log-likelihood")
        side_legend(ax, *ax.get_legend_handles_labels())
    return ax
