"""k-subspaces: points go to the nearest subspace, and each subspace is refitted by PCA."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

LARGEST_COORDINATE = 1e100  # whose squares still add up


class Subspace(NamedTuple):
    """An affine subspace."""

    origin: np.ndarray  # [feature]
    basis: np.ndarray  # [dimension, feature], orthonormal

    def squared_distances(self, points: np.ndarray) -> np.ndarray:
        """From each point to its projection."""
        residuals = points - self.origin
        residuals -= residuals @ self.basis.T @ self.basis
        return np.einsum("ij,ij->i", residuals, residuals)


class Nearest(NamedTuple):
    """Each point's nearest subspace, and its squared distance."""

    labels: np.ndarray
    costs: np.ndarray


@dataclass(frozen=True)
class SubspaceRun:
    """Where the alternation ended."""

    subspaces: list[Subspace]
    labels: np.ndarray
    inertia: float
    n_iter: int
    converged: bool


def squared_distances(subspaces: list[Subspace], points: np.ndarray) -> np.ndarray:
    """[point, subspace]."""
    return np.column_stack([subspace.squared_distances(points) for subspace in subspaces])


def assign(subspaces: list[Subspace], points: np.ndarray) -> Nearest:
    """Give each point to its nearest subspace."""
    distances = squared_distances(subspaces, points)
    return Nearest(distances.argmin(axis=1), distances.min(axis=1))


@dataclass(frozen=True)
class SubspaceProblem:
    """The points, and the kind of subspaces to fit to them."""

    points: np.ndarray
    dimensions: list[int]  # [cluster]
    affine: bool

    def fit_to(self, members: np.ndarray, dimension: int) -> Subspace:
        """The subspace with the least sum of squared distances to some of the points: their PCA."""
        centred = self.points[members]
        origin = centred.mean(axis=0) * self.affine
        centred -= origin
        n_points, n_features = centred.shape
        if n_points > n_features:
            axes = np.linalg.eigh(centred.T @ centred).eigenvectors.T[::-1]
        else:
            n_lacking = max(dimension - n_points, 0)  # rows of zeros give a whole basis
            axes = np.linalg.svd(np.pad(centred, ((0, n_lacking), (0, 0))), full_matrices=False).Vh
        return Subspace(origin, axes[:dimension].copy())

    def start(self, rng: np.random.Generator) -> list[Subspace]:
        """Each subspace fits the neighbours of a point that the earlier ones leave far out."""
        n_points = len(self.points)
        most = n_points // len(self.dimensions)
        chances = np.ones(n_points)
        costs = np.full(n_points, np.inf)
        subspaces = {}
        for k in rng.permutation(len(self.dimensions)):
            seed = self.points[rng.choice(n_points, p=chances / chances.sum())]
            # Few neighbours stay within one cluster, and many average out the noise. So their
            # number is log-uniform, from twice what fixes the subspace to a cluster's fair share.
            fewest = min(2 * (self.dimensions[k] + 1), most)
            size = int(fewest * (most / fewest) ** rng.random())
            neighbours = np.argpartition(((self.points - seed) ** 2).sum(axis=1), size - 1)[:size]
            subspaces[k] = self.fit_to(neighbours, self.dimensions[k])
            costs = np.minimum(costs, subspaces[k].squared_distances(self.points))
            chances = costs + 1e-300
        return [subspaces[k] for k in sorted(subspaces)]

    def alternate(self, subspaces: list[Subspace], max_iter: int, tol: float) -> SubspaceRun:
        """Neither step raises the sum of squared distances, and nor does a restart."""
        nearest = assign(subspaces, self.points)
        n_iter = 0
        converged = False
        while n_iter < max_iter and not converged:
            labels = self._restart_emptied(nearest)
            before = nearest.costs.sum()
            subspaces = [self.fit_to(labels == k, q) for k, q in enumerate(self.dimensions)]
            nearest = assign(subspaces, self.points)
            none_moved = (nearest.labels == labels).all()
            converged = bool(none_moved or before - nearest.costs.sum() <= tol * before)
            n_iter += 1
        return SubspaceRun(subspaces, nearest.labels, float(nearest.costs.sum()), n_iter, converged)

    def _restart_emptied(self, nearest: Nearest) -> np.ndarray:
        """Labels in which an empty cluster has the farthest points that it can pass through."""
        labels = nearest.labels.copy()
        sizes = np.bincount(labels, minlength=len(self.dimensions))
        for k in np.flatnonzero(sizes == 0):
            for point in np.argsort(-nearest.costs):
                if sizes[labels[point]] > 1 and labels[point] != k:
                    sizes[labels[point]] -= 1
                    sizes[k] += 1
                    labels[point] = k
                if sizes[k] == self.dimensions[k] + self.affine:
                    break
        return labels
