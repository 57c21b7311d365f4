"""The two passes over the rows in a Gibbs sweep of the item response mixture.

Row i of cluster k has the latent value z = β[k, j]·(1, θ[i]) + noise for item j, and gives the
level l that has `cuts[j, l] < z ≤ cuts[j, l + 1]`. A cell that is `NO_ANSWER` drops out of every
sum. Each pass costs rows × items, and the second also × clusters.
"""

import math
from functools import cache

import numpy as np

from fastord.kernels.cholesky import SIDE, draw_normal, whiten
from fastord.kernels.compiler import Kernel, variant
from fastord.kernels.normal import TINY, cdf, log_mass, truncated_quantile
from fastord.kernels.vectors import scratch

NO_ANSWER = 255
Q = 1  # the number of traits, a constant in each variant so that its loops unroll


def _compare_cuts(
    levels: np.ndarray,  # [row, item]
    labels: np.ndarray,  # [row]
    traits: np.ndarray,  # [row, trait]
    betas: np.ndarray,  # [cluster, item, 1 + trait]
    cuts: np.ndarray,  # [item, level + 1]
    proposed: np.ndarray,  # like cuts
    gains: np.ndarray,  # [item]
) -> None:
    """Add each item's log-likelihood ratio of `proposed` to `cuts`, with z integrated out."""
    for j in range(levels.shape[1]):
        ratio = 1.0  # a product, since a logarithm would cost as much as the rest of a cell
        for i in range(len(levels)):
            level, k = np.int64(levels[i, j]), labels[i]
            if level == NO_ANSWER:
                continue
            mean = betas[k, j, 0]
            for a in range(Q):
                mean += betas[k, j, 1 + a] * traits[i, a]
            low, high = cuts[j, level] - mean, cuts[j, level + 1] - mean
            new_low, new_high = proposed[j, level] - mean, proposed[j, level + 1] - mean
            old, new = cdf(high) - cdf(low), cdf(new_high) - cdf(new_low)
            if min(old, new) > TINY:
                ratio *= new / old
            else:
                gains[j] += log_mass(new_low, new_high) - log_mass(low, high)
            if not 1e-200 < ratio < 1e200:
                gains[j] += math.log(ratio)
                ratio = 1.0
        gains[j] += math.log(ratio)


def _draw_rows(
    levels: np.ndarray,
    labels: np.ndarray,
    traits: np.ndarray,
    betas: np.ndarray,
    cuts: np.ndarray,
    log_weights: np.ndarray,  # [cluster]
    latent: np.ndarray,  # [row, item]: uniform numbers, which become z
    gumbels: np.ndarray,  # [row, cluster]
    normals: np.ndarray,  # [row, trait]
    moments: np.ndarray,  # [cluster, item + 1, trait + 2, trait + 2]
) -> None:
    """Draw each row's z, then its cluster with θ integrated out, then its θ.

    `moments` gains the lower triangle of x·xᵀ for x = (1, θ, z), for each answer. After the items
    comes one that every row answers with z = 0.
    """
    n_items, x = levels.shape[1], scratch(5)
    matrix, vector = scratch(16), scratch(4)
    for i in range(len(levels)):
        k = labels[i]
        for j in range(n_items):
            level = np.int64(levels[i, j])
            if level != NO_ANSWER:
                mean = betas[k, j, 0]
                for a in range(Q):
                    mean += betas[k, j, 1 + a] * traits[i, a]
                low, high = cuts[j, level] - mean, cuts[j, level + 1] - mean
                latent[i, j] = mean + truncated_quantile(low, high, latent[i, j])

    for i in range(len(levels)):
        best = -np.inf
        for k in range(len(betas)):
            # θ has the precision I + ΛᵀΛ, and Woodbury's identity gives the density of z.
            distance = 0.0
            for a in range(Q):
                vector[a] = 0.0
                for b in range(a + 1):
                    matrix[a * SIDE + b] = a == b
            for j in range(n_items):
                if levels[i, j] != NO_ANSWER:
                    residual = latent[i, j] - betas[k, j, 0]
                    distance += residual * residual
                    for a in range(Q):
                        vector[a] += betas[k, j, 1 + a] * residual
                        for b in range(a + 1):
                            matrix[a * SIDE + b] += betas[k, j, 1 + a] * betas[k, j, 1 + b]
            root = whiten(matrix, vector, Q)
            for a in range(Q):
                distance -= vector[a] * vector[a]
            score = log_weights[k] - distance / 2 - math.log(root) + gumbels[i, k]
            if score > best:  # the largest is a draw from the clusters' probabilities
                best, labels[i] = score, k
                draw_normal(matrix, vector, normals[i], Q, traits[i])

        k, x[0] = labels[i], 1.0
        for a in range(Q):
            x[1 + a] = traits[i, a]
        for j in range(n_items + 1):
            if j == n_items or levels[i, j] != NO_ANSWER:
                x[Q + 1] = latent[i, j] if j < n_items else 0.0
                for a in range(Q + 2):
                    for b in range(a + 1):
                        moments[k, j, a, b] += x[a] * x[b]


@cache
def row_passes(n_traits: int) -> tuple[Kernel, Kernel]:
    """`_compare_cuts` and `_draw_rows` for that many traits, at most three."""
    label = f"q{n_traits}"
    return variant(_compare_cuts, label, Q=n_traits), variant(_draw_rows, label, Q=n_traits)
