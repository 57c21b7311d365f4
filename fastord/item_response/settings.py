"""The arguments of `ItemResponseMixture`, checked against the table and the limits."""

from dataclasses import dataclass
from numbers import Real
from typing import Protocol, Self

import numpy as np

from fastord.base import arguments
from fastord.base.settings import refuse_too_many_clusters
from fastord.data.argument_types import Seed
from fastord.data.limits import MAX_PROBABILITIES, check_numbers
from fastord.data.messages import Argument, InputError
from fastord.data.rows import AnyRows
from fastord.data.scales import Scales
from fastord.item_response.chains import Schedule
from fastord.item_response.em import LEAST_NODES_PER_TRAIT, EMSettings
from fastord.item_response.parameters import Prior, count_gaps

METHODS = ("gibbs", "em")
LOADINGS = ("free", "shared")
MOST_TRAITS = 3  # each one multiplies the quadrature's nodes, and the kernels have room for three
_MOST_CLUSTERS = 50
_MOST_ITEMS = 1000
_MOST_CELLS = 50_000_000  # cases × items, which every sweep visits in memory
_MOST_DRAWN = 50_000_000  # numbers in the draws
_MOST_FOR_EVIDENCE = 1500  # parameters, whose whole covariance the proposal needs
LEAST_DRAWS = 8  # the diagnostics and the bridge both halve a chain
_LEAST_PRIOR_SCALE = 0.1
_MOST_PRIOR_SCALE = 10


class Arguments(Protocol):
    """The arguments of `ItemResponseMixture` that say what is fitted, how, and for how long."""

    n_components: int
    n_traits: int
    method: str
    loadings: str
    effort: float
    max_iter: int
    tol: float
    n_chains: int
    n_draws: int
    n_burn_in: int
    thin: int
    prior_scale: float
    evidence: bool
    weight_type: str
    random_state: Seed
    verbose: int
    n_threads: int | None


def check_method(model: Arguments) -> str:
    """The method. The other one's arguments have no effect, but must be valid too."""
    method = arguments.check_choice(model.method, "method", METHODS)
    _schedule(model)
    _check_prior_scale(model.prior_scale)
    arguments.check_flag(model.evidence, "evidence")
    if _em_settings(model).is_shared and method == "gibbs":
        raise InputError(
            (Argument("loadings", "shared"), " is not offered by the Gibbs sampler."),
            ("Pass ", Argument("method", "em"), " too."),
            value=model.loadings,
        )
    return method


@dataclass(frozen=True)
class SamplerSettings:
    """All that the sampler needs besides the answers."""

    n_clusters: int
    prior: Prior
    schedule: Schedule
    wants_evidence: bool

    @classmethod
    def of(cls, model: Arguments, rows: AnyRows) -> Self:
        """The settings of an estimator for these rows. What is too large is refused now."""
        n_clusters, n_traits = check_sizes(model)
        schedule = _schedule(model)
        prior_scale = _check_prior_scale(model.prior_scale)
        _check_table(rows, n_clusters, n_traits)
        n_items = len(rows.n_levels)
        n_cells = int(rows.total_weight) * n_items
        remedy = "Fit a sample and predict the rest, or pass method='em'."
        check_numbers(n_cells, "Cases × items", remedy, _MOST_CELLS)

        n_betas = n_clusters * n_items * (1 + n_traits)
        size_of_draw = n_betas + n_items * int(rows.n_levels.max())
        n_drawn = schedule.n_chains * schedule.n_draws * size_of_draw
        check_numbers(n_drawn, "The draws", "Lower n_draws, and raise thin.", _MOST_DRAWN)
        wants_evidence = arguments.check_flag(model.evidence, "evidence")
        if wants_evidence:
            _check_for_evidence(n_clusters - 1 + n_betas + count_gaps(rows.n_levels).sum())
        prior = Prior.of(rows.n_levels, n_traits, prior_scale)
        return cls(n_clusters, prior, schedule, wants_evidence)


def em_settings(model: Arguments, scales: Scales, rows: AnyRows) -> EMSettings:
    """The settings of an estimator for a fit of these rows by EM. What is too large is refused."""
    n_clusters, n_traits = check_sizes(model)
    refuse_unordered(scales)
    _check_table(rows, n_clusters, n_traits)
    least = n_clusters * LEAST_NODES_PER_TRAIT**n_traits * scales.on_scale.size
    remedy = "Take fewer clusters, traits or items."
    check_numbers(least, "The quadrature's probabilities", remedy, MAX_PROBABILITIES)
    return _em_settings(model)


def refuse_unordered(scales: Scales) -> None:
    """A trait raises an item's level, so the levels need an order."""
    for item in np.flatnonzero(~scales.ordered):
        raise InputError(
            f"Item {scales.names[item]!r} is nominal, and a trait needs ordered levels.",
            ("Leave it out, or give its order in ", Argument("levels"), "."),
            item=scales.names[item],
        )


def _schedule(model: Arguments) -> Schedule:
    return Schedule(
        n_chains=arguments.check_count(model.n_chains, "n_chains", 1),
        n_burn_in=arguments.check_count(model.n_burn_in, "n_burn_in", 0),
        n_draws=arguments.check_count(model.n_draws, "n_draws", LEAST_DRAWS),
        thin=arguments.check_count(model.thin, "thin", 1),
    )


def _em_settings(model: Arguments) -> EMSettings:
    return EMSettings(
        n_traits=check_sizes(model)[1],
        is_shared=arguments.check_choice(model.loadings, "loadings", LOADINGS) == "shared",
        max_iter=arguments.check_count(model.max_iter, "max_iter", 1),
        tol=arguments.check_amount(model.tol, "tol"),
        effort=arguments.check_effort(model.effort),
        parallel=arguments.check_threads(model.n_threads) != 1,
    )


def check_sizes(model: Arguments) -> tuple[int, int]:
    """The numbers of clusters and of traits."""
    return (
        arguments.check_count(model.n_components, "n_components", 1, most=_MOST_CLUSTERS),
        arguments.check_count(model.n_traits, "n_traits", 1, most=MOST_TRAITS),
    )


def _check_prior_scale(scale: object) -> float:
    if isinstance(scale, Real) and not isinstance(scale, bool):
        number = float(scale)
        if _LEAST_PRIOR_SCALE <= number <= _MOST_PRIOR_SCALE:
            return number
    allowed = f"a number from {_LEAST_PRIOR_SCALE} to {_MOST_PRIOR_SCALE}"
    raise arguments.refusal("prior_scale", allowed, scale)


def _check_table(rows: AnyRows, n_clusters: int, n_traits: int) -> None:
    """Refuse a table that is too small for the model, or too wide."""
    n_items = len(rows.n_levels)
    if not n_traits <= n_items <= _MOST_ITEMS:
        raise InputError(
            (
                f"The table has {n_items:,} item(s), and ",
                Argument("n_traits", n_traits),
                f" takes from {n_traits} to {_MOST_ITEMS:,}.",
            ),
            "Choose other items, or fewer traits.",
            value=n_traits,
        )
    refuse_too_many_clusters(n_clusters, rows, rows.n_rows)


def _check_for_evidence(n_parameters: int) -> None:
    """Refuse a model that is too large for bridge sampling."""
    if n_parameters > _MOST_FOR_EVIDENCE:
        raise InputError(
            f"The evidence can be estimated for {_MOST_FOR_EVIDENCE:,} parameters, and this "
            f"model has {n_parameters:,}.",
            ("Pass ", Argument("evidence", False), ", or take fewer items or clusters."),
        )
