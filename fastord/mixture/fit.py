"""All that a fitted `OrdinalMixture` knows, as one record."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fastord.base.findings import Finding
from fastord.data.scales import Scales
from fastord.families.protocol import Distributions
from fastord.fitting.certainty import Certainty
from fastord.mixture.recipe import Recipe
from fastord.reporting.cluster_names import mention

# The one check whose message points at clusters, as "cluster 2" or as "clusters 0 and 3". A model
# file keeps a message as plain text, so the numbers have to be found in it.
_ABOUT_CLUSTERS = "surplus"
_MENTION = re.compile(r"\bcluster \d+|\bclusters \d+ and \d+")


def _recall(finding: Finding, call: Callable[[int], str]) -> Finding:
    """The finding with `call(k)` wherever it has the number of cluster k."""
    if finding.check != _ABOUT_CLUSTERS or not isinstance(finding.fault, str):
        return finding

    def reword(phrase: re.Match[str]) -> str:
        return re.sub(r"\d+", lambda number: call(int(number[0])), phrase[0])

    return replace(finding, fault=_MENTION.sub(reword, finding.fault))


def check_covariates(covariates: tuple[str, ...]) -> list[Finding]:
    """Whether a mixture is only a part of the model that was fitted."""
    if not covariates:
        return []
    fault = (
        f"This model was fitted together with the covariates {list(covariates)}, but leaves them "
        "out: every row gets the average shares as its prior."
    )
    remedy = "For the whole model, use the regression's predict_proba, log_likelihood and bic."
    return [Finding("covariates", fault, remedy)]


@dataclass(frozen=True)
class Review:
    """What a reader needs in order to trust a fit.

    Pickled models hold this class, so its fields keep their names.
    """

    findings: tuple[Finding, ...]  # they give clusters by number, even if those have names
    answered: np.ndarray  # [cluster, item]: the share of the cluster's rows that answer the item
    n_searches: int
    n_best: int  # those of them that ended at this fit
    weighted: bool  # whether any row counted for more or less than one
    rows_digest: str | None = None  # by which a weighted model knows its rows again
    blank_share: float = 0.0  # of rows with no answers, if they are many, and else 0

    def of_clusters(self, order: np.ndarray) -> Self:
        """The same with the clusters in another order."""
        numbers = dict(enumerate(order.argsort().tolist()))
        findings = (_recall(found, lambda k: str(numbers.get(k, k))) for found in self.findings)
        return replace(self, findings=tuple(findings), answered=self.answered[order])


@dataclass(frozen=True)
class Training:
    """How a model fitted the rows that it was fitted to."""

    certainty: Certainty
    n_iter: int
    converged: bool
    review: Review | None  # None in a model of release 0.1

    def of_clusters(self, order: np.ndarray) -> Self:
        """The same with the clusters in another order."""
        review = None if self.review is None else self.review.of_clusters(order)
        return replace(self, certainty=self.certainty.of_clusters(order), review=review)


@dataclass(frozen=True)
class MixtureFit:
    """A fit, a model file and a summary are all made from this or into it."""

    scales: Scales
    weights: np.ndarray  # [cluster]
    distributions: Distributions
    families: list[str]  # [item]
    n_free: list[int]  # [item]: its free parameters
    training: Training | None = None  # None if the parameters were given
    cluster_names: list[str] | None = None  # None unless the clusters were given names
    recipe: Recipe | None = None  # None if the parameters were given or loaded
    covariates: tuple[str, ...] = ()  # that it was fitted with in one step, and does without

    @property
    def n_clusters(self) -> int:
        return len(self.weights)

    @property
    def n_parameters(self) -> int:
        """The free continuous parameters: the mixing weights and the items'."""
        return self.n_clusters - 1 + sum(self.n_free)

    @property
    def review(self) -> Review | None:
        return None if self.training is None else self.training.review

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The checks that the fit has failed, with the clusters under their names."""
        if self.review is None:
            return tuple(check_covariates(self.covariates))
        called = {k: mention(k, self.cluster_names) for k in range(self.n_clusters)}
        return tuple(
            _recall(found, lambda k: called.get(k, str(k))) for found in self.review.findings
        )

    def of_clusters(self, order: np.ndarray) -> Self:
        """The same fit, in which cluster `order[k]` has become cluster k."""
        names = self.cluster_names
        return replace(
            self,
            weights=self.weights[order],
            distributions=self.distributions.of_clusters(order),
            training=None if self.training is None else self.training.of_clusters(order),
            cluster_names=None if names is None else [names[k] for k in order],
        )
