"""All that a fitted `OrdinalMixture` knows, as one record."""

from dataclasses import dataclass

import numpy as np

from fastord.base.findings import Finding
from fastord.data.scales import Scales
from fastord.families.protocol import Distributions
from fastord.fitting.certainty import Certainty


@dataclass(frozen=True)
class Review:
    """What a reader needs in order to trust a fit.

    Pickled models hold this class, so its fields keep their names.
    """

    findings: tuple[Finding, ...]
    answered: np.ndarray  # [cluster, item]: the share of the cluster's rows that answer the item
    n_searches: int
    n_best: int  # those of them that ended at this fit
    weighted: bool  # whether any row counted for more or less than one
    rows_digest: str | None = None  # by which a weighted model knows its rows again
    blank_share: float = 0.0  # of rows with no answers, if they are many, and else 0


@dataclass(frozen=True)
class Training:
    """How a model fitted the rows that it was fitted to."""

    certainty: Certainty
    n_iter: int
    converged: bool
    review: Review | None  # None in a model of release 0.1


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
        """The checks that the fit has failed."""
        return () if self.review is None else self.review.findings
