"""The traits integrated out by quadrature. With a class for each node, the model is a latent class
model, which the mixture's E-step can score.

A row's integrand is log-concave, with curvature at most I + ΛᵀΛ. The trapezoid rule then errs by
about 2·exp(−2π²/h²) for steps of h such standard deviations, wherever the row's peak lies.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from fastord.data.limits import MAX_PROBABILITIES
from fastord.fitting.cluster_groups import GroupedMixture
from fastord.fitting.prediction import Mixture
from fastord.item_response.parameters import Parameters

_FINE_STEP = 1.3  # an error of about 2e-5 in a row's likelihood
_COARSE_STEP = 2.0  # and of about 1e-2
MOST_NODES = 8000  # in a cluster; beyond that the step grows
_RADIUS = 6.0  # even three traits lie further out with a probability below 1e-7


class LatentClasses(NamedTuple):
    """A latent class model with a class for each node."""

    weights: np.ndarray  # [node]
    probabilities: np.ndarray  # [node, item, level]


class Fineness(NamedTuple):
    """How closely the nodes lie if there may be enough of them, and how far out."""

    step: float
    radius: float


FINE = Fineness(_FINE_STEP, _RADIUS)


def step_for(scales: np.ndarray, most_nodes: int, fineness: Fineness) -> float:
    """The wanted step, or a wider one at which `ball` has about `most_nodes` points."""
    n_traits = len(scales)
    ball_volume = (math.pi**0.5 * fineness.radius) ** n_traits / math.gamma(n_traits / 2 + 1)
    cell_volume = ball_volume * scales.prod() / max(most_nodes, 1)
    return max(fineness.step, cell_volume ** (1 / n_traits))


def normal_masses(points: np.ndarray) -> np.ndarray:
    """The quadrature weights of evenly spaced points [node, axis]."""
    return special.softmax(-(points**2).sum(axis=1) / 2)


def ball(scales: np.ndarray, step: float, radius: float) -> np.ndarray:
    """The points [node, axis] within `radius`, `step / scales` apart."""
    reaches = (radius * scales / step).astype(int)
    axes = [np.arange(-n, n + 1) * step / scale for n, scale in zip(reaches, scales, strict=True)]
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(scales))
    return points[(points**2).sum(axis=1) <= radius**2]


class Quadrature(NamedTuple):
    """The nodes of all clusters. Pickled models hold it: the fields keep their order."""

    owners: np.ndarray  # [node]: its cluster, rising
    nodes: np.ndarray  # [node, trait]
    masses: np.ndarray  # [node]: its quadrature weight; those of a cluster sum to 1
    step: float  # the widest of any cluster, in the standard deviations above

    @classmethod
    def for_draws(
        cls, draws: Parameters, most_nodes: int = MOST_NODES, fineness: Fineness = FINE
    ) -> Self:
        """A quadrature that suits one draw, or many that are aligned.

        A cluster's nodes lie along the principal axes of its curvature, closest where it is most.
        """
        n_clusters, n_items, n_traits = draws.loadings.shape[-3:]
        loadings = draws.loadings.reshape(-1, n_clusters, n_items, n_traits)
        informations = np.einsum("dkja,dkjb->kab", loadings, loadings) / len(loadings)  # mean ΛᵀΛ
        size_of_node = n_clusters * n_items * draws.thresholds.shape[-1]
        most_nodes = min(most_nodes, MAX_PROBABILITIES // size_of_node)
        nodes = []
        masses = []
        steps = []
        for information in informations:
            curvatures, axes = np.linalg.eigh(information + np.eye(n_traits))
            scales = np.sqrt(curvatures)
            step = step_for(scales, most_nodes, fineness)
            points = ball(scales, step, fineness.radius) @ axes.T
            nodes.append(points)
            masses.append(normal_masses(points))
            steps.append(step)
        owners = np.repeat(np.arange(n_clusters), [len(points) for points in nodes])
        return cls(owners, np.concatenate(nodes), np.concatenate(masses), max(steps))

    @property
    def is_coarse(self) -> bool:
        """Whether the limit on nodes has made its integrals rough."""
        return self.step > _COARSE_STEP

    def of_clusters(self, order: np.ndarray) -> "Quadrature":
        """The same nodes, with the clusters in another order."""
        owners = order.argsort()[self.owners]
        rising = np.argsort(owners, kind="stable")
        return Quadrature(owners[rising], self.nodes[rising], self.masses[rising], self.step)

    def classes(self, parameters: Parameters) -> LatentClasses:
        """The latent class model that stands for one draw."""
        betas = parameters.betas[self.owners]
        means = betas[..., 0] + np.einsum("nja,na->nj", betas[..., 1:], self.nodes)
        cumulative = special.ndtr(parameters.thresholds - means[..., None])
        return LatentClasses(
            weights=parameters.weights[self.owners] * self.masses,
            probabilities=np.maximum(np.diff(cumulative), 0),
        )

    def clusters(self, parameters: Parameters, parallel: bool) -> GroupedMixture:
        """The same model, which speaks of its clusters and not of their nodes."""
        return GroupedMixture.of(Mixture(*self.classes(parameters), parallel), self.owners)
