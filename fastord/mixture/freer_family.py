"""Whether a selection's winner has clusters only because its family is too stiff for the items."""

from dataclasses import replace

import numpy as np

from fastord.base.findings import Finding
from fastord.base.settings import Settings
from fastord.data.merge_and_sample import stand_in
from fastord.data.messages import Argument
from fastord.data.rows import AnyRows
from fastord.families.registry import NOMINAL, ItemFamilies
from fastord.fitting.expectation import Guess
from fastord.fitting.prediction import Mixture
from fastord.fitting.progress import Progress
from fastord.fitting.search import converge
from fastord.fitting.warm_starts import shrunk
from fastord.mixture.checks import NO_EVIDENCE
from fastord.mixture.fit import MixtureFit
from fastord.mixture.training import TrainingTable

_FREER = ("dispersion", "multinomial")
_CLEARLY_BETTER = 10  # in BIC: the customary mark for very strong evidence

# Each trial is one short run on a sample. Falling short of the maximum can only spare a warning.
_TRIAL_ROWS = 20_000
_TRIAL_PASSES = 40
_TRIAL_TOL = 1e-4
_BLUR = 0.1  # of the start, since EM is slow to leave a probability of nearly zero


def _freer_families(winner: MixtureFit) -> dict[str, ItemFamilies]:
    """Those with more parameters than the winner's, for each item that is not free already."""
    freer = {}
    for name in _FREER:
        names = [own if own in ("multinomial", NOMINAL) else name for own in winner.families]
        families = ItemFamilies(names, winner.scales.n_levels)
        if sum(families.count_parameters(winner.n_clusters)) > sum(winner.n_free):
            freer[name] = families
    return freer


def _trial_bic(start: Guess, settings: Settings, sample: AnyRows, table: TrainingTable) -> float:
    """The BIC on the whole table of a short run on `sample`."""
    rows = table.rows
    n_clusters = len(start.weights)
    problem = settings.problem(sample, n_clusters, Progress())
    on_scale = start.probabilities > 0
    uniform = on_scale / on_scale.sum(axis=2, keepdims=True)
    blurred = (1 - _BLUR) * start.probabilities + _BLUR * uniform
    plan = replace(settings.plan, max_iter=_TRIAL_PASSES, tol=_TRIAL_TOL)
    run = converge(problem, problem.source.expect(start.weights, blurred), plan)
    mixture = Mixture(run.weights, run.probabilities, settings.parallel)
    log_likelihood = run.expectation.log_likelihood
    if sample.n_rows < rows.n_rows:
        log_likelihood = mixture.mean_score(rows) * rows.total_weight
    certainty = table.certainty(mixture, log_likelihood)
    n_parameters = n_clusters - 1 + sum(settings.families.count_parameters(n_clusters))
    return certainty.criteria(n_parameters)["bic"]


def _check_freer_families(
    winner: MixtureFit,
    bic: float,
    siblings: list[MixtureFit],
    settings: Settings,
    table: TrainingTable,
) -> list[Finding]:
    """Try the freer families with fewer clusters, from the other fits of the winner's family."""
    whole = Guess(winner.weights, winner.distributions.probabilities)
    starts = {winner.n_clusters - 1: shrunk(whole, winner.n_clusters - 1)[0]}
    for fit in siblings:
        if 1 < fit.n_clusters < winner.n_clusters:
            starts[fit.n_clusters] = Guess(fit.weights, fit.distributions.probabilities)
    sample = stand_in(table.rows, _TRIAL_ROWS, np.random.default_rng(0))
    freer = _freer_families(winner)
    for n_clusters in sorted(starts):
        for name, families in freer.items():
            found = _trial_bic(
                starts[n_clusters], replace(settings, families=families), sample, table
            )
            if found < bic - _CLEARLY_BETTER:
                fault = (
                    f"A freer family explains the table better with fewer clusters: {name} with "
                    f"{n_clusters} has a BIC of at most {found:,.1f}, and these "
                    f"{winner.n_clusters} have {bic:,.1f}. So some clusters only make up for the "
                    "family's misfit."
                )
                remedy = "Compare families by BIC, with ", Argument("family", "auto"), "."
                return [Finding("freer family", fault, remedy)]
    return []


def with_freer_check(
    winner: MixtureFit, siblings: list[MixtureFit], settings: Settings, table: TrainingTable
) -> MixtureFit:
    """The winner of a selection, with this check among its findings if it fails it."""
    training = winner.training
    assert training is not None
    assert training.review is not None
    has_no_evidence = any(finding.check == NO_EVIDENCE for finding in winner.findings)
    if winner.n_clusters <= 2 or has_no_evidence:  # one free cluster has a check of its own
        return winner
    bic = training.certainty.criteria(winner.n_parameters)["bic"]
    further = _check_freer_families(winner, bic, siblings, settings, table)
    review = replace(training.review, findings=(*winner.findings, *further))
    return replace(winner, training=replace(training, review=review))
