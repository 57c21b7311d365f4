"""The best fits of the three models of some groups, with their clusters numbered alike."""

from functools import partial
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from fastord.data.messages import warn_caller
from fastord.fitting.expectation import Guess
from fastord.fitting.prediction import Mixture
from fastord.fitting.progress import in_parallel
from fastord.inference.group_models import (
    BOTH_TIED,
    FREE,
    ITEMS_TIED,
    GroupedTable,
    GroupFit,
    GroupParameters,
)
from fastord.inference.group_tests import Groups, NestedFits
from fastord.inference.pairing import jaccard, pair_clusters
from fastord.inference.resampling import Resamples
from fastord.inference.study import Study

_TOL_DIVISOR = 100  # of the model's `tol`, since the statistics are differences of maxima

# A fit from another start replaces the nearest only if it gains this much, for an effective case's
# weight. Less is the same maximum, and the nearest keeps the clusters' numbers best.
_CLEAR_GAIN = 0.05


class GroupSearch(NamedTuple):
    """The fits that the tests compare, and the best one found with free items.

    No resample gets a full search. So a p-value rests on the free fit that is nearest to the tied
    one, in the table as in its resamples.
    """

    nested: NestedFits
    best_free: GroupFit


def _search_alone(seed: int, job: tuple[int, Study]) -> Guess:
    """The model's own search on some of its rows, with the clusters paired with the model's."""
    position, study = job
    run = study.search(study.rows, np.random.default_rng((seed, position, 1)))
    theirs = Mixture(run.weights, run.probabilities, parallel=False)
    order = pair_clusters(
        study.responsibilities(),
        theirs.responsibilities(study.rows.codes),
        study.rows.each_weight(),
    ).order
    return Guess(run.weights[order], run.probabilities[order])


def _best_of(fits: list[GroupFit], clear_gain: float) -> GroupFit:
    """The first, unless another is clearly better."""
    best = max(fits, key=lambda fit: fit.log_likelihood)
    return best if best.log_likelihood > fits[0].log_likelihood + clear_gain else fits[0]


def _better_in_each_group(groups: Groups, fit: GroupFit, searched: list[Guess]) -> GroupParameters:
    """Each group's parameters in `fit`, or those of its own search if they are clearly better."""
    chosen = []
    nearest = (Guess(*own) for own in zip(*fit.parameters, strict=True))
    for study, near, far in zip(groups.studies, nearest, searched, strict=True):
        near_fit, far_fit = (
            Mixture(*guess, parallel=False).expect(study.rows).log_likelihood
            for guess in (near, far)
        )
        is_better = far_fit > near_fit + _CLEAR_GAIN * groups.study.effective_weight
        chosen.append(far if is_better else near)
    return GroupParameters(*map(np.stack, zip(*chosen, strict=True)))


def search_groups(groups: Groups, resamples: Resamples) -> GroupSearch:
    """Fit the three models. Each group's own search also offers a start to the tied ones."""
    study = groups.study
    settings = study.settings()
    least_gain = settings.plan.tol / _TOL_DIVISOR * study.rows.total_weight
    clear_gain = _CLEAR_GAIN * study.effective_weight
    table = GroupedTable(
        [own.rows for own in groups.studies], study.n_clusters, settings, least_gain
    )
    alone = groups.studies
    if not study.is_fitted_table():  # some rows are in no group
        alone = [*alone, groups.together]
    stage = "Groups" if resamples.verbose else None
    with study.view.threads():
        search = partial(_search_alone, resamples.seed)
        searched = in_parallel(search, list(enumerate(alone)), resamples.n_jobs, stage)
        starts = [groups.in_all(guess) for guess in (study.guess, *searched)]

        both_tied = _best_of([table.fit(start, BOTH_TIED) for start in starts], clear_gain)
        starts[0] = both_tied.parameters
        items_tied = _best_of([table.fit(start, ITEMS_TIED) for start in starts], clear_gain)
        free = table.fit(items_tied.parameters, FREE)
        far = table.fit(_better_in_each_group(groups, free, searched[: len(groups.members)]), FREE)
        nested = NestedFits(both_tied, items_tied, free, table.pooled(free))
    best_free = _best_of([free, far], clear_gain)
    if not (both_tied.converged and items_tied.converged and best_free.converged):
        warn_caller(
            f"A model of the groups had not converged after max_iter={settings.plan.max_iter} "
            "passes. Raise the model's max_iter, or fit fewer clusters.",
            ConvergenceWarning,
        )
    return GroupSearch(nested, best_free)


def recovery(groups: Groups, nested: NestedFits) -> np.ndarray:
    """The Jaccard index [group, cluster] between the assignments with tied and with free items."""
    indexes = []
    for group, study in enumerate(groups.studies):
        tied, free = (
            Mixture(shares[group], probabilities[group], parallel=False).labels(study.rows.codes)
            for shares, probabilities in (nested.items_tied.parameters, nested.free.parameters)
        )
        indexes.append(jaccard(tied, free, study.answering_weights(), study.n_clusters))
    return np.array(indexes)
