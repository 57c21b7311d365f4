"""Multinomial logistic regression of a cluster that is seen only through a noisy sign of it.

Coefficients are flat arrays of [cluster from 1, term]; those of cluster 0 are zero.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import optimize, special

_LEAST = 1e-100
_STILL_MOVING = 0.01  # in any row's log-odds, at the Newton step after the last


def priors(design: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """P(cluster | covariates) as [row, cluster]."""
    logits = np.zeros((len(design), 1 + len(coefficients) // design.shape[1]))
    logits[:, 1:] = design @ coefficients.reshape(-1, design.shape[1]).T
    return np.maximum(special.softmax(logits, axis=1), _LEAST)


def by_term(by_cluster: np.ndarray, design: np.ndarray) -> np.ndarray:
    """Derivatives [row, cluster] by the log-odds as derivatives [row, coefficient]."""
    return (by_cluster[:, 1:, None] * design[:, None]).reshape(len(design), -1)


def sum_by_terms(
    design: np.ndarray,
    weights: np.ndarray,
    n_clusters: int,
    curvature: Callable[[int, int], np.ndarray],
) -> np.ndarray:
    """Each row's second derivative by two log-odds, summed as [coefficient, coefficient]."""
    blocks = np.empty((n_clusters - 1, design.shape[1]) * 2)
    for t, u in combinations_with_replacement(range(1, n_clusters), 2):
        block = (design.T * (weights * curvature(t, u))) @ design
        blocks[t - 1, :, u - 1] = blocks[u - 1, :, t - 1] = block
    return blocks.reshape((n_clusters - 1) * design.shape[1], -1)


@dataclass(frozen=True)
class Logit:
    """ℓ = Σ_i weights[i] Σ_s signs[i, s] · log Σ_t P(t | design[i]) · likelihoods[i, t, s].

    Each row of `signs` sums to 1, and `likelihoods` may have one row for all. With the identity
    matrix there, this is the usual regression on the shares `signs`.
    """

    design: np.ndarray
    weights: np.ndarray
    signs: np.ndarray
    likelihoods: np.ndarray

    def _evaluate(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The priors [row, t], the signs' probabilities [row, s] and the posteriors [row, t]."""
        prior = priors(self.design, coefficients)
        seen = np.maximum(np.einsum("...t,...ts->...s", prior, self.likelihoods), _LEAST)
        back = np.einsum("...s,...ts->...t", self.signs / seen, self.likelihoods)
        return prior, seen, prior * back

    def scores(self, coefficients: np.ndarray) -> np.ndarray:
        """The gradient [row, coefficient] of one case of each row."""
        prior, _, posterior = self._evaluate(coefficients)
        return by_term(posterior - prior, self.design)

    def value_and_gradient(self, coefficients: np.ndarray) -> tuple[float, np.ndarray]:
        prior, seen, posterior = self._evaluate(coefficients)
        value = np.einsum("i,is,is->", self.weights, self.signs, np.log(seen))
        return value, (((posterior - prior).T[1:] * self.weights) @ self.design).ravel()

    def information(self, coefficients: np.ndarray) -> np.ndarray:
        """Minus the Hessian: the covariance of the cluster a priori, less that given the sign."""
        prior, seen, posterior = self._evaluate(coefficients)
        factors = self.signs / seen**2

        def curvature(t: int, u: int) -> np.ndarray:
            both = self.likelihoods[:, t] * self.likelihoods[:, u]
            products = prior[:, t] * prior[:, u] * (np.einsum("...s,...s->...", factors, both) - 1)
            return products + (t == u) * (prior[:, t] - posterior[:, t])

        return sum_by_terms(self.design, self.weights, prior.shape[1], curvature)

    def maximise(self, start: np.ndarray) -> np.ndarray:
        scale = -1 / self.weights.sum()

        def loss(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = self.value_and_gradient(coefficients)
            return scale * value, scale * gradient

        return optimize.minimize(
            loss,
            start,
            method="trust-exact",
            jac=True,
            hess=lambda coefficients: -scale * self.information(coefficients),
            options={"gtol": 1e-9, "maxiter": 60, "max_trust_radius": 10},
        ).x

    def refuse_separation(self, coefficients: np.ndarray, terms: list[Hashable], also: str) -> None:
        """At a maximum the Newton step vanishes. On the way to infinity it never shrinks."""
        curvatures, axes = np.linalg.eigh(self.information(coefficients) / self.weights.sum())
        gradient = self.value_and_gradient(coefficients)[1] / self.weights.sum()
        step = (axes @ (gradient @ axes / np.maximum(curvatures, 1e-14))).reshape(-1, len(terms))
        if curvatures[0] > 1e-12 and abs(self.design @ step.T).max() < _STILL_MOVING:
            return
        runaway = step if curvatures[0] > 1e-12 else coefficients.reshape(step.shape)
        term = terms[1 + abs(runaway[:, 1:]).max(axis=0).argmax()]
        raise ValueError(
            f"The coefficients of {term!r} have no finite estimate, because of separation: for "
            "some values of the covariates, a cluster has no members. Merge rare categories or "
            f"leave that covariate out{also}."
        )
