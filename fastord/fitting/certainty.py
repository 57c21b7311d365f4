"""How well a mixture fits some rows, and how surely it assigns them."""

import math
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from fastord.data.merge_and_sample import draw
from fastord.data.rows import AnyRows, Rows
from fastord.fitting.prediction import Mixture

SURE = 0.9  # the responsibility from which a summary calls an assignment sure
SAMPLE_ROWS = 250_000  # they give a share to about a thousandth

# Chance seldom takes a real cluster's design effect beyond this multiple of the table's.
_HEAVY = 1.5


class Certainty(NamedTuple):
    """Weighted sums over rows. A row is assigned to its likeliest cluster.

    Pickled models hold this class, so its fields keep their order.
    """

    n: float
    log_likelihood: float
    entropy: float  # −Σ_rows Σ_k P(k | row) ln P(k | row)
    icl_penalty: float  # −Σ_rows ln max_k P(k | row), ICL's entropy penalty
    assigned: np.ndarray  # [cluster]
    probability: np.ndarray  # [cluster]: Σ P(k | row) over the rows assigned to k
    sure: np.ndarray  # [cluster]: those of them with P(k | row) ≥ SURE
    sampled: bool = False  # whether all but `n` and `log_likelihood` come from a sample
    design_effects: np.ndarray | None = None  # [cluster], over the table's; with sampling weights
    # [assigned, cluster]: Σ P(cluster | row) over the rows assigned. None in a model of release 0.1
    joint: np.ndarray | None = None

    @property
    def heaviness(self) -> np.ndarray:
        """The design effect of each cluster that is made of unusually heavy rows, and else 1."""
        if self.design_effects is None:
            return np.ones(len(self.assigned))
        return np.where(self.design_effects > _HEAVY, self.design_effects, 1.0)

    @property
    def parameter_cost(self) -> float:
        """What a parameter counts for in the criteria, on average over the clusters.

        A row with a sampling weight of 9 looks like nine respondents who agree on every item, and
        would earn a cluster of its own. What a cluster gains by chance grows with its design
        effect, so its parameters cost that much more.
        """
        return float(self.heaviness.mean())

    @property
    def relative_entropy(self) -> float:
        """1 if every row is certain of its cluster, 0 if none has a clue; NaN for one cluster."""
        n_clusters = len(self.assigned)
        return 1 - self.entropy / (self.n * math.log(n_clusters)) if n_clusters > 1 else math.nan

    def criteria(self, n_parameters: int) -> dict[str, float]:
        """The information criteria by name. Lower is better."""
        deviance = -2 * self.log_likelihood
        charged = n_parameters * self.parameter_cost
        bic = deviance + charged * math.log(self.n)
        return {
            "aic": deviance + 2 * charged,
            "bic": bic,
            "sabic": deviance + charged * math.log((self.n + 2) / 24),
            "icl": bic + 2 * self.icl_penalty,
            "caic": bic + charged,
            "awe": deviance + 2 * charged * (math.log(self.n) + 1.5),
        }

    def of_clusters(self, order: np.ndarray) -> "Certainty":
        """The same with the clusters in another order."""
        return self._replace(
            assigned=self.assigned[order],
            probability=self.probability[order],
            sure=self.sure[order],
            design_effects=None if self.design_effects is None else self.design_effects[order],
            joint=None if self.joint is None else self.joint[np.ix_(order, order)],
        )


def measure_certainty(mixture: Mixture, rows: AnyRows) -> Certainty:
    """The sums over all of `rows`."""
    return rows.reduce(partial(_measure, mixture), _add)


def with_design_effects(
    certainty: Certainty, mixture: Mixture, given: AnyRows, weight_type: str
) -> Certainty:
    """The same with each cluster's design effect, Σ w² P(k | row) / Σ w P(k | row), if it has one.

    The rows are as they were `given`, since merging them loses their weights' squares. Sampling
    weights are on the scale of the effective sample, where that ratio is 1 for the whole table.
    """
    if weight_type != "sampling" or given.whole_weights:  # whole ones are equal, on that scale
        return certainty
    squares = mixture.expect(given.reweighted(np.square)).sizes
    sizes = mixture.expect(given).sizes
    return certainty._replace(design_effects=squares / np.maximum(sizes, 1e-300))


def _add(*parts: Certainty) -> Certainty:
    return Certainty(
        n=sum(part.n for part in parts),
        log_likelihood=sum(part.log_likelihood for part in parts),
        entropy=sum(part.entropy for part in parts),
        icl_penalty=sum(part.icl_penalty for part in parts),
        assigned=reduce(np.add, (part.assigned for part in parts)),
        probability=reduce(np.add, (part.probability for part in parts)),
        sure=reduce(np.add, (part.sure for part in parts)),
        joint=reduce(np.add, (part.joint for part in parts if part.joint is not None)),
    )


def _measure(mixture: Mixture, rows: Rows) -> Certainty:
    n_clusters = len(mixture.weights)
    log_likelihood = entropy = icl_penalty = 0.0
    assigned, probability, sure = np.zeros((3, n_clusters))
    joint = np.zeros((n_clusters, n_clusters))
    for block, (scores, responsibilities) in mixture.posteriors(rows.codes):
        weights = rows.take(block).each_weight()
        labels = responsibilities.argmax(axis=1)
        top = responsibilities[np.arange(len(labels)), labels]
        entropies = -np.einsum("ik,ik->i", responsibilities, np.log(responsibilities + 1e-300))
        log_likelihood += float((weights * scores).sum())
        entropy += float((weights * entropies).sum())
        icl_penalty -= float((weights * np.log(top)).sum())
        assigned += np.bincount(labels, weights, n_clusters)
        probability += np.bincount(labels, weights * top, n_clusters)
        sure += np.bincount(labels, weights * (top >= SURE), n_clusters)
        for cluster, column in enumerate(responsibilities.T):
            joint[:, cluster] += np.bincount(labels, weights * column, n_clusters)
    sums = log_likelihood, entropy, icl_penalty, assigned, probability, sure
    return Certainty(rows.total_weight, *sums, joint=joint)


def estimate_certainty(
    mixture: Mixture, rows: AnyRows, log_likelihood: float, on_all_rows: bool
) -> Certainty:
    """The same, but from a sample of a large table, so that it adds little to the time of a fit."""
    sampled = rows.n_rows > SAMPLE_ROWS and not on_all_rows
    measured = draw(rows, SAMPLE_ROWS, np.random.default_rng(0)) if sampled else rows
    found = measure_certainty(mixture, measured)
    return found._replace(n=rows.total_weight, log_likelihood=log_likelihood, sampled=sampled)
